"""Where a command can come from. At every switch, the next source starts from the measurement."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...arguments import Array
from ...motion.limits import Limits
from ..config.joints import LEAD, VELOCITY
from ..events import Entry
from ..gate import Shared
from .followers import Follower
from .hold import Hold
from .recorder import Recorder
from .supervision import Supervision

_RECENT = 10  # samples over which an experiment's commands are averaged...
_OUTLYING = 0.02  # ...each taken as at most this share of the range from their mean


class CommandSource(Protocol):
    limits: Limits

    def enter(self, y: Array, u: Array) -> None:
        """Take the robot at y. u is what the last source says would keep it there."""

    def command(self, y: Array, elapsed: float) -> Array:
        """For a measurement that is `elapsed` seconds after the last; 0 between samples."""

    def holding(self, y: Array, applied: Array) -> Array:
        """The command that would keep the robot at y."""


class Blind:
    """While there are no samples: the hold, without its feedback.

    While a design is in charge the gap is only bridged, by what holds the robot where it is.
    """

    def __init__(self, shared: Shared, hold: Hold) -> None:
        self._shared, self._hold, self.limits = shared, hold, hold.limits
        self._bridging = hold.level

    def enter(self, y: Array, u: Array) -> None:
        self._hold.enter(y, u)
        self._bridging = np.where(self._shared.joints.commands == VELOCITY, self._hold.level, u)

    def command(self, y: Array, elapsed: float) -> Array:
        return self._bridging if self._shared.machine.in_charge else self._hold.level

    def holding(self, y: Array, applied: Array) -> Array:
        return self._hold.followed()


class Excitation:
    """The logger's offer, on top of the starter at its full gains, or of the baseline.

    The mean command is what holds the robot afterwards, so a swing must not get into it.
    """

    def __init__(
        self,
        shared: Shared,
        under: CommandSource,
        hold: Hold,
        recorder: Callable[[], Recorder | None],
    ) -> None:
        self.under, self._hold, self._recorder = under, hold, recorder
        self.limits, self._mean = shared.settings.design_limits, hold.level
        self._span = np.ptp(self.limits.inputs(len(hold.level)), axis=0)

    def enter(self, y: Array, u: Array) -> None:
        self.under.enter(y, u)
        self._mean = u

    def command(self, y: Array, elapsed: float) -> Array:
        is_held, recorder = self.under is self._hold, self._recorder()
        assert recorder
        under = self._hold.feedback(is_excited=True) if is_held else self.under.command(y, elapsed)
        wanted = under + recorder.offer
        most = _OUTLYING * self._span
        self._mean = self._mean + np.clip(wanted - self._mean, -most, most) / _RECENT
        return np.asarray(wanted)

    def holding(self, y: Array, applied: Array) -> Array:
        if self.under is not self._hold:
            return applied
        return np.where(self._hold.has_starter, self._mean, self._hold.followed())


class Piloting:
    """A design. A set-point stops advancing once it leads its joint by more than the plan's does.

    So against a speed slider, a brake or a controller that is off, it stays near the joint.
    """

    def __init__(self, shared: Shared, entry: Entry, follower: Follower) -> None:
        self.entry, self.follower = entry, follower
        self.supervision = Supervision(entry.design, shared.settings.limits, follower)
        joints, m = shared.joints, len(entry.design.inputs)
        self.limits = entry.design.limits
        self._inputs, self._outputs = [*joints.shown_by], [*joints.shown_by.values()]
        span = np.ptp(shared.settings.limits.inputs(m), axis=0)[self._inputs]
        self._leash = LEAD * np.minimum(joints.size[self._outputs], span)
        self.is_leashed, self._last = False, np.zeros(m)

    def enter(self, y: Array, u: Array) -> None:
        """The follower has followed the robot all along, and its plan rests where that is."""
        self._last = u

    def command(self, y: Array, elapsed: float) -> Array:
        pilot, (command, correction) = self.follower.pilot, self.follower.offer
        assert pilot
        wanted = command - correction + pilot.reaction(y)
        if self._inputs:
            centre = pilot.feedforward[self._inputs] + pilot.error(y)[self._outputs]
            last, asked = self._last[self._inputs], wanted[self._inputs]
            low, high = (
                np.minimum(centre - self._leash, last),
                np.maximum(centre + self._leash, last),
            )
            wanted[self._inputs] = allowed = np.clip(asked, low, high)
            self.is_leashed, self._last = bool((allowed != asked).any()), wanted
        return np.asarray(wanted)

    def holding(self, y: Array, applied: Array) -> Array:
        assert self.follower.pilot
        return self.follower.pilot.holding(y, self.supervision.effort)
