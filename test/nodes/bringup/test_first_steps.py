"""What `ddrep init` writes and `ddrep check` finds, for what was seen of a robot."""

import copy
import re

import numpy as np
import pytest
import yaml

from ddrep_ros import DdrepError
from ddrep_ros.gate.config.settings import Settings
from ddrep_ros.nodes.bringup.first_steps.findings import findings
from ddrep_ros.nodes.bringup.first_steps.graph import Graph, RobotController, Topic
from ddrep_ros.nodes.bringup.first_steps.proposal import propose
from support.data import URDF

COMMANDS = "std_msgs/msg/Float64MultiArray"


def sensor(kind="sensor_msgs/msg/JointState", writers=("/driver",), **fields):
    topic = Topic(kind, [*writers])
    for field, values in fields.items():
        topic.values[field], topic.times[field] = values * 20, [0.02 * k for k in range(20)]
    return topic


def arm(interface="effort", is_forward=True, description=URDF, **about):
    controller = RobotController("/arm", ["a", "b"], [interface], **about)
    states = {"position[a]": [0.3], "position[b]": [0.5], "effort[a]": [4.0], "effort[b]": [-1.5]}
    name, kind = "commands", COMMANDS
    if not is_forward:
        name, kind = "joint_trajectory", "trajectory_msgs/msg/JointTrajectory"
    command = Topic(kind, readers=["/arm"], controller=controller)
    return Graph({"/joint_states": sensor(**states), f"/arm/{name}": command}, description, False)


def refuse(flag, question):
    raise DdrepError(f"Answer with --{flag}.")


def written(graph, ask=refuse, assist=False, **given):
    text = propose(graph, ask, {k.replace("_", "-"): v for k, v in given.items()}, assist=assist)
    return yaml.safe_load(text)["/**"]["ros__parameters"]


def complaints(graph, order="ab", **more):
    config = {"inputs": [f"arm/commands:data[{i}]" for i in range(2)], "input_min": -9}
    config |= {"outputs": [f"joint_states:position[{joint}]" for joint in order], "input_max": 9}
    found = findings(Settings(config | more), graph, lambda name: f"/{name.lstrip('/')}")
    return "\n".join(sentence for is_good, sentence in found if not is_good)


def test_s1_init_takes_the_tightest_limits_and_only_commanded_efforts():
    assert "safe_input" not in written(arm(), kp="10", kd="2")
    config = written(arm(output={"a": 4.0, "b": -1.5}), kp="10", kd="2")
    assert (config["input_max"], config["output_max"][0]) == ([9, 90], 0.95)
    assert (config["safe_input"], config["continuous"]) == ([4, -1.5], ["b"])
    assert not complaints(arm(), **config)


def test_init_asks_for_what_it_cannot_see():
    with pytest.raises(DdrepError, match="Answer with --kp"):
        written(arm())
    config = written(arm(), ask=lambda flag, _: {"kp": "15", "kd": "2.5"}[flag])
    assert (config["input_kind"], config["starter.kp"]) == (["effort"], [15, 15])


@pytest.mark.parametrize(
    ("interface", "why"), [("effort", "on efforts"), ("position", "--kd does")]
)
def test_init_takes_a_trajectory_controller_for_what_it_is_and_drops_no_flag(interface, why):
    with pytest.raises(DdrepError, match=why):
        written(arm(interface, is_forward=False), kp="10", kd="2", input_max="1", input_min="-1")


def test_init_assists_a_trajectory_controller_on_efforts():
    graph = arm(is_forward=False, takes_efforts=True)
    config = written(graph, input_max="1", input_min="-1")
    assert (config["stage"], config["assist.effort_max"]) == ("assist", [10, 100])
    assert not complaints(graph, **config)


KINOVA = """<robot name="r">
  <joint name="a" type="revolute"><limit lower="-2.24" upper="2.24" velocity="1.4"/></joint>
  <joint name="b" type="continuous"><limit effort="9" velocity="1.2"/></joint>
  <ros2_control><joint name="a"><command_interface name="position">
    <param name="min">{-2*pi}</param><param name="max">{2*pi}</param>
  </command_interface></joint><joint name="b"><command_interface name="position">
    <param name="min">-6.28</param><param name="max">6.28</param>
  </command_interface></joint></ros2_control>
</robot>"""


def test_s2_s3_s4_an_assisted_arm_keeps_its_own_limits_and_its_endless_joints():
    config = written(arm("position", False, KINOVA), assist=True)
    limits = Settings(config).assist_limits
    assert np.array(limits.inputs(2)).tolist() == [[-2.24, -np.inf], [2.24, np.inf]]
    assert (config["input_rate"], config["continuous"]) == ([1.4, 1.2], ["b"])
    assert "input_acceleration" not in config
    assert config["output_max"][0] > 2.24


def test_s5_the_source_is_preferred_to_a_slow_copy_which_is_bad():
    graph = arm("position", False, KINOVA)
    graph.topics["/driver/joint_states"] = copy.deepcopy(slow := graph.topics["/joint_states"])
    slow.times = {field: [k / 30 for k in range(20)] for field in slow.times}
    config = written(graph, assist=True)
    assert config["outputs"][0] == "/driver/joint_states:position[a]"
    assert not complaints(graph, **config)
    del config["outputs"]
    assert "30 Hz, and assisting needs 40" in complaints(graph, **config)


def test_s7_what_is_not_supported_is_named():
    graph = arm("position", False, KINOVA)
    graph.topics["/arm/joint_trajectory"].controller.interfaces.append("effort")
    config = written(graph, assist=True)
    assert "on efforts alone" in complaints(graph, **config, **{"assist.effort_max": 5})
    del graph.topics["/arm/joint_trajectory"]
    graph.topics["/arm/follow_joint_trajectory/_action/status"] = Topic("GoalStatusArray")
    with pytest.raises(DdrepError, match="only an action, which is not supported"):
        written(graph, assist=True)


def test_init_gives_a_base_a_timeout():
    odometry = {f"twist.twist.{axis}": [0.0] for axis in ("linear.x", "angular.z")}
    command = Topic("geometry_msgs/msg/TwistStamped", readers=["/base"])
    graph = Graph(
        {"/odom": sensor("nav_msgs/msg/Odometry", **odometry), "/cmd_vel": command}, "", False
    )
    config = written(graph, input_max="0.5,2")
    assert (config["input_min"], config["reference_timeout"]) == ([-0.5, -2], 0.5)
    assert not complaints(graph, **config)


def test_check_wants_an_active_controller():
    assert "/arm is inactive. Activate it" in complaints(arm(state="inactive"))
    assert not complaints(arm(state="active"))


def test_check_finds_a_wrong_order_and_a_wrong_kind():
    found = complaints(arm(), "ba", input_kind="velocity", **{"starter.kp": 10, "starter.kd": 2})
    assert "List the outputs in the controller's order: a, b" in found
    assert "takes effort, not velocity" in found


def test_check_names_each_fault_with_its_remedy():
    graph = arm()
    graph.topics["/arm/commands"].writers = ["/teleop"]
    graph.topics["/gripper"] = Topic(COMMANDS, readers=["/hand"], wants_latched=True)
    found = complaints(
        graph,
        inputs=["arm/commands:data[0]", "arm/commands:data[1]", "gripper:data[0]", "nobody:data"],
        outputs=["joint_states:position[a]", "joint_states:position[bb]", "imu:orientation.yaw"],
        output_min=1.5,
        output_max=3,
    )
    for line in (
        r"position\[a\] is 0.3, outside \[1.5, 3\]. Move",
        r"bb\] is not in its messages. The nearest names are: position\[b\]",
        "Nothing publishes imu. Start",
        "/teleop also writes to arm/commands. Stop it",
        "gripper asks for the QoS transient local.*Make it volatile",
        "Nothing listens to nobody. Activate",
    ):
        assert re.search(line, found), found
