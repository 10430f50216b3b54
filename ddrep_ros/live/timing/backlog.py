"""Measurements that are already old when they are read: in a burst, or after a stall."""

from __future__ import annotations

from collections import deque

_MEMORY = 50  # samples
_BUNCHED = 0.25  # of the usual gap between arrivals
_BURSTY = 0.4  # share of the arrivals that are bunched


class Backlog:
    """A command for y(t) comes too late to be u(t) once y(t + 1) has been measured.

    That is told from the stamps: the measurement is a sample older on arrival than the freshest
    of late. Simulation time may itself move in jumps, so there only steady bursts count.
    """

    def __init__(self, simulated: bool) -> None:
        self._simulated = simulated
        self._ages: deque[float] = deque(maxlen=_MEMORY)
        self._gaps: deque[float] = deque(maxlen=_MEMORY)
        self._wall, self._was_old = 0.0, False

    @property
    def burst(self) -> int:
        """How many measurements come at a time."""
        if len(self._gaps) < _MEMORY:
            return 1
        mean = sum(self._gaps) / _MEMORY
        apart = sum(gap >= _BUNCHED * mean for gap in self._gaps)
        return round(_MEMORY / apart) if 4 <= apart <= (1 - _BURSTY) * _MEMORY else 1

    def is_old(self, stamp: float, now: float, wall: float, dt: float) -> bool:
        age, ages = now - stamp, self._ages
        self._gaps.append(wall - self._wall)
        self._wall = wall
        if self._was_old and ages and abs(age - ages[-1]) < dt / 4:
            ages.clear()  # it is not catching up, so a clock has moved
        ages.append(age)
        self._was_old = age - min(ages) > 0.9 * dt
        return self._was_old and (not self._simulated or self.burst > 1)
