"""The floor: a bare rclpy node that turns each measurement into a command, and computes nothing."""

import sys
from array import array

import numpy  # noqa: F401
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray


def main():
    rclpy.init()
    node = rclpy.create_node("relay")
    publisher = node.create_publisher(Float64MultiArray, "force", 10)
    command = Float64MultiArray(data=array("d", [0.0]))
    node.create_subscription(
        JointState, "y", lambda _: publisher.publish(command), qos_profile_sensor_data
    )
    print("Waiting.", file=sys.stderr, flush=True)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    executor.spin()


if __name__ == "__main__":
    main()
