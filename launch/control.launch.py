"""Try and run a saved design."""

from ddrep_ros.nodes import launching


def generate_launch_description():
    return launching.stage("control", design=launching.DESIGN)
