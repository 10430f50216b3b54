"""Design from the files in `runs`, and from each run that a logger publishes."""

from ddrep_ros.nodes.bringup import launching


def generate_launch_description():
    return launching.stage("synthesise")
