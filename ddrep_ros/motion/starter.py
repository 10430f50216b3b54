"""The starter: a soft PD that holds a robot while nothing better is known."""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from ..runs import turns
from ..specifications import LASTING, LITTLE, MUCH, NOISE, STEADY

_LEAST = 0.3  # share of the damping that always stays


def governed(level: Array, strain: Array | float, patience: float) -> Array:
    """How an experiment backs off: fast while the strain is above 1, and slowly back up to 1."""
    lowered = level * (1 - np.minimum(strain**2 / patience, MUCH))
    raised = level + LITTLE * (level + LITTLE**2) / patience
    return np.where(strain > 1, lowered, np.minimum(raised, 1.0))


class Starter:
    """u = rest + kp (pose - y) - kd y', with input i paired to output i.

    The pose is the first y that it sees, and y' is a backward difference. A measurement that
    repeats the last one exactly may be stale, so y' then spans two samples.

    A joint that flexes, has backlash or answers late is set ringing by its own damping. So it gets
    only a share of kd, which backs off while it rings. Whoever knows of a delay can lower `relief`,
    a second factor on kd.
    """

    def __init__(self, rest: Array, kp: Array, kd: Array, limits: tuple[Array, Array]) -> None:
        self.rest, self.kp, self.kd = rest, kp, kd
        self.relief, self._share = 1.0, np.ones(len(rest))
        self._calm = NOISE * ((limits[1] - limits[0]) / 2)
        self._last_damping, self._ringing = np.zeros((2, len(rest)))
        self._last: Array | None = None
        self._error, self._speed = np.zeros((2, len(rest)))
        self._samples = 1

    @property
    def holds(self) -> bool:
        """Whether it has any feedback."""
        return bool(self.kp.any() or self.kd.any())

    @property
    def kd_in_force(self) -> Array:
        return np.asarray(self.relief * self.kd * self._share)

    def damping(self, speed: Array) -> Array:
        """The damping force at this sample's speed, which is per second."""
        damping = self._share * (self.relief * self.kd * speed)
        self._ringing += ((damping - self._last_damping) ** 2 - self._ringing) / STEADY
        strain, self._last_damping = np.sqrt(self._ringing) / self._calm, damping
        self._share = np.maximum(governed(self._share, strain, LASTING), _LEAST)
        return np.asarray(damping)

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
        return np.asarray(self.rest - self.kp * self._error - self.damping(self._speed))
