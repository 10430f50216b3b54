"""Run the experiment and record it, and design nothing."""

from ddrep_ros.nodes import launching


def generate_launch_description():
    return launching.stage("collect")
