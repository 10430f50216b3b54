"""Measurements that are already old when they are read: in a burst, or after a stall."""

from __future__ import annotations

from collections import deque

_MEMORY = 50  # samples
_STEADY = 4  # samples of one age that show a lasting delay, or a clock that has moved
_BUNCHED = 0.25  # of the usual gap between arrivals
_BURSTY = 0.4  # share of the arrivals that are bunched


class Backlog:
    """A command for y(t) comes too late to be u(t) once y(t + 1) has been measured.

    That is told from the stamps: the measurement is a sample older on arrival than the freshest
    of late. Simulation time may itself move in jumps, so there only steady bursts count.
    """

    def __init__(self, simulated: bool) -> None:
        self._simulated = simulated
        self._ages: deque[float] = deque(maxlen=_MEMORY)  # but for those of a shrinking backlog
        self._latest: deque[float] = deque(maxlen=_STEADY)
        self._gaps: deque[float] = deque(maxlen=_MEMORY)
        self._wall = 0.0

    @property
    def burst(self) -> int:
        """How many measurements come at a time."""
        if len(self._gaps) < _MEMORY:
            return 1
        mean = sum(self._gaps) / _MEMORY
        apart = sum(gap >= _BUNCHED * mean for gap in self._gaps)
        return round(_MEMORY / apart) if 4 <= apart <= (1 - _BURSTY) * _MEMORY else 1

    def is_old(self, stamp: float, now: float, wall: float, dt: float) -> bool:
        age, ages, latest = now - stamp, self._ages, self._latest
        self._gaps.append(wall - self._wall)
        self._wall = wall
        latest.append(age)
        old = age - min(ages, default=age) > 0.9 * dt
        if old and max(latest) - min(latest) < dt / 4:
            ages.clear()
            old = False
        if not old or age > latest[-2] - dt / 4:
            ages.append(age)
        return old and (not self._simulated or self.burst > 1)
