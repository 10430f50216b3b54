"""Each message that we write, against the rules by which the upstream controller accepts it."""

import math
from types import SimpleNamespace

import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Int8
from trajectory_msgs.msg import JointTrajectory

import ddrep_ros as dd
from ddrep_ros.io.channels import Channel, leaves
from ddrep_ros.nodes.writer import Writer, _slots


def sent(rig, kind, fields, values, fixed=None, limits=None):
    messages = rig.listen(kind, "out")
    names = [f"out:{field}" for field in fields]
    types = {"out": f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"}
    writer = Writer(
        rig.node, names, types, {f"out:{k}": v for k, v in (fixed or {}).items()}, limits
    )
    rig.until(writer.publishers["out"].get_subscription_count)
    writer.write(values, 100.0, 0.01)
    rig.until(lambda: messages)
    return messages[0], [channel.read(messages[0]) for channel in Channel.together(names)]


def test_joint_trajectory_controller(rig):
    fields = ["points[0].positions[elbow]", "points[0].positions[base]"]
    message, read = sent(
        rig, JointTrajectory, fields, [0.5, 1.5], {"points[0].positions[hand]": "0.02"}
    )
    last, point = message.points
    assert (last.positions, last.time_from_start.nanosec) == (point.positions, 0)
    assert dict(zip(message.joint_names, point.positions, strict=True)) == {
        "elbow": 0.5,
        "base": 1.5,
        "hand": 0.02,
    }
    assert (message.header.stamp.sec, message.header.stamp.nanosec) == (0, 0)  # never past
    assert (point.time_from_start.sec, point.time_from_start.nanosec) == (0, 10_000_000)
    assert [*point.velocities, *point.accelerations, *point.effort] == []
    assert read == [0.5, 1.5]
    assert dict(leaves(message))["points[0].positions[base]"] == 1.5


def test_each_trajectory_begins_at_the_last_command_and_not_at_the_measured_pose(rig):
    """A controller leads in from its measurement only up to the first point's time."""
    messages = rig.listen(JointTrajectory, "out")
    writer = Writer(rig.node, ["out:points[0].positions[a]"], {})
    rig.until(lambda: writer.connect() or writer.publishers)
    rig.until(writer.publishers["out"].get_subscription_count)
    for value, time in ((0.1, 100.0), (0.2, 100.02), (0.4, 100.025)):
        writer.write([value], time, 0.01)
    rig.until(lambda: len(messages) == 3)
    points = [[(p.time_from_start.nanosec, *p.positions) for p in m.points] for m in messages[1:]]
    assert points == [[(0, 0.1), (10_000_000, 0.2)], [(0, pytest.approx(0.15)), (10_000_000, 0.4)]]


def test_topic_based_ros2_control_with_mixed_interfaces(rig):
    fields = ["position[steer]", "velocity[left]", "position[lift]", "velocity[right]"]
    message, read = sent(rig, JointState, fields, [1.0, 2.0, 3.0, 4.0])
    assert message.name == ["steer", "left", "lift", "right"]
    assert ([*message.position], [*message.velocity], message.header.stamp.sec) == (
        [1, 3],
        [2, 4],
        100,
    )
    assert read == [1, 2, 3, 4]
    with pytest.raises(dd.DdrepError, match="mixes interfaces"):
        Channel.parse("out:velocity[left]").read(message)


def test_forward_command_controller_gets_every_entry(rig):
    message, _ = sent(rig, Float64MultiArray, ["data[2]", "data[0]"], [2.0, 1.0], {"data[1]": "-7"})
    assert [*message.data] == [1, -7, 2]


def test_diff_drive_controller_gets_a_current_stamp(rig):
    message, _ = sent(rig, TwistStamped, ["twist.linear.x"], [0.3], {"header.frame_id": "base"})
    assert (message.header.stamp.sec, message.header.frame_id) == (100, "base")


def test_pid_controller_gets_names_and_values_in_the_configured_order():
    """control_msgs has no wheel, so this has MultiDOFCommand's fields and is never sent."""
    types = {"dof_names": "sequence<string>", "values": "sequence<double>"}
    message = SimpleNamespace(
        dof_names=["a", "b"], values=[], get_fields_and_field_types=lambda: types
    )
    channels = Channel.together(["out:values[b]", "out:values[a]"])
    slots = _slots(message, channels)
    for channel, value in zip(channels, (2.0, 1.0), strict=True):
        slots[channel].put(value)
    assert (message.values, [channel.read(message) for channel in channels]) == ([1, 2], [2, 1])


def test_an_integer_is_rounded_within_its_limits(rig):
    assert sent(rig, Int8, ["data"], [2.6], limits=([-2.6], [2.6]))[0].data == 2


@pytest.mark.parametrize(
    ("kind", "field", "fixed", "message"),
    [
        (PoseStamped, "pose.orientation.yaw", {}, "not commanded.*angular.z"),
        (Float64MultiArray, "data[1]", {}, "earlier entry unset.*fixed"),
        (Float64MultiArray, "data[0]", {"data[1]": str(math.nan)}, "finite value"),
    ],
)
def test_what_cannot_be_written_is_refused(rig, kind, field, fixed, message):
    with pytest.raises(dd.DdrepError, match=message):
        sent(rig, kind, [field], [0.0], fixed)
