"""Whether a robot is still on its way to where it will rest."""

from __future__ import annotations

from collections import deque

import numpy as np

from ...arguments import Array

_WINDOW, _LONGEST = 1.0, 10.0  # seconds: that are judged, and after which it counts as settled
_DRIFT = 0.005  # of an output's range


class Settling:
    """An experiment that began sooner would be fitted to a large, nonlinear transient."""

    def __init__(self, low: Array, high: Array) -> None:
        self._allowed, self._recent = _DRIFT * (high - low), deque[Array]()
        self._seconds, self._is_full = 0.0, False

    @property
    def is_moving(self) -> bool:
        if self._seconds > _LONGEST or np.isinf(self._allowed).all():
            return False
        if not self._is_full:
            return True
        means = [part.mean(axis=0) for part in np.array_split(np.array(self._recent), 4)]
        return bool((np.ptp(means, axis=0) > self._allowed).any())

    def record(self, y: Array, dt: float) -> None:
        self._recent.append(y)
        self._seconds += dt
        self._is_full = len(self._recent) > max(_WINDOW / dt, 4)
        if self._is_full:
            self._recent.popleft()
