"""`ddrep init` and `ddrep check` ask the controller, and refuse what is unsafe."""

import re

import pytest
import yaml
from rclpy.lifecycle import LifecycleNode
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from trajectory_msgs.msg import JointTrajectory

from ddrep_ros.nodes.base import LATCHED
from support.drive import controller_node
from support.first_steps import ddrep, written

URDF = """<robot name="arm">
  <joint name="a" type="revolute"><limit lower="-3" upper="3" effort="100" velocity="2"/>
    <safety_controller soft_lower_limit="-1" soft_upper_limit="1" k_velocity="1"/></joint>
  <joint name="b" type="continuous"><limit effort="100" velocity="2"/></joint>
  <ros2_control name="drives" type="system"><joint name="a"><command_interface name="effort">
    <param name="min">-10</param><param name="max">10</param></command_interface></joint>
  </ros2_control></robot>"""
FORWARD = {"joints": ["a", "b"], "interface_name": "effort"}
TRAJECTORY = {"joints": ["a", "b"], "command_interfaces": ["effort"]}


def publish(rig, **fields):
    states = rig.node.create_publisher(JointState, "joint_states", 10)
    rig.node.create_timer(0.02, lambda: states.publish(JointState(name=["a", "b"], **fields)))


def describe(rig):
    rig.node.create_publisher(String, "robot_description", LATCHED).publish(String(data=URDF))


def arm(rig, declared, is_described=True, **options):
    if is_described:
        describe(rig)
    publish(rig, position=[0.3, 0.5], effort=[4.0, -1.5])
    node = controller_node(rig, "arm", **options, **declared)
    is_forward = "interface_name" in declared
    kind, topic = (
        (Float64MultiArray, "commands") if is_forward else (JointTrajectory, "joint_trajectory")
    )
    node.create_subscription(kind, f"~/{topic}", lambda _: None, 1)
    return node


def complaints(rig, order="ab", **more):
    config = {
        "inputs": [f"arm/commands:data[{i}]" for i in range(2)],
        "input_min": -9,
        "input_max": 9,
    }
    config |= {"outputs": [f"joint_states:position[{joint}]" for joint in order], **more}
    (rig.folder / "robot.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": config}}))
    code, out = ddrep(rig, "check", "robot.yaml")
    found = re.findall("^BAD +(.*)", out, re.MULTILINE)
    assert code == bool(found), out
    return " ".join(found)


def test_init_takes_the_tightest_limits_and_writes_the_holding_efforts(rig):
    arm(rig, FORWARD)
    code, out = ddrep(rig, "init", "--kp", "10", "--kd", "2")
    assert code == 0, out
    config = written(rig)
    assert (config["input_max"], config["output_max"][0]) == ([9, 90], 0.95)
    assert (config["safe_input"], config["continuous"]) == ([4, -1.5], ["b"])


def test_init_hears_a_description_that_is_discovered_last(rig):
    def describe_once_asked():
        if rig.node.count_subscribers("robot_description"):
            timer.cancel()
            describe(rig)

    arm(rig, FORWARD, is_described=False)
    timer = rig.node.create_timer(0.02, describe_once_asked)
    code, out = ddrep(rig, "init", "--kp", "10", "--kd", "2")
    assert code == 0, out
    assert written(rig)["input_max"] == [9, 90]


@pytest.mark.parametrize("interface", ["effort", "position"])
def test_init_takes_a_trajectory_controller_for_what_it_is_and_drops_no_flag(rig, interface):
    arm(rig, TRAJECTORY | {"command_interfaces": [interface]})
    code, out = ddrep(rig, "init", "--kp", "10", "--kd", "2", "--input-max", "1", "--input-min=-1")
    assert (code, (rig.folder / "robot.yaml").exists()) == (2, False)
    assert ("on efforts" if interface == "effort" else "--kd does not apply") in out


def test_check_wants_an_active_controller(rig):
    controller = arm(rig, FORWARD, kind=LifecycleNode)
    controller.trigger_configure()
    assert "/arm is inactive. Activate it" in complaints(rig)
    controller.trigger_activate()
    assert not complaints(rig)


def test_check_finds_a_wrong_order_and_a_wrong_kind(rig):
    arm(rig, FORWARD)
    found = complaints(rig, "ba", starter={"kp": 10, "kd": 2}, input_kind="velocity")
    assert "List the outputs in the controller's order: a, b" in found
    assert "takes effort, not velocity" in found


def test_check_finds_a_leftover_publisher(rig):
    arm(rig, FORWARD)
    publish(rig, position=[0.0, 0.0])
    assert "position[a] comes from two of" in complaints(rig)
