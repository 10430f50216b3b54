"""How the robot rests while neither a design nor a baseline drives it.

The starter holds it, if there is one. Otherwise it gets the `safe_input` that the user wrote.
Without that, a position stays where the robot is, a velocity ramps to zero, and the rest is zero.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...arguments import Array
from ...motion.starter import Starter
from ...motion.swing import Swing
from ...runs import turns
from ..config.joints import LEAD, POSITION, SIZE, VELOCITY
from ..gate import Shared

_STOPPING = 0.5  # seconds from full speed to zero, for a velocity with no input_rate
_STILL = 0.2  # seconds for which a joint has to stand, and the least that a release takes
_GIVE, _DISPLACED = 0.002, 0.008  # of a joint's size: it has given way; it is somewhere else
_AT_EASE = 0.2  # of the latency that the starter bears; a command's way back is not measured
_SWING = 0.4  # of half its range: the damping force that, to and fro, is a swing
# The longest period of a swing, in the starter's time constants. A sound starter that rings faster
# than the first has a damping ratio above 0.25, and dies out. An experiment may itself move so.
_PERIOD_AT_REST, _PERIOD_EXCITED = 4 * math.pi, 2.0


class Hold:
    """u = level + kp lead - kd y', where lead is how far the pose to hold is from the robot.

    A position input has its lead added to where the robot stands. A robot that stands away from
    its pose was put there by another, or it sags under a load. To tell which, the lead is slowly
    released: if the robot gives way, it was the lead that held it, and it comes back at once.
    """

    def __init__(self, shared: Shared) -> None:
        settings, self._shared, self._sensors = shared.settings, shared, shared.sensors
        kinds, m = shared.joints.commands, len(settings["inputs"])
        self._written = np.array(settings["safe_input"]) if settings["safe_input"] else None
        self._kp, self._kd = settings.gains
        self._starter = Starter(np.zeros(m), self._kp, self._kd, settings.limits.inputs(m))
        self.has_starter = (self._kp != 0) | (self._kd != 0)
        self._follows = (kinds == POSITION) & ~self.has_starter & (self._written is None)
        self._stays = self._follows | (self.has_starter & (kinds != VELOCITY))
        self._low, self._high = low, high = settings.limits.inputs(m)
        rates = settings.limits.rates(m)
        ramps = (kinds == VELOCITY) & (self._written is None) & ~self.has_starter & np.isinf(rates)
        self.rates = np.where(ramps, np.maximum(high, -low) / _STOPPING, rates)
        self.limits = replace(settings.limits, input_rate=self.rates)
        self.level = np.zeros(m) if self._written is None else self._written
        # The starter's own time constant, and the latency that leaves it no margin. Its loop
        # crosses over near 4 kp / kd, and each joint that is coupled to it may add as much.
        both = (self._kp != 0) & (self._kd != 0)
        self._lag = float(np.abs(self._kd[both] / self._kp[both]).max(initial=0.0))
        self.bearable = math.pi / 2 * self._lag / (4 * both.sum()) if both.any() else math.inf
        self.pace, self.has_swung, self._at_ease = 1.0, False, _AT_EASE * self.bearable
        self.enter(self._sensors.y, self.level)

    def begin_experiment(self, rest: Array) -> Starter:
        """The starter has its full gains again. The experiment feeds forward through this one."""
        self.pace, self.has_swung = 1.0, False
        self._starter = Starter(rest, self._kp, self._kd, (self._low, self._high))
        return self._starter

    def enter(self, y: Array, u: Array) -> None:
        """Take the robot where it is. u is the command that would keep it there."""
        joints, m = self._shared.joints, len(u)
        self._output = [joints.shown_by.get(i, min(i, len(y) - 1)) for i in range(m)]
        is_pose = self._follows | (self._stays & (joints.measures[self._output] == POSITION))
        size = np.minimum(joints.size[self._output], np.where(self._follows, self._span, np.inf))
        self._size = np.where(is_pose, size, np.inf)
        u = np.where(self._follows, u, u.clip(self._low, self._high))
        self.level, self._last = np.where(self._stays, u, self.level), y[self._output]
        self._behind = self._follows * (u - self._last - turns(u, self._last))
        self._away, self._shift, self._speed, self._judged = np.zeros((4, m))
        self._releasing: Array | None = None  # the shift from which the lead is being released
        self._swing, self._time = Swing(np.full(m, 2.0), 2), 0.0

    def track(self, y: Array, elapsed: float) -> None:
        """Take each measurement, whoever drives."""
        last, self._last = self._last, y[self._output]
        change = self._last - last
        if np.abs(change).max() > math.pi:
            change -= turns(self._last, last)
        self._away, self._speed = self._away + change, change / elapsed
        self._time += elapsed

    def command(self, y: Array, elapsed: float) -> Array:
        if self._shared.lacking or (self.has_starter.any() and self._sensors.unproven):
            self.enter(y, self.followed())  # there is no pose to hold yet
        elif elapsed:
            self._release(elapsed)
        leash = np.where(self._follows, LEAD * self._size, np.inf)
        self._shift = np.clip(self._shift, self._away - leash, self._away + leash)
        return self.feedback()

    def feedback(self, *, is_excited: bool = False) -> Array:
        """The command, with the pose left as it is.

        It is the damping that a delay turns into a swing. So as the latency rises, up to half of
        that is given up, which leaves the pose where it is and doubles the delay that is borne.
        """
        spare = self._at_ease / max(self._sensors.latency.seconds, 1e-9)
        starter = self._starter
        starter.relief = min(max(spare, 0.5), 1.0) * self.pace
        if is_excited:
            damping = starter.damping(self._speed)
        else:
            damping = starter.relief * starter.kd * self._speed
        if self._lag:
            self._back_off(damping, _PERIOD_EXCITED if is_excited else _PERIOD_AT_REST)
        return np.asarray(self._steady() - damping)

    def holding(self, y: Array, applied: Array) -> Array:
        return self._steady()

    def followed(self) -> Array:
        """The level, with each position carried along by as much as the robot has moved."""
        return np.asarray(self.level + self._follows * self._away)

    @property
    def _span(self) -> Array:
        return np.asarray(self._high - self._low)

    def _steady(self) -> Array:
        spring = self.pace**2 * self._kp * (self._shift - self._away)
        return np.asarray(self.level + self._follows * self._shift + spring)

    def _release(self, elapsed: float) -> None:
        moved, give = self._away - self._judged, _GIVE * self._size
        if self._releasing is None:
            is_displaced = (np.abs(moved) > _DISPLACED * self._size).any()
            if is_displaced and (self._sensors.drift(_STILL)[self._output] < give).all():
                self._releasing, self._judged = self._shift, self._away
            return
        way = np.where(np.isfinite(self._size), self._judged - self._releasing, 0.0)
        if (moved * np.sign(way) > give).any():
            self._shift, self._releasing = self._releasing, None
            self._count_as_lag(way)
            return
        step = np.abs(way) * elapsed / max(_STILL, 2 * self._lag / self.pace)
        left = self._releasing + way - self._shift
        self._shift = self._shift + np.clip(left, -step, step)
        if (np.abs(left) <= step).all():
            self._releasing = None

    def _count_as_lag(self, way: Array) -> None:
        """A servo that was behind its command, and has come this way since, only caught up.

        That lead held no load, so it is not carried along to where the robot is put next.
        """
        lag = np.clip(way, np.minimum(self._behind, 0.0), np.maximum(self._behind, 0.0))
        self._behind = self._behind - lag
        self._away, self._judged = self._away - lag, self._judged - lag

    def _back_off(self, damping: Array, period: float) -> None:
        """Hard braking to, fro and back within the period is a swing, which a delay feeds.

        At half the pace, with kd / 2 and kp / 4, the starter bears twice the delay.
        """
        by_speed = self._shared.joints.is_angle[self._output] * np.abs(self._speed) / (0.8 * SIZE)
        hardness = np.maximum(np.abs(damping) / (_SWING * self._span / 2), by_speed)
        for i in self._swing.record(self._time, np.sign(damping) * np.minimum(hardness, 1.01)):
            turns = self._swing.turns[i]
            if len(turns) == 2 and self._time - turns[0][0] < period / 2 * self._lag / self.pace:
                self.pace, self.has_swung = self.pace / 2, True
                self.bearable = min(self.bearable, self._sensors.latency.seconds / 2)
                self._swing = Swing(np.full(len(damping), 2.0), 2)
                return
