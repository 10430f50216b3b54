"""A motion in continuous time: lines, cubics and quintics, as a trajectory controller has them.

scipy's Hermite splines would do the same, but it solves for one piece at a time in Python, and
importing it would double the memory of the robot's process.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arguments import Array
from .easing import ease_duration
from .waypoints import Point, Points, without_leaps

_BRAKING = 0.25  # seconds in which a motion comes to rest, if the acceleration allows
_COAST, _RETURN = 0.1, 0.4  # seconds: see `Spline.of`
_DEGREES = np.arange(6)
# Row n has the factors that the n-th derivative puts before 1, t, ..., t^5.
_FALLING = np.array([np.ones(6), _DEGREES, _DEGREES * (_DEGREES - 1)])


@dataclass(frozen=True, eq=False)
class Spline:
    """From each of the `knots` on, one polynomial in the time since it: `(knots, 6, joints)`.

    The `lead_in` is one more, from `begin` to the first knot. It is kept apart, so that a long
    spline can be made at leisure, and joined to where the robot is at the last moment.
    """

    knots: Points
    coefficients: Array
    end: float  # of the points that were given
    begin: float
    lead_in: Array

    @classmethod
    def of(cls, points: Points, dt: float, *, is_stream: bool = False) -> Spline:
        """Before the first point and after the last, that point is held.

        In a stream, the motion coasts for a moment, in which the next point should come, and only
        then returns to the last one. Any other motion ends at rest.
        """
        last = points.point(-1)
        position, speed = points.states[-1, :2]
        ending = [Point(last.time, position, *(0 * np.asarray(field) for field in last[2:]))]
        if is_stream and speed.any():
            coast = max(_COAST, 5 * dt)
            ending = [
                last,
                Point(last.time + coast, position + coast * speed, speed),
                Point(last.time + coast + _RETURN, position, 0 * speed),
            ]
        knots = points[:-1].followed_by(Points.of(ending))
        coefficients = np.concatenate([_hermite(knots), _constant(position)[None]])
        return cls(knots, coefficients, last.time, knots.times[0], _constant(knots.positions[0]))

    @classmethod
    def through(cls, points: Sequence[Point], dt: float) -> Spline:
        """The first point is where the robot is."""
        return cls.of(Points.of(points[1:]), dt).entered_from(points[0], dt, np.array(np.inf))

    def entered_from(self, start: Point, dt: float, top_speed: Array) -> Spline:
        """Lead in to the first point that is a sample away or more. If that is a leap, it waits."""
        soonest = start.time + dt
        first = int(np.searchsorted(self.knots.times, min(soonest, self.end)))
        target = self.knots.point(first)
        lead = Points.of([start, target._replace(time=max(target.time, soonest))])
        lead = without_leaps(lead, top_speed, from_robot=True)
        delay = float(lead.times[1] - target.time)
        knots = self.knots[first:].delayed(delay)
        return Spline(
            knots, self.coefficients[first:], self.end + delay, start.time, _hermite(lead)[0]
        )

    def delayed(self, seconds: float) -> Spline:
        knots = self.knots.delayed(seconds)
        return replace(self, knots=knots, end=self.end + seconds, begin=self.begin + seconds)

    @property
    def at_rest(self) -> float:
        """The time from which it stands still."""
        return float(self.knots.times[-1])

    def at(self, times: Array, derivative: int = 0) -> Array:
        """Rows of positions, or of their first or second derivatives."""
        piece = np.searchsorted(self.knots.times, times, "right") - 1
        starts, coefficients = self.knots.times[piece], self.coefficients[piece]
        starts[piece < 0], coefficients[piece < 0] = self.begin, self.lead_in
        powers = np.vander(times - starts, 6 - derivative, increasing=True)
        weights = powers * _FALLING[derivative, derivative:]
        return np.asarray(np.einsum("tk,tkj->tj", weights, coefficients[:, derivative:]))

    def state(self, time: float) -> Point:
        return Point(time, *(self.at(np.array([time]), n)[0] for n in range(3)))


def braking(start: Point, acceleration: Array, dt: float) -> Spline:
    """To rest, at a constant deceleration."""
    time, y, speed = start.time, np.asarray(start.positions), np.asarray(start.velocities)
    seconds = max(_BRAKING, float(np.max(np.abs(speed) / acceleration)))
    return Spline.through(
        [Point(time, y, speed), Point(time + seconds, y + speed * seconds / 2, 0 * y)], dt
    )


def travel(start: Point, goal: Array, speed: Array, acceleration: Array, dt: float) -> Spline:
    """To a set-point, by a quintic that keeps to this speed and this acceleration."""
    seconds, zero = ease_duration(goal - start.positions, speed, acceleration), 0 * goal
    turning = 4 * np.abs(start.velocities) / acceleration
    end = start.time + float(np.max([seconds, turning]))
    return Spline.through([start, Point(end, goal, zero, zero)], dt)


def _constant(position: Array) -> Array:
    return np.outer(_DEGREES == 0, position)


def _hermite(points: Points) -> Array:
    """Between each two points a line, a cubic or a quintic, by what both carry."""
    orders = np.minimum(points.orders[:-1], points.orders[1:])
    coefficients = np.zeros((len(orders), 6, points.states.shape[2]))
    for order in np.unique(orders):
        pieces, terms = np.flatnonzero(orders == order), 2 * order
        # In a time that runs from 0 to 1, the conditions at both ends are the same for each piece.
        at_end = _FALLING[:order, :terms]
        conditions = np.vstack([at_end * np.eye(order, terms), at_end])
        scales = np.vander(np.diff(points.times)[pieces], terms, increasing=True)[:, :, None]
        ends = [points.states[k, :order] * scales[:, :order] for k in (pieces, pieces + 1)]
        coefficients[pieces, :terms] = np.linalg.inv(conditions) @ np.hstack(ends) / scales
    return coefficients
