"""Correct the trajectories of a robot that keeps its own controller, and learn from each."""

from ddrep_ros.nodes.bringup import launching


def generate_launch_description():
    return launching.stage("assist", design=("", "A saved assistant.json, to start from."))
