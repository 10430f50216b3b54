"""Where the robot's own controller is. Its state tells, or else a fresh measurement."""

from __future__ import annotations

import math

import numpy as np

from ...arguments import Array
from ...motion.waypoints import Point, Waypoints
from ..config.joints import LEAD
from ..events import ControllerState
from ..gate import Shared

_STILL = 0.002  # of a joint's size: in half a second, a robot at rest moves by less
_NEVER = 1e8  # seconds


class Controller:
    """`target` is where its last trajectory ends, if that is known."""

    def __init__(self, shared: Shared) -> None:
        self._shared, self._sensors, self._joints = shared, shared.sensors, shared.joints
        self._states: list[ControllerState] = []  # the last two
        self.target: Array | None = None
        self._ends = self.measured_at = -math.inf
        self._is_halted, self._has_rested = True, False

    @property
    def now(self) -> float:
        """On the clock of the measurements' stamps, which is the controller's."""
        return self._shared.watchdog.now - self._sensors.latency.offset

    @property
    def state(self) -> ControllerState | None:
        return self._states[-1] if self._states and self._is_fresh(self._states[-1].stamp) else None

    @property
    def speed(self) -> float:
        """Its speed factor."""
        return self.state.speed if self.state else 1.0

    @property
    def set_point(self) -> Array | None:
        """Where it holds the robot while it rests, on the turn of the measurements."""
        held = self.state.set_point if self.state else self.target
        return None if held is None else held + self._joints.nearest_turn(held, self._sensors.y)

    @property
    def is_at_rest(self) -> bool:
        """Whether it has played all that it was sent. The robot may still be catching up."""
        if self.now < self._ends or not self._is_fresh(self.measured_at):
            return False
        if self.state:
            first, last = self._states[0].set_point, self._states[-1].set_point
            return bool(np.abs((last - first) / self._joints.size).max() < _STILL / 100)
        return self.is_still or self._is_near()

    @property
    def is_still(self) -> bool:
        """Whether the robot is."""
        is_calm = (self._sensors.drift(0.5) <= _STILL * self._joints.size).all()
        return bool(is_calm) and self._is_fresh(self.measured_at)

    @property
    def needs_halting(self) -> bool:
        """Whether the robot may yet move by what it was sent: now, or once it is let go."""
        if self._is_halted:
            return False
        return not self.is_at_rest or (self.set_point is not None and not self._is_near())

    def hear(self, state: ControllerState) -> bool:
        """Whether it has just begun a motion that did not come from us."""
        self._states, had_rested = [*self._states[-1:], state], self._has_rested
        if self._is_fresh(self.measured_at):
            self._has_rested = self.is_at_rest and state.speed == 1 and self.now > self._ends + 1
        return had_rested and not self._has_rested and state.speed == 1

    def sent(self, waypoints: Waypoints) -> None:
        (names, points, stamp), self._has_rested = waypoints, False
        self._is_halted = False
        self._ends, self.target = (stamp or self.now) + points.times[-1], None
        if sorted(names) == sorted(self._joints.names):
            self.target = points.positions[-1, [names.index(name) for name in self._joints.names]]

    def halted(self, is_sure: bool = True) -> None:
        """It holds the robot wherever that was. Or else it may still play an earlier trajectory."""
        self._ends, self.target, self._is_halted = self.now, None, is_sure
        self._has_rested = False

    def hold(self) -> Waypoints:
        """A trajectory that stops it, whatever its speed factor and however old our measurement.

        It leads in to a point from where it knows itself to be. So a point that is never due holds
        it there. Only a robot that is seen to stand still is sent its own position.
        """
        seconds = self._sensors.sampler.dt if self.is_still else _NEVER
        return Waypoints.of(self._joints.names, [Point(seconds, self._sensors.y)])

    def _is_near(self) -> bool:
        held, allowed = self.set_point, LEAD * self._joints.size
        return held is not None and bool((np.abs(held - self._sensors.y) <= allowed).all())

    def _is_fresh(self, stamp: float) -> bool:
        return abs(self.now - stamp) < self._sensors.sampler.timeout
