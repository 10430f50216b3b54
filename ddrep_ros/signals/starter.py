"""The starter: a soft PD that holds a robot while nothing better is known."""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from ..specifications import LASTING, LITTLE, MUCH, NOISE, STEADY
from .trajectory import turns

_LEAST = 0.3  # share of the damping that always stays


def governed(level: Array, strain: Array | float, patience: float) -> Array:
    """How an experiment backs off: fast while the strain is above 1, and slowly back up to 1."""
    lowered = level * (1 - np.minimum(strain**2 / patience, MUCH))
    raised = level + LITTLE * (level + LITTLE**2) / patience
    return np.where(strain > 1, lowered, np.minimum(raised, 1.0))


class Damper:
    """A joint that flexes, has backlash or answers late is set ringing by its own damping.

    So it gets only a `share` of that, which backs off while it rings.
    """

    def __init__(self, half_range: Array) -> None:
        self._calm, self.share = NOISE * half_range, np.ones(len(half_range))
        self._last, self._ringing = np.zeros((2, len(half_range)))

    def __call__(self, damping: Array) -> Array:
        damping = self.share * damping
        self._ringing += ((damping - self._last) ** 2 - self._ringing) / STEADY
        strain, self._last = np.sqrt(self._ringing) / self._calm, damping
        self.share = np.maximum(governed(self.share, strain, LASTING), _LEAST)
        return damping


class Starter:
    """u = rest + kp (pose - y) - kd y', with input i paired to output i.

    The pose is the first y that it sees, and y' is a backward difference. A measurement that
    repeats the last one exactly may be stale, so y' then spans two samples.
    """

    def __init__(self, rest: Array, kp: Array, kd: Array, limits: tuple[Array, Array]) -> None:
        self.rest, self.kp, self.kd = rest, kp, kd
        self.damper = Damper((limits[1] - limits[0]) / 2)
        self._last: Array | None = None
        self._error, self._speed = np.zeros((2, len(rest)))
        self._samples = 1

    @property
    def holds(self) -> bool:
        """Whether it has any feedback."""
        return bool(self.kp.any() or self.kd.any())

    def step(self, y: Array, dt: float) -> Array:
        if not self.holds:
            return self.rest
        y = y[: len(self.rest)]
        last, self._last = y if self._last is None else self._last, y
        change = y - last - turns(y, last)
        self._error += change
        if change.any() or self._samples > 1:
            self._speed, self._samples = change / (self._samples * dt), 1
        else:
            self._samples = 2
        return np.asarray(self.rest - self.kp * self._error - self.damper(self.kd * self._speed))
