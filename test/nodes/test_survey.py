"""`ddrep init` and `ddrep check` look at a real graph, and ask its controller."""

import re
from itertools import count

import pytest
from rclpy.lifecycle import LifecycleNode
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

from ddrep_ros.nodes.base import LATCHED
from support.data import URDF
from support.first_steps import ddrep, written
from support.robots import stamp


def publish(rig, **fields):
    states, ticks = rig.node.create_publisher(JointState, "joint_states", 10), count(1)

    def tick():
        message = JointState(name=["a", "b"], **fields)
        message.header.stamp = stamp(0.02 * next(ticks))
        states.publish(message)

    rig.node.create_timer(0.02, tick)


@pytest.mark.long
def test_from_init_to_check_on_a_forward_controller(rig):
    controller, commands = LifecycleNode("arm", context=rig.context, enable_rosout=False), []
    controller.declare_parameters("", [("joints", ["a", "b"]), ("interface_name", "effort")])
    controller.create_subscription(Float64MultiArray, "~/commands", commands.append, 1)
    controller.trigger_configure()
    rig.executor.add_node(controller)
    publish(rig, position=[0.3, 0.5], effort=[4.0, -1.5])

    def describe_once_asked():
        """Discovery may find the description last."""
        if rig.node.count_subscribers("robot_description"):
            timer.cancel()
            rig.node.create_publisher(String, "robot_description", LATCHED).publish(
                String(data=URDF)
            )

    timer = rig.node.create_timer(0.02, describe_once_asked)
    code, out = ddrep(rig, "init", terminal="15\n2.5\n")
    assert code == 0, out
    config = written(rig)
    assert config["inputs"] == ["/arm/commands:data[0]", "/arm/commands:data[1]"]
    assert (config["input_max"], config["starter.kp"]) == ([9, 90], [15, 15])

    publish(rig, position=[0.0, 0.0])
    code, out = ddrep(rig, "check", "robot.yaml")
    complaints = " ".join(re.findall("^BAD +(.*)", out, re.MULTILINE))
    assert code == 1
    assert "/arm is inactive. Activate it" in complaints
    assert "position[a] comes from two of" in complaints
    assert not commands
