"""The floor: bare rclpy nodes that pass the loop's messages on, and compute nothing.

`alone` turns each measurement into a command. `gate` also sends a sample to `controller` and
`dob`, and commands once both have answered the previous one, as the real gate does.
"""

import sys
from array import array

import numpy  # noqa: F401
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray


def sender(node, topic, size):
    publisher = node.create_publisher(Float64MultiArray, topic, 10)
    message = Float64MultiArray(data=array("d", [0.0] * size))
    return lambda _=None: publisher.publish(message)


def gate(node):
    command, sample = sender(node, "force", 1), sender(node, "sample", 15)
    awaited, heard = set(), set()

    def take(name):
        awaited.discard(name)
        heard.add(name)
        if not awaited:
            command()
            sample()
            awaited.update(heard | {"measurement"})

    node.create_subscription(
        JointState, "y", lambda _: take("measurement"), qos_profile_sensor_data
    )
    for name in ("controller", "dob"):
        node.create_subscription(Float64MultiArray, name, lambda _, name=name: take(name), 10)


def main(role):
    rclpy.init()
    node = rclpy.create_node(role)
    if role == "alone":
        node.create_subscription(JointState, "y", sender(node, "force", 1), qos_profile_sensor_data)
    elif role == "gate":
        gate(node)
    else:
        node.create_subscription(Float64MultiArray, "sample", sender(node, role, 6), 10)
    print("Waiting.", file=sys.stderr, flush=True)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    executor.spin()


if __name__ == "__main__":
    main(sys.argv[1])
