"""A trajectory that is read from its bytes is the one that rclpy would give."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import serialize_message
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from ddrep_ros import DdrepError
from ddrep_ros.nodes.trajectories import waypoints_in, waypoints_of
from support.messages import joint_trajectory


@settings(max_examples=200)
@given(
    names=st.lists(st.text("aü_", max_size=9), min_size=1, max_size=4),
    frame=st.text("f", max_size=9),
    stretches=st.lists(
        st.tuples(st.booleans(), st.booleans(), st.sampled_from([1, 2, 5])), max_size=5
    ),
)
def test_any_mix_of_fields(names, frame, stretches):
    rng, message = np.random.default_rng(0), JointTrajectory(joint_names=names)
    message.header.frame_id, message.header.stamp.sec, message.header.stamp.nanosec = frame, 7, 5
    for has_velocities, has_accelerations, count in stretches:
        for y, v, a in rng.standard_normal((count, 3, len(names))).tolist():
            point = JointTrajectoryPoint(
                positions=y, velocities=v * has_velocities, accelerations=a * has_accelerations
            )
            point.time_from_start.sec, point.time_from_start.nanosec = len(message.points), 250
            message.points.append(point)
    ours, theirs = waypoints_in(serialize_message(message)), waypoints_of(message)
    assert (ours.names, ours.stamp) == (names, 7 + 5e-9)
    for field, expected in vars(theirs.points).items():
        assert getattr(ours.points, field).tolist() == expected.tolist()


def test_a_long_one_is_whole_and_a_bad_point_in_it_is_named():
    times = np.arange(5000.0)
    message = joint_trajectory("ab", times, np.c_[times, -times])
    assert waypoints_in(serialize_message(message)).points.positions[:, 1].tolist() == [*-times]
    message.points[4000].velocities = [1.0]
    with pytest.raises(DdrepError, match="Point 4000 has arrays of the wrong length"):
        waypoints_in(serialize_message(message))
    message.points[3000].effort = [1.0, 1.0]
    with pytest.raises(DdrepError, match="It has efforts"):
        waypoints_in(serialize_message(message))
