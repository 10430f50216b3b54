"""Run the experiment and record it, and design nothing."""

from ddrep_ros.nodes.bringup import launching


def generate_launch_description():
    return launching.stage("collect")
