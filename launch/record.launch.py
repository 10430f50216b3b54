"""Record a robot that something else drives. Nothing is published to it."""

from ddrep_ros.nodes.bringup import launching


def generate_launch_description():
    return launching.stage("record")
