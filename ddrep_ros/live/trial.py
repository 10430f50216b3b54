"""The supervised trial of a design on the robot."""

from __future__ import annotations

import math

import numpy as np

from ..design.design import Design
from ..signals.excitation import excitation
from ..signals.limits import Limits

_PROBE = 0.25  # of the experiment's input
_SATURATED = 0.3  # share of the trial
_SWING = 0.1  # of half the input's range...
_NOISE = 5.0  # ...or this many times the predicted noise, if that is more
_SWINGS = 4
_LEAST_SAMPLES = 100


class Trial:
    """A small probe in the first half shows whether the robot answers as its model does.

    After it the loop has to calm down: swings of a command in the last 40% are oscillation.
    """

    def __init__(self, design: Design, limits: Limits, duration: float) -> None:
        m = len(design.inputs)
        self.length = max(round(duration / design.dt), _LEAST_SAMPLES)
        self.done = 0
        self._names, self._saturated = design.inputs, 0
        low, high = limits.inputs(m)
        peak = _PROBE * np.minimum(design.model.u_scale, (high - low) / 2)
        self._probe = excitation("prbs", self.length // 2, peak, hold=2, fade=5).tolist()
        noise = np.array(design.input_noise or [0.0])
        self._swing = (2 * np.maximum(_SWING * (high - low) / 2, _NOISE * noise)).tolist()
        self._low, self._high = [math.inf] * m, [-math.inf] * m
        self._direction, self._swings = [0] * m, [0] * m

    @property
    def probe(self) -> list[float]:
        """What to add to this sample's command."""
        return self._probe[self.done] if self.done < len(self._probe) else [0.0] * len(self._names)

    def judge(self, command: list[float], saturated: bool, mismatch: float) -> str:
        """Take one sample. Gives the reason if the trial has failed, and else nothing."""
        self.done += 1
        self._saturated += saturated
        if self._saturated > _SATURATED * self.length:
            return "the inputs sit at their limits. Raise lqr.r, or move the reference nearer"
        if mismatch > 1 and self.done <= len(self._probe):
            return "the robot does not answer its inputs as the model does. Check signs, and retune"
        if self.done > 0.6 * self.length:
            for i, value in enumerate(command):
                if self._count_swings(i, value) >= _SWINGS:
                    return f"{self._names[i]} oscillates. Raise lqr.r, or lower dob.bandwidth"
        return ""

    def _count_swings(self, i: int, value: float) -> int:
        self._low[i], self._high[i] = min(self._low[i], value), max(self._high[i], value)
        rose, fell = value - self._low[i] > self._swing[i], self._high[i] - value > self._swing[i]
        if (rose and self._direction[i] <= 0) or (fell and self._direction[i] >= 0):
            self._direction[i] = 1 if rose and self._direction[i] <= 0 else -1
            self._low[i] = self._high[i] = value
            self._swings[i] += 1
        return self._swings[i]
