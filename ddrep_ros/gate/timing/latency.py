"""How old measurements are when they are read, as their stamps tell it."""

from __future__ import annotations

import math
from collections import deque

_MEMORY = 50  # samples
_BUNCHED = 0.25  # of the usual gap between arrivals
_DRIFT = 0.25  # of a sample: by this much the stamps' clock may fall behind ours in each one
_BURSTY = 0.4  # share of the arrivals that are bunched


class Latency:
    def __init__(self) -> None:
        self._ages: deque[float] = deque(maxlen=_MEMORY)
        self._gaps: deque[float] = deque(maxlen=_MEMORY)
        self._waits: deque[float] = deque(maxlen=_MEMORY)
        self._wall = self._timeout = self._pace = 0.0
        self._usual = math.inf  # the age of a measurement that is the newest there is

    def record(self, age: float, lost: int, wall: float, dt: float, timeout: float) -> None:
        """After `lost` samples, the robot has waited that much longer for a command."""
        self._ages.append(age)
        self._waits.append(age + lost * dt)
        self._gaps.append(wall - self._wall)
        self._wall, self._pace, self._timeout = wall, dt, timeout
        if not self.is_backlog:
            self._usual = min(age, self._usual + _DRIFT * dt)

    @property
    def is_backlog(self) -> bool:
        """Whether the last measurement is a sample older than usual, so that a newer is likely."""
        return self._ages[-1] - self._usual > 0.9 * self._pace

    def none_followed(self) -> None:
        """A newer measurement was awaited in vain, so this age is the usual one."""
        self._usual = self._ages[-1]

    def quiet_until(self, share: float) -> float:
        """The computer's time at this share of the way to the next sample, at the recent pace."""
        return (
            self._wall - self.excess + share * min(self._pace, self._gaps[-1]) if self._gaps else 0
        )

    @property
    def excess(self) -> float:
        """By how much the last measurement was older than the freshest of late."""
        return self._ages[-1] - min(self._ages)

    @property
    def offset(self) -> float:
        """By how much the stamps' clock is behind ours, if it is another one."""
        freshest = min(self._ages, default=0.0)
        return 0.0 if abs(freshest) < self._timeout else freshest

    @property
    def seconds(self) -> float:
        """The wait that nine in ten stay under. On another clock, it counts from the freshest."""
        waits = sorted(self._waits or [0.0])
        return waits[int(0.9 * len(waits))] - (self.offset or min(waits[0], 0.0))

    @property
    def burst(self) -> int:
        """How many measurements come at a time."""
        if len(self._gaps) < _MEMORY:
            return 1
        mean = sum(self._gaps) / _MEMORY
        apart = sum(gap >= _BUNCHED * mean for gap in self._gaps)
        return round(_MEMORY / apart) if 4 <= apart <= (1 - _BURSTY) * _MEMORY else 1
