"""JointTrajectory messages, to and from plain objects."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from ..arguments import Array
from ..errors import DdrepError
from ..io.channels import stamp
from ..motion.waypoints import MOST_POINTS, Point, Points, Waypoints, order_of
from .base import set_time

_HAS_EFFORTS = "It has efforts. Leave them out: they are worked out here."
_FIELDS = ("positions", "velocities", "accelerations", "effort")
_BLOCK = 2048  # points that are read at a time, in well under a millisecond


def waypoints_of(message: Any) -> Waypoints:
    if any(len(point.effort) for point in message.points):
        raise DdrepError(_HAS_EFFORTS)
    points = [
        Point(seconds(p.time_from_start), p.positions, p.velocities, p.accelerations)
        for p in message.points
    ]
    return Waypoints.of(list(message.joint_names), points, stamp(message))


def waypoints_in(serialized: bytes) -> Waypoints:
    """The same from a message's bytes, in CDR.

    rclpy would make six objects of each point, and hold the interpreter while it collects and
    frees them: for many samples, on a long trajectory. Here, points of one layout are one array.
    """
    order, body = "<" if serialized[1] & 1 else ">", memoryview(serialized)[4:]
    whole, nanoseconds = struct.unpack_from(f"{order}iI", body)
    offset = _string(body, 8, order)[1]  # past the frame
    names, (count,) = [], struct.unpack_from(f"{order}I", body, offset)
    offset += 4
    for _ in range(count):
        name, offset = _string(body, offset, order)
        names.append(name)
    (count,) = struct.unpack_from(f"{order}I", body, offset)
    if count > MOST_POINTS:
        raise DdrepError(f"It has {count} points. Give 1 to {MOST_POINTS:,}.")

    points, done, offset = Points.zeros(count, len(names)), 0, offset + 4
    while done < count:
        layout, lengths = _point_layout(body, offset, order)
        if lengths[3]:
            raise DdrepError(_HAS_EFFORTS)
        carried = order_of(lengths[:3], len(names), done)
        most = _BLOCK if layout.itemsize % 8 == 0 else 1  # or the next has other padding
        rows = np.frombuffer(
            body, layout, min(most, count - done, (len(body) - offset) // layout.itemsize), offset
        )
        is_alike = np.all(
            [rows[f"{f} length"] == n for f, n in zip(_FIELDS, lengths, strict=True)], 0
        )
        rows = rows[: np.r_[is_alike, False].argmin()]
        block = points[done : done + len(rows)]
        block.times[:], block.orders[:] = rows["sec"] + 1e-9 * rows["nanosec"], carried
        for n, field in enumerate(_FIELDS[:carried]):
            block.states[:, n] = rows[field]
        done, offset = done + len(rows), offset + rows.nbytes
    return Waypoints(names, points, whole + 1e-9 * nanoseconds)


def _string(body: memoryview, offset: int, order: str) -> tuple[str, int]:
    """Its text, and the offset of what follows it."""
    (length,) = struct.unpack_from(f"{order}I", body, offset)
    end = offset + 4 + length
    return str(body[offset + 4 : end - 1], "utf-8", "replace"), end + -end % 4


def _point_layout(body: memoryview, start: int, order: str) -> tuple[np.dtype[Any], list[int]]:
    """Of the point at `start`, and the lengths of its arrays. Doubles start on multiples of 8."""
    fields: list[tuple[Any, ...]] = []
    offset, lengths = start, []
    for name in _FIELDS:
        (length,) = struct.unpack_from(f"{order}I", body, offset)
        padding = -(offset + 4) % 8 if length else 0
        fields.append((f"{name} length", f"{order}u4"))
        fields += [(f"{name} padding", "u1", (padding,)), (name, f"{order}f8", (length,))]
        offset += 4 + padding + 8 * length
        lengths.append(length)
    return np.dtype([*fields, ("sec", f"{order}i4"), ("nanosec", f"{order}u4")]), lengths


def seconds(duration: Any) -> float:
    return float(duration.sec + 1e-9 * duration.nanosec)


def message_of(fixed: dict[str, float], waypoints: Waypoints, efforts: Array | None) -> Any:
    """With the controller's other joints at their `fixed` positions."""
    names, points, stamp = waypoints
    message = JointTrajectory(joint_names=[*names, *fixed])
    set_time(message.header.stamp, stamp)
    states = np.pad(points.states, ((0, 0), (0, 0), (0, len(fixed))))
    states[:, 0, len(names) :] = [*fixed.values()]
    efforts = None if efforts is None else np.pad(efforts, ((0, 0), (0, len(fixed))))
    for k, (time, order) in enumerate(zip(points.times.tolist(), points.orders, strict=True)):
        message.points.append(point := JointTrajectoryPoint())
        set_time(point.time_from_start, time)
        for field, values in zip(_FIELDS[:order], states[k], strict=False):
            getattr(point, field).frombytes(values.tobytes())
        if efforts is not None:
            point.effort.frombytes(efforts[k].tobytes())
    return message
