"""JointTrajectory messages, to and from plain objects."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import DdrepError
from ..io.channels import stamp
from ..live.events import Dispatch
from ..live.reference.motion import Point, Trajectory
from .base import set_time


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


def message_of(template: Any, joints: list[str], dispatch: Dispatch) -> Any:
    """Not yet stamped. The `template` has every joint of the controller, and the fixed values."""
    (fixed,), columns = template.points, [template.joint_names.index(joint) for joint in joints]
    message, kind = type(template)(joint_names=template.joint_names), type(fixed)
    tables = {}
    for name, rows in zip(("positions", "velocities", "effort"), dispatch[2:5], strict=True):
        if rows is not None:
            tables[name] = np.zeros((len(rows), len(fixed.positions)))
            tables[name][:] = fixed.positions if name == "positions" else 0.0
            tables[name][:, columns] = rows
    for k, time in enumerate(dispatch.times.tolist()):
        message.points.append(point := kind())
        set_time(point.time_from_start, time)
        for name, table in tables.items():
            getattr(point, name).frombytes(table[k].tobytes())
    return message
