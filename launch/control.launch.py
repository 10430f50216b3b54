"""Try and run a saved design."""

from ddrep_ros.nodes.bringup import launching


def generate_launch_description():
    return launching.stage("control", design=launching.DESIGN)
