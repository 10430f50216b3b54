"""A joint trajectory, read by the rules of ros2_control's joint_trajectory_controller."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import DdrepError
from ...signals.easing import PEAK_SPEED, ease_duration

_MOST_POINTS = 100_000
_LARGEST = 1e9  # of any number in a point; far beyond a robot, and far below an overflow
_BRAKING = 0.25  # seconds in which a motion comes to rest, if the acceleration allows
_PEAK_SPEED = {
    1: 1.0,
    2: 1.5,
    3: PEAK_SPEED,
}  # over the mean, from rest to rest: line, cubic, quintic
_COAST, _RETURN = 0.1, 0.4  # seconds: see `Motion.through`


class Point(NamedTuple):
    """Velocities and accelerations may be empty."""

    time: float
    positions: Sequence[float] | Array
    velocities: Sequence[float] | Array = ()
    accelerations: Sequence[float] | Array = ()


class Trajectory(NamedTuple):
    """The points' times count from the `stamp`, or with zero, from now."""

    names: Sequence[str]
    points: Sequence[Point]
    stamp: float = 0.0


def checked(trajectory: Trajectory, joints: list[str], now: float) -> list[Point]:
    """The points that are still to come, timed from now, in the order of `joints`. Or raises."""
    names, points, stamp = trajectory
    delay = stamp - now if stamp else None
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
        if not (np.abs(np.concatenate(arrays)) < _LARGEST).all():
            raise DdrepError(f"Point {number} is not finite, or is huge. Check its numbers.")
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
    def through(cls, points: list[Point], dt: float, *, is_stream: bool = False) -> Motion:
        """The first point is where the robot is. After the last one, it is held.

        In a stream, the motion coasts for a moment, in which the next point should come, and only
        then returns to the last one. Any other motion ends at rest.
        """
        soonest = points[0].time + dt  # nothing can be reached before
        later = [point for point in points[1:] if point.time >= soonest]
        points = [points[0], *(later or [points[-1]._replace(time=soonest)])]
        end, last, speed, _ = points[-1]
        last = np.asarray(last)
        if not is_stream:
            points[-1] = Point(end, last, *(0 * np.array(field) for field in points[-1][2:]))
        elif np.any(speed):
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


def braking(start: Point, acceleration: Array, dt: float) -> Motion:
    """To rest, at a constant deceleration."""
    time, y, speed = start.time, np.asarray(start.positions), np.asarray(start.velocities)
    seconds = max(_BRAKING, float(np.max(np.abs(speed) / acceleration)))
    return Motion.through(
        [Point(time, y, speed), Point(time + seconds, y + speed * seconds / 2, 0 * y)], dt
    )


def travel(start: Point, goal: Array, speed: Array, acceleration: Array, dt: float) -> Motion:
    """To a set-point, by a quintic that keeps to this speed and this acceleration."""
    seconds, zero = ease_duration(goal - start.positions, speed, acceleration), 0 * goal
    turning = 4 * np.abs(start.velocities) / acceleration
    end = start.time + float(np.max([seconds, turning]))
    return Motion.through([start, Point(end, goal, zero, zero)], dt)


def without_leaps(points: list[Point], top_speed: Array) -> list[Point]:
    """Slow each piece that is a leap down to `top_speed`, and delay what follows it.

    A piece is meant to be fast if it is within twice the velocity at either of its ends, or where
    they have none, within twice the speed of both its neighbours. The first point is not the
    sender's, and vouches for nothing.
    """
    spans = np.maximum(np.diff([point.time for point in points]), 1e-9)[:, None]
    speeds = np.abs(np.diff([point.positions for point in points], axis=0)) / spans
    around = np.pad(speeds, ((1, 1), (0, 0)))
    result, delay = points[:1], 0.0
    for k, (start, end) in enumerate(pairwise(points)):
        stated = [np.abs(p.velocities) for p in (start, end)[k == 0 :] if len(p.velocities)]
        meant = 2 * (np.max(stated, axis=0) if stated else np.minimum(around[k], around[k + 2]))
        excess = np.where(
            speeds[k] > meant, _PEAK_SPEED[_known(start, end)] * speeds[k] / top_speed, 0
        )
        delay += spans[k, 0] * max(excess.max() - 1, 0.0)
        result.append(end._replace(time=end.time + delay))
    return result


def _known(start: Point, end: Point) -> int:
    """How many of position, velocity and acceleration both ends carry."""
    if not (len(start.velocities) and len(end.velocities)):
        return 1
    return 3 if len(start.accelerations) and len(end.accelerations) else 2


def _piece(start: Point, end: Point) -> Array:
    """A line, a cubic or a quintic, by what both ends carry."""
    known = _known(start, end)
    span, degrees = end.time - start.time, np.arange(2 * known)
    falling = [np.ones(2 * known), degrees, degrees * (degrees - 1)][:known]
    at_start = [np.where(degrees == n, row, 0) for n, row in enumerate(falling)]
    values = [span**n * np.asarray(point[1 + n]) for point in (start, end) for n in range(known)]
    unit = np.linalg.solve(np.array(at_start + falling), np.array(values))
    return np.pad(unit / span ** degrees[:, None], ((0, 6 - 2 * known), (0, 0)))
