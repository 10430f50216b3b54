"""How the robot rests while no design drives it.

A baseline or the starter holds it, if there is one. Otherwise it gets the `safe_input` that the
user wrote. Without that, a position stays where the robot is, a velocity ramps to zero, and
anything else is zero.
"""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from ..signals.starter import Starter
from .config.kinds import POSITION, VELOCITY
from .config.settings import Settings

_STOPPING = 0.5  # seconds from full speed to zero, for a velocity with no input_rate


class Resting:
    """`level` is the command at rest, apart from feedback. Until `is_awake`, nothing is sent."""

    def __init__(self, settings: Settings) -> None:
        kinds, written = np.array(settings.kinds), settings["safe_input"]
        self._written = np.array(written) if written else None
        self._gains, self._measured_by = settings.gains, settings.measured_by
        self._held = np.any(self._gains, axis=0)
        self._stays = self._held | ((kinds == POSITION) & (not written))
        self._names = settings["inputs"]
        self._low, self._high = low, high = settings.limits.inputs(len(kinds))
        rates = settings.limits.rates(len(kinds))
        ramps = (kinds == VELOCITY) & (not written) & ~self._held & np.isinf(rates)
        self._slope = np.where(ramps, np.maximum(high, -low) / _STOPPING, np.inf)
        self.rates = np.minimum(rates, self._slope)  # at which it comes to rest
        self.level: Array = np.array(written or np.zeros(len(kinds)))
        self._starter = Starter(self.level, *self._gains)
        self._first: Array | None = None  # the reading, for as long as it has never changed
        self._has_changed = False
        self._by_itself = bool(written or settings["baseline"] or self._held.any())
        # A position cannot be approached at input_rate before it is known where the robot stands.
        self._needs_pose = any(np.isfinite(rates[i]) or not written for i in self._measured_by)
        self.is_awake = self._by_itself and not (self._needs_pose or self._held.any())

    def hindrance(self, y: Array) -> str:
        """Why a position cannot be held where it stands, or nothing."""
        for i, output in self._measured_by.items():
            if self._written is None and not self._low[i] <= y[output] <= self._high[i]:
                return f"{self._names[i]} to stand within its limits, and not at {y[output]:.4g}"
        return ""

    def wake(self, y: Array, asked: bool) -> Array | None:
        """Begin to command, if it is time. Gives the command that the robot then stands at.

        Some drivers publish zeros before their first true reading, so zeros wait for a start.
        """
        if not asked and not (self._by_itself and (y.any() or not self._needs_pose)):
            return None
        self.is_awake, standing = True, self.level.copy()
        for i, output in self._measured_by.items():
            standing[i] = y[output]
        self.hand_over(np.where(self._held, self.level, standing))
        return standing

    def hand_over(self, holding: Array) -> None:
        """Take the robot where it is, from whatever drove it. `holding` would keep it there."""
        self.level = np.where(self._stays, holding, self.level)
        self._starter = Starter(self.level, *self._gains)

    def command(self, y: Array, applied: Array, elapsed: float) -> Array:
        if not self._has_changed:  # a first reading may be a placeholder, and no pose to hold
            self._has_changed = self._first is not None and not np.array_equal(y, self._first)
            self._first, self._starter = y, Starter(self.level, *self._gains)
        return self._ramped(self._starter.step(y, elapsed), applied, elapsed)

    def blind(self, applied: Array, elapsed: float) -> Array:
        """The command with no measurement and no baseline. The starter later holds a new pose."""
        self._starter = Starter(self.level, *self._gains)
        level = self.level if self._written is None else self._written
        return self._ramped(level, applied, elapsed)

    def describe(self) -> str:
        """What the robot will be sent at the start."""
        values = ["where it stands" if stays else "0" for stays in self._stays]
        return ", ".join(
            f"{name} = {value}" for name, value in zip(self._names, values, strict=True)
        )

    def _ramped(self, wanted: Array, applied: Array, elapsed: float) -> Array:
        step = self._slope * max(elapsed, 1e-9)
        return np.asarray(np.minimum(np.maximum(wanted, applied - step), applied + step))
