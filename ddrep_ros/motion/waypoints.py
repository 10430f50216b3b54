"""The points of a joint trajectory, read by the rules of ros2_control's trajectory controller."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import DdrepError
from .easing import PEAK_SPEED

MOST_POINTS = 100_000
OVERSPEED = 1.02  # of a limit: a planner's motion at that limit passes it so far between its points
_LARGEST = 1e9  # of any number in a point; far beyond a robot, and far below an overflow
# Over the mean speed, from rest to rest, by the piece's order: a line, a cubic and a quintic.
PEAK_SPEEDS = np.array([np.nan, 1.0, 1.5, PEAK_SPEED])


class Point(NamedTuple):
    """Velocities and accelerations may be empty."""

    time: float
    positions: Sequence[float] | Array
    velocities: Sequence[float] | Array = ()
    accelerations: Sequence[float] | Array = ()


def order_of(lengths: Sequence[int], joints: int, number: int) -> int:
    """How many of position, velocity and acceleration a point with arrays this long carries."""
    if lengths[0] != joints or not set(lengths) <= {0, joints}:
        raise DdrepError(
            f"Point {number} has arrays of the wrong length. Give {joints} positions, and "
            "as many velocities and accelerations or none."
        )
    return 1 if not lengths[1] else 2 if not lengths[2] else 3


@dataclass(frozen=True, eq=False)
class Points:
    """Many points as arrays, so that a long trajectory costs no loop in Python.

    `times` is `(points,)` in seconds, and `states` is `(points, 3, joints)`: positions, velocities
    and accelerations. `orders` says how many of those three each point carries. The rest are zero.
    """

    times: Array
    states: Array
    orders: Array

    @classmethod
    def zeros(cls, count: int, joints: int) -> Points:
        return cls(np.zeros(count), np.zeros((count, 3, joints)), np.ones(count, dtype=int))

    @classmethod
    def of(cls, points: Sequence[Point], joints: int | None = None) -> Points:
        joints = len(points[0].positions) if joints is None else joints
        result = cls.zeros(len(points), joints)
        for k, (time, *fields) in enumerate(points):
            order = order_of([len(field) for field in fields], joints, k)
            result.times[k], result.orders[k] = time, order
            result.states[k, :order] = fields[:order]
        return result

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice) -> Points:
        return Points(self.times[rows], self.states[rows], self.orders[rows])

    def __iter__(self) -> Iterator[Point]:
        return map(self.point, range(len(self)))

    @property
    def positions(self) -> Array:
        return self.states[:, 0]

    def point(self, k: int) -> Point:
        return Point(float(self.times[k]), *self.states[k, : self.orders[k]])

    def followed_by(self, more: Points) -> Points:
        pairs = zip(vars(self).values(), vars(more).values(), strict=True)
        return Points(*map(np.concatenate, pairs))

    def delayed(self, seconds: float | Array) -> Points:
        return replace(self, times=self.times + seconds)

    def displaced(self, offset: Array) -> Points:
        return replace(self, states=self.states + np.outer([1, 0, 0], offset))


class Waypoints(NamedTuple):
    """A trajectory as it was sent. Its times count from the `stamp`, or with zero, from now."""

    names: Sequence[str]
    points: Points
    stamp: float = 0.0

    @classmethod
    def of(cls, names: Sequence[str], points: Sequence[Point], stamp: float = 0.0) -> Waypoints:
        return cls(names, Points.of(points, len(names)), stamp)


def checked(waypoints: Waypoints, joints: list[str], now: float) -> Points:
    """The points that are still to come, timed from now, in the order of `joints`. Or raises."""
    names, points, stamp = waypoints
    if sorted(names) != sorted(joints):
        raise DdrepError(f"Its joints are {list(names)}. Name each of {joints} once, in any order.")
    check_points(waypoints, now)
    points = points.delayed(stamp - now if stamp else 0.0)
    points = points[min(int(np.searchsorted(points.times, 0.0, "right")), len(points) - 1) :]
    return replace(points, states=points.states[:, :, [names.index(joint) for joint in joints]])


def check_points(waypoints: Waypoints, now: float) -> None:
    _, points, stamp = waypoints
    if not 0 < len(points) <= MOST_POINTS:
        raise DdrepError(f"It has {len(points)} points. Give 1 to {MOST_POINTS:,}.")
    is_sound = (np.abs(points.states) < _LARGEST).all(axis=(1, 2))
    if not is_sound.all():
        number = is_sound.argmin()
        raise DdrepError(f"Point {number} is not finite, or is huge. Check its numbers.")
    is_later = np.r_[points.times[0] >= 0, np.diff(points.times) > 0]
    if not is_later.all():
        number = is_later.argmin()
        raise DdrepError(f"Point {number} is not later than the last. Make the times rise.")
    if stamp and stamp + points.times[-1] < now:
        raise DdrepError("Its last point is already past. Stamp it zero, or later.")


def without_leaps(points: Points, top_speed: Array, *, from_robot: bool) -> Points:
    """Slow each piece that is a leap down to `top_speed`, and delay what follows it.

    A piece is meant to be fast if it is within twice the velocity at either of its ends, or where
    they have none, within twice the speed of both its neighbours. A first point `from_robot` is
    not the sender's, and vouches for nothing.
    """
    spans = np.maximum(np.diff(points.times), 1e-9)
    speeds = np.abs(np.diff(points.positions, axis=0)) / spans[:, None]
    is_stated = points.orders > 1
    is_stated[0] &= not from_robot
    stated = np.abs(points.states[:, 1]) * is_stated[:, None]
    around = np.pad(speeds, ((1, 1), (0, 0)))
    meant = 2 * np.where(
        (is_stated[:-1] | is_stated[1:])[:, None],
        np.maximum(stated[:-1], stated[1:]),
        np.minimum(around[:-2], around[2:]),
    )
    peaks = PEAK_SPEEDS[np.minimum(points.orders[:-1], points.orders[1:]), None] * speeds
    stretch = np.where(speeds > meant, peaks / top_speed, 0.0).max(axis=1, initial=1.0)
    return points.delayed(np.r_[0.0, np.cumsum(spans * (stretch - 1))])
