"""The starter: a soft PD that holds a robot while nothing better is known."""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from .trajectory import turns


class Starter:
    """u = rest + kp (pose - y) - kd y', with input i paired to output i.

    The pose is the first y that it sees, and y' is a backward difference.
    """

    def __init__(self, rest: Array, kp: Array, kd: Array) -> None:
        self.rest, self.kp, self.kd = rest, kp, kd
        self._last: Array | None = None
        self._error = np.zeros(len(rest))

    @property
    def holds(self) -> bool:
        """Whether it has any feedback."""
        return bool(self.kp.any() or self.kd.any())

    def step(self, y: Array, elapsed: float) -> Array:
        """The command for this measurement, which comes `elapsed` seconds after the last."""
        if not self.holds:
            return self.rest
        y = y[: len(self.rest)]
        last, self._last = y if self._last is None else self._last, y
        change = y - last - turns(y, last)
        self._error += change
        return np.asarray(self.rest - self.kp * self._error - self.kd * change / elapsed)
