"""joint_trajectory_controller as it behaves from Jazzy on. It shares no code with the package.

A point is a time and rows of positions, velocities, accelerations and efforts, of which all but the
first may be None. Tolerances are of positions alone.
"""

import bisect
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

SUCCESSFUL, INVALID_GOAL, PATH_TOLERANCE_VIOLATED, GOAL_TOLERANCE_VIOLATED = 0, -1, -4, -5
CANCELLED, REJECTED = "cancelled", "rejected"
_STOPPED = 0.01  # its default tolerance on the speed at the goal


class Point(NamedTuple):
    time: float
    positions: np.ndarray
    velocities: np.ndarray = None
    accelerations: np.ndarray = None
    efforts: np.ndarray = None


@dataclass(eq=False)
class Goal:
    """`result` becomes a code, or says that it was cancelled or rejected."""

    path: float = np.inf
    goal: float = np.inf
    grace: float = 0.0
    result: object = None
    ended: float = field(default=np.nan)


class TrajectoryController:
    """`desired` is its set-point, as its state has it. `speed` is the speed factor."""

    def __init__(self, joints, y, *, from_desired=False, allows_partial=True, on_efforts=False):
        self.joints, self.speed, self.refusals, self.time = list(joints), 1.0, [], 0.0
        self._from_desired, self._allows_partial = from_desired, allows_partial
        self._on_efforts, self._goal, self._tolerances = on_efforts, None, Goal()
        zeros = np.zeros(len(y))
        self._measured = Point(0.0, np.array(y), zeros)
        self.desired = Point(0.0, np.array(y), zeros, zeros, zeros)
        self._hold()

    def receive(self, names, stamp, points):
        """A message on its topic. It does not end a goal, which goes on along the new one."""
        if reason := self._refusal(names, stamp, points):
            self.refusals.append(reason)
            return False
        self._new, self._is_holding = (stamp, [self._whole(names, p) for p in points]), False
        return True

    def send_goal(self, goal, names, stamp, points):
        if not self.receive(names, stamp, points):
            goal.result = REJECTED
            return
        self._end(INVALID_GOAL)
        self._goal = self._tolerances = goal

    def cancel(self, goal):
        if goal is self._goal:
            self._end(CANCELLED)
            self._hold()

    def update(self, time, y, velocity):
        """One control cycle. Gives the set-point."""
        period, self.time, self._measured = time - self.time, time, Point(time, y, velocity)
        if self._new:
            (stamp, self._points), self._new, self._clock = self._new, None, time
            self._start, self._times = stamp or time, [point.time for point in self._points]
            before = self.desired if self._from_desired else self._measured
            if before.accelerations is None:
                before = before._replace(accelerations=0 * y)
            self._before = before._replace(time=time - self._start)
        else:
            self._clock += period * self.speed
        elapsed = self._clock - self._start
        self.desired = self._sample(elapsed)
        if not self._is_holding:
            self._judge(np.abs(self.desired.positions - y).max(), velocity, elapsed)
        return self.desired

    def _judge(self, error, velocity, elapsed):
        allowed, overtime = self._tolerances, elapsed - self._times[-1]
        has_arrived = error <= allowed.goal
        if self._on_efforts:
            has_arrived = has_arrived and np.abs(velocity).max() <= _STOPPED
        if overtime < 0 and error > allowed.path:
            self._end(PATH_TOLERANCE_VIOLATED)
            self._hold()
        elif overtime >= 0 and has_arrived and self._goal:
            self._end(SUCCESSFUL)
            self._new, self._is_holding = (0.0, [self._points[-1]._replace(time=0.0)]), True
        elif overtime > allowed.grace > 0 and not has_arrived:
            self._end(GOAL_TOLERANCE_VIOLATED)
            self._hold()

    def _end(self, result):
        if self._goal:
            self._goal.result, self._goal.ended = result, self.time
        self._goal = None

    def _hold(self):
        self._new, self._is_holding = (0.0, [Point(0.0, self._measured.positions)]), True

    def _refusal(self, names, stamp, points):
        if not points or not set(names) <= set(self.joints):
            return "no points, or unknown joints"
        speed = points[-1].velocities
        broken = {
            "some joints only": len(names) < len(self.joints) and not self._allows_partial,
            "times do not rise": (np.diff([point.time for point in points]) <= 0).any(),
            "already past": stamp and stamp + points[-1].time < self.time,
            "ends in motion": speed is not None and np.abs(speed).max() > 1.2e-7,
            "efforts": points[0].efforts is not None and not self._on_efforts,
        }
        return next((rule for rule, applies in broken.items() if applies), "")

    def _whole(self, names, point):
        """In its own order. A joint that is left out stays at its command."""
        held = self._measured if self._on_efforts else self.desired
        rows = []
        for n, values in enumerate(point[1:]):
            rows.append(None if values is None else (n == 0) * np.array(held.positions))
            if values is not None:
                rows[-1][[self.joints.index(name) for name in names]] = values
        return Point(point.time, *rows)

    def _sample(self, time):
        k = bisect.bisect_right(self._times, time)
        zeros = 0 * self._measured.positions
        if k == len(self._points):
            rows = (zeros if row is None else row for row in self._points[-1][1:])
            return Point(time, *rows)
        a, b = self._points[k - 1] if k else self._before, self._points[k]
        T, t, way = b.time - a.time, time - a.time, b.positions - a.positions
        c = [a.positions, way / T, zeros, zeros, zeros, zeros]
        if a.velocities is not None and b.velocities is not None:
            v0, v1 = a.velocities, b.velocities
            c[1:4] = v0, (3 * way - (2 * v0 + v1) * T) / T**2, (-2 * way + (v0 + v1) * T) / T**3
            if a.accelerations is not None and b.accelerations is not None:
                a0, a1 = a.accelerations * T**2, b.accelerations * T**2
                c[2] = a.accelerations / 2
                c[3] = (20 * way - (12 * v0 + 8 * v1) * T - 3 * a0 + a1) / (2 * T**3)
                c[4] = (-30 * way + (16 * v0 + 14 * v1) * T + 3 * a0 - 2 * a1) / (2 * T**4)
                c[5] = (12 * way - 6 * (v0 + v1) * T - a0 + a1) / (2 * T**5)
        powers = [
            [1, t, t**2, t**3, t**4, t**5],
            [0, 1, 2 * t, 3 * t**2, 4 * t**3, 5 * t**4],
            [0, 0, 2, 6 * t, 12 * t**2, 20 * t**3],
        ]
        has_efforts = a.efforts is not None and b.efforts is not None
        efforts = a.efforts + (b.efforts - a.efforts) * t / T if has_efforts else zeros
        return Point(time, *np.dot(powers, c), efforts)
