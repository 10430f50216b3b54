"""The reference in force: a set-point, a motion, or holding still.

Its clock counts samples, so that the jitter of their arrival never enters a motion.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...arguments import Array
from ...design.design import Design
from ...errors import DdrepError
from ...law.pilot import Pilot
from ..config.kinds import POSITION, VELOCITY, joint_of, kind_of
from ..config.settings import Settings
from .goal import INVALID_GOAL, SUCCESSFUL, Goal
from .motion import Motion, Point, Trajectory, checked

_BRAKING = 0.25  # seconds in which a cancelled motion comes to rest
_MOST_ROWS = 250
_SMOOTHING = 4  # samples over which measured velocities are differenced
_ARRIVED = 0.01  # per second: the planned speed below which a motion is over


class Aim:
    """A joint's position outputs follow a motion, and its velocity outputs the motion's speed."""

    def __init__(self, settings: Settings) -> None:
        outputs = settings["outputs"]
        self.joints = list(dict.fromkeys(map(joint_of, outputs)))
        self._settings, self._time, self._dt = settings, 0.0, 0.0
        self._joint = [self.joints.index(joint_of(name)) for name in outputs]
        self._is_speed = np.array([kind_of(name) == VELOCITY for name in outputs])
        self._stops = self._is_speed  # the outputs that are zero when the robot holds still
        self._target: Array | Motion | None = None
        self._written = np.array(settings["reference"]) if settings["reference"] else None
        # As a first reference, the operating point suits a robot whose rest says no more.
        holds = {POSITION, VELOCITY} & {*settings.kinds} or np.any(settings.gains)
        self._at_operating_point = settings.passive or not holds
        self._expires, self._held_back_until = math.inf, -math.inf
        self._goal: Goal | None = None
        self._recent: deque[Array] = deque(maxlen=2 * _SMOOTHING + 1)
        self._pilot: Pilot | None = None

    @property
    def is_held_back(self) -> bool:
        """Whether the limits have slowed a motion in the last two seconds."""
        return self._time < self._held_back_until

    def set_point(self, values: list[float]) -> None:
        """Take a set-point, or raise and change nothing."""
        self._settings.check_reference(values)
        self._replace(np.array(values), self._time, "A set-point replaced it.")

    def prepare(self, trajectory: Trajectory, since_tick: float = 0.0) -> Motion:
        """The motion for a trajectory, or raises with the reason against it.

        It arrives `since_tick` seconds after the latest sample was measured.
        """
        points = checked(trajectory, self.joints)
        if self._pilot is None:
            raise DdrepError("No design is running. Call ddrep/start, and wait for `running`.")
        outputs = np.array([point.positions for point in points])[:, self._joint]
        low, high = self._settings.limits.outputs(len(self._joint))
        for _, i in np.argwhere(((outputs < low) | (outputs > high)) & ~self._is_speed):
            name = self._settings["outputs"][i]
            raise DdrepError(f"It takes {name} outside [{low[i]:g}, {high[i]:g}]. Keep it inside.")
        if trajectory.delay is None:
            since_tick = min(max(since_tick, 0.0), self._dt)
        now = self._time + since_tick
        points = [point._replace(time=now + point.time) for point in points]
        if len(points) == 1 and trajectory.delay is None:
            points[0] = self._in_step(points[0])
        return Motion.through([self._state(self._pilot, points[0]), *points], self._dt)

    def follow(self, motion: Motion, goal: Goal | None = None) -> None:
        self._replace(motion, motion.end, "A newer trajectory replaced it.")
        self._goal = goal

    def cancel(self, goal: Goal) -> None:
        """Brake to a stop, if this goal is the one being followed."""
        if goal is self._goal and isinstance(self._target, Motion):
            time, y, speed, _ = self._target.state(self._time + self._dt)
            stop = Point(time + _BRAKING, y + np.asarray(speed) * _BRAKING / 2, np.zeros(len(y)))
            self._end_goal(SUCCESSFUL, "Cancelled.")
            self._target = Motion.through([Point(time, y, speed), stop], self._dt)

    def forget(self) -> None:
        """The design has lost the robot. The next one holds still until a new reference comes."""
        self._end_goal(INVALID_GOAL, "The design is no longer running.")
        self._target, self._expires, self._pilot = None, math.inf, None
        self._at_operating_point = self._settings.passive

    def take_over(self, y: Array, design: Design) -> None:
        if {*self._settings.kinds} == {VELOCITY}:
            self._stops = self._is_speed | (_settles(design) & self._is_unnamed())
        if self._target is None and self._written is not None:
            self._target = self._written
        elif self._target is None and not self._at_operating_point:
            self._hold(y)

    def advance(self, dt: float, y: Array, pilot: Pilot | None) -> list[float]:
        """Move on to the sample t that measured y. Gives the rows r(t + 1), ..., end to end."""
        self._time, self._dt, self._pilot = self._time + dt, dt, pilot
        self._recent.append(y)
        if self._time > self._expires:
            self._end_goal(INVALID_GOAL, "It timed out.")
            self._target, self._expires, self._at_operating_point = None, math.inf, False
            if pilot:
                self._hold(y)
        if isinstance(self._target, Motion) and pilot:
            self._judge(self._target, pilot)
        if not isinstance(self._target, Motion):
            return [] if self._target is None else self._target.tolist()
        motion, left = self._target, math.ceil((self._target.starts[-1] - self._time) / dt)
        rows = max(min(left + 2, pilot.preview + 1 if pilot else 2, _MOST_ROWS), 2)
        times = self._time + dt * np.arange(1, rows + 1)
        values = motion.at(times)[:, self._joint]
        if self._is_speed.any():
            values = np.where(self._is_speed, motion.at(times, 1)[:, self._joint], values)
        return list(values.ravel().tolist())

    def _replace(self, target: Array | Motion, end: float, why: str) -> None:
        self._end_goal(INVALID_GOAL, why)
        timeout = self._settings["reference_timeout"] or math.inf
        self._target, self._written, self._expires = target, None, end + timeout

    def _hold(self, y: Array) -> None:
        self._target = np.where(self._stops, 0.0, y)

    def _is_unnamed(self) -> Array:
        return np.array([not kind_of(name) for name in self._settings["outputs"]])

    def _by_joint(self, y: Array, rate: Array) -> tuple[Array, Array]:
        """Each joint's position and velocity, from the outputs and their rates."""
        position, velocity = np.full((2, len(self.joints)), np.nan)
        for i in np.argsort(self._is_speed):
            j = self._joint[i]
            position[j], velocity[j] = (position[j], y[i]) if self._is_speed[i] else (y[i], rate[i])
        return position, velocity

    def _state(self, pilot: Pilot, first: Point) -> Point:
        """Where a new motion starts: on the old one, or else where the plan is."""
        time = self._time + self._dt  # the command up to then is already planned
        if isinstance(self._target, Motion):
            return self._target.state(time)
        position, velocity = self._by_joint(pilot.planned, pilot.planned_rate)
        position = np.where(np.isnan(position), first.positions, position)
        return Point(time, position, velocity, 0 * velocity)

    def _in_step(self, point: Point) -> Point:
        """A streamed point, retimed onto the motion before it: its arrival has jitter."""
        speed = np.asarray(point.velocities)
        if (
            not isinstance(self._target, Motion)
            or not speed.any()
            or point.time > self._target.starts[-1]
        ):
            return point
        ahead = point.positions - self._target.at(np.array([point.time]))[0]
        shift = float(ahead @ speed / (speed @ speed))
        return point._replace(time=point.time + 0.9 * shift) if abs(shift) < 2 * self._dt else point

    def _judge(self, motion: Motion, pilot: Pilot) -> None:
        if pilot.limited:
            self._held_back_until = self._time + 2.0
        if self._goal is None or len(self._recent) <= 2 * _SMOOTHING:
            return
        old, middle, new = (self._recent[k * _SMOOTHING] for k in range(3))
        span = _SMOOTHING * self._dt
        curve = (new - 2 * middle + old) / span**2
        position, velocity = self._by_joint(new, (new - middle) / span + curve * span / 2)
        actual = np.array([position, velocity, self._by_joint(curve, curve)[0]])
        desired = np.array(motion.state(self._time)[1:])
        arrived = not pilot.limited and np.abs(pilot.planned_rate).max() < _ARRIVED
        if result := self._goal.judge(self._time - motion.end, desired, actual, bool(arrived)):
            self._end_goal(*result)
            if result[0] != SUCCESSFUL:
                self._hold(new)

    def _end_goal(self, code: int, sentence: str) -> None:
        goal, self._goal = self._goal, None
        if goal:
            goal.finish(code, sentence)


def _settles(design: Design) -> Array:
    """Which outputs a steady input leaves steady. Under velocity commands, those are speeds."""
    model = design.model.for_control
    response = model.standardised.response(np.exp(1j * model.dt * np.array([0.1, 0.5])))
    slow, fast = np.linalg.norm(response, axis=2)
    return np.asarray(slow < 1.5 * fast)
