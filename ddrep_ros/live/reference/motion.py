"""A joint trajectory, read by the rules of ros2_control's joint_trajectory_controller."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arguments import MAX_MAGNITUDE, Array
from ...errors import DdrepError

_MOST_POINTS = 100_000
_COAST, _RETURN = 0.1, 0.4  # seconds: see `Motion.through`


class Point(NamedTuple):
    """Velocities and accelerations may be empty."""

    time: float
    positions: Sequence[float] | Array
    velocities: Sequence[float] | Array = ()
    accelerations: Sequence[float] | Array = ()


class Trajectory(NamedTuple):
    """The points' times count from `delay` seconds after now, or with None, from now."""

    names: Sequence[str]
    points: Sequence[Point]
    delay: float | None = None


def checked(trajectory: Trajectory, joints: list[str]) -> list[Point]:
    """The points that are still to come, timed from now, in the order of `joints`. Or raises."""
    names, points, delay = trajectory
    if sorted(names) != sorted(joints):
        raise DdrepError(f"Its joints are {list(names)}. Name each of {joints} once, in any order.")
    if not 0 < len(points) <= _MOST_POINTS:
        raise DdrepError(f"It has {len(points)} points. Give 1 to {_MOST_POINTS:,}.")
    order, result = [names.index(joint) for joint in joints], []
    for number, (time, *fields) in enumerate(points):
        if len(fields[0]) != len(names) or any(len(f) not in (0, len(names)) for f in fields):
            raise DdrepError(
                f"Point {number} has arrays of the wrong length. Give {len(names)} positions, and "
                "as many velocities and accelerations or none."
            )
        arrays = [np.array(field, dtype=float)[order if len(field) else []] for field in fields]
        if not (np.abs(np.concatenate(arrays)) < MAX_MAGNITUDE).all():
            raise DdrepError(f"Point {number} is not finite. Give finite numbers.")
        if time < 0 or (number and time <= points[number - 1].time):
            raise DdrepError(f"Point {number} is not later than the last. Make the times rise.")
        result.append(Point(time + (delay or 0.0), *arrays))
    if delay is not None and result[-1].time < 0:
        raise DdrepError("Its last point is already past. Stamp it zero, or later.")
    return [point for point in result[:-1] if point.time > 0] + result[-1:]


@dataclass(frozen=True, eq=False)
class Motion:
    """One polynomial in the time since `starts[k]` for each piece: `(pieces, 6, joints)`."""

    starts: Array
    coefficients: Array
    end: float  # of the points that were given
    last: Array

    @classmethod
    def through(cls, points: list[Point], dt: float) -> Motion:
        """The first point is where the robot is. After the last one, it is held.

        A last point that moves is one of a stream. So the motion coasts for a moment, in which
        the next one should come, and only then returns to that point.
        """
        soonest = points[0].time + dt  # nothing can be reached before
        later = [point for point in points[1:] if point.time >= soonest]
        points = [points[0], *(later or [points[-1]._replace(time=soonest)])]
        end, last, speed, _ = points[-1]
        last = np.asarray(last)
        if np.any(speed):
            coast = max(_COAST, 5 * dt)
            points.append(Point(end + coast, last + coast * np.asarray(speed), speed))
            points.append(Point(end + coast + _RETURN, last, 0 * last))
        pieces = [*map(_piece, points, points[1:]), np.vstack([last, np.zeros((5, len(last)))])]
        return cls(np.array([point.time for point in points]), np.array(pieces), end, last)

    def at(self, times: Array, derivative: int = 0) -> Array:
        """Rows of positions, or of their first or second derivatives."""
        piece = np.maximum(np.searchsorted(self.starts, times, "right") - 1, 0)
        powers = np.vander(times - self.starts[piece], 6 - derivative, increasing=True)
        factors = [np.ones(6), np.arange(1, 6), np.arange(2, 6) * np.arange(1, 5)][derivative]
        return np.asarray(
            np.einsum("tk,tkj->tj", powers * factors, self.coefficients[piece, derivative:])
        )

    def state(self, time: float) -> Point:
        return Point(time, *(self.at(np.array([time]), n)[0] for n in range(3)))


def _piece(start: Point, end: Point) -> Array:
    """A line, a cubic or a quintic, by what both ends carry."""
    known = 1
    while known < 3 and len(start[1 + known]) and len(end[1 + known]):  # type: ignore[arg-type]
        known += 1
    span, degrees = end.time - start.time, np.arange(2 * known)
    falling = [np.ones(2 * known), degrees, degrees * (degrees - 1)][:known]
    at_start = [np.where(degrees == n, row, 0) for n, row in enumerate(falling)]
    values = [span**n * np.asarray(point[1 + n]) for point in (start, end) for n in range(known)]
    unit = np.linalg.solve(np.array(at_start + falling), np.array(values))
    return np.pad(unit / span ** degrees[:, None], ((0, 6 - 2 * known), (0, 0)))
