"""JointTrajectory messages, as plain objects."""

from __future__ import annotations

from typing import Any

from ..errors import DdrepError
from ..io.channels import stamp
from ..live.reference.motion import Point, Trajectory


def trajectory_of(message: Any) -> Trajectory:
    if any(len(point.effort) for point in message.points):
        raise DdrepError("It has efforts. Leave them out: they are worked out here.")
    points = [
        Point(seconds(p.time_from_start), p.positions, p.velocities, p.accelerations)
        for p in message.points
    ]
    return Trajectory(list(message.joint_names), points, stamp(message))


def seconds(duration: Any) -> float:
    return float(duration.sec + 1e-9 * duration.nanosec)
