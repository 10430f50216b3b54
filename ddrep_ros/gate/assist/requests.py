"""From what the user asks for to the rows of a reference."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...assist.experiment import pace
from ...errors import DdrepError
from ...motion.limits import Limits
from ...motion.spline import Spline, travel
from ...motion.waypoints import Point, Points, Waypoints, checked, without_leaps
from ..config.joints import Joints
from .flight import SETTLING

# Seconds from a request: to where it can first differ from what the controller already has, and
# to its start. The time between is for a correction that has to come before the motion.
_SPLICE, NOTICE = 0.05, 0.15
_BRIEF = 0.25  # seconds: a trajectory that is no longer is a piece of a stream
_LONGEST = 600.0  # seconds
_BRISK = 1.0  # a reach at which the experiment has its full pace


class Request(NamedTuple):
    """`path` is the user's motion, on the robot's clock. Nothing moves for `slack` seconds."""

    path: Spline
    origin: float
    rows: Array
    slack: float


class Requests:
    """Each starts from the last request while that runs, and else from the measurement."""

    def __init__(self, joints: Joints, limits: Limits) -> None:
        self._joints, count = joints, len(joints.names)
        self.speed, self.acceleration = pace(limits, np.minimum(joints.size / 2, _BRISK))
        self._top = np.where(np.isfinite(limits.rates(count)), limits.rates(count), self.speed)
        self.last: Request | None = None
        self._streamed = Point(-math.inf, ())

    def set_point(self, values: list[float], y: Array, now: float, dt: float) -> Request:
        start, goal = self._state(y, now + _SPLICE), np.array(values)
        goal += self._joints.nearest_turn(goal, start.positions)
        return self._sampled(travel(start, goal, self.speed, self.acceleration, dt), now, dt)

    def trajectory(self, trajectory: Waypoints, y: Array, now: float, dt: float) -> Request:
        """A stamp that leaves less than the notice is put off, unless it is already past."""
        stamp, start = trajectory.stamp or now, self._state(y, now + _SPLICE)
        stamp = max(stamp, now + NOTICE) if stamp > now - _SPLICE else stamp
        points = self._points(trajectory._replace(stamp=stamp), start, now)
        if points[0].time > now + NOTICE + dt and not np.any(start.velocities):
            start = start._replace(time=now + NOTICE)
        led_in = Points.of([start, *points])
        if without_leaps(led_in, self._top, from_robot=True).times[-1] > led_in.times[-1]:
            led_in = without_leaps(led_in, self.speed, from_robot=True)
        path = Spline.through([*led_in], dt)
        return self._sampled(path, stamp - dt * math.ceil((stamp - now) / dt - 1e-6), dt)

    def stream(self, trajectory: Waypoints, y: Array, now: float) -> list[Point]:
        """The points, if this is a piece of a stream, and no leap from the last piece."""
        is_under_way = now < self._streamed.time + _BRIEF
        start = Point(now, np.asarray(self._streamed.positions) if is_under_way else y)
        given = self._points(trajectory, start, now)
        points = [*without_leaps(Points.of([start, *given]), self._top, from_robot=True)[1:]]
        if points[-1].time >= min(now + _BRIEF, given[-1].time + _SPLICE):
            return []
        self._streamed = points[-1]
        return points

    def _points(self, trajectory: Waypoints, start: Point, now: float) -> list[Point]:
        points = checked(trajectory, self._joints.names, now)
        points = points.displaced(self._joints.nearest_turn(points.positions[0], start.positions))
        self._joints.check_inside(points.positions)
        return [*points.delayed(now)]

    def _state(self, y: Array, time: float) -> Point:
        if self.last and time < self.last.path.end + SETTLING:
            return self.last.path.state(max(time, self.last.path.begin))._replace(time=time)
        return Point(time, y, 0 * y, 0 * y)

    def _sampled(self, path: Spline, origin: float, dt: float) -> Request:
        if path.end - origin > _LONGEST:
            raise DdrepError(f"It lasts over {_LONGEST:g} s. Send it in parts.")
        times = origin + dt * np.arange(math.ceil((path.end + SETTLING - origin) / dt) + 1)
        rows, before = path.at(np.maximum(times, path.begin)), times < path.begin
        is_moving = np.any(path.state(path.begin).velocities)
        if self.last and is_moving:
            rows[before] = self.last.path.at(np.maximum(times[before], self.last.path.begin))
        self._joints.check_inside(rows)
        still = np.argmax(np.abs(rows - rows[0]).max(axis=1) > 1e-3 * self._joints.size.min())
        return Request(
            path, origin, rows, math.inf if is_moving else max(still * dt - _SPLICE, _SPLICE)
        )
