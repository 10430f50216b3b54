"""Tune a robot from one parameter file: excite, design, try, and run."""

from ddrep_ros.nodes.bringup import launching


def generate_launch_description():
    return launching.stage("autotune", design=launching.DESIGN)
