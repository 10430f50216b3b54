"""Run the experiment and record it, and design nothing."""

from ddrep_ros.bringup import launching


def generate_launch_description():
    return launching.stage("collect")
