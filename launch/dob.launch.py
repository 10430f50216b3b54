"""Take the input disturbance off the command of another controller: the `baseline`."""

from ddrep_ros.nodes.bringup import launching


def generate_launch_description():
    return launching.stage("dob", design=launching.DESIGN)
