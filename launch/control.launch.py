"""Try and run a saved design."""

from ddrep_ros.bringup import launching


def generate_launch_description():
    return launching.stage("control", design=launching.DESIGN)
