"""The one detector of a swing: peak detection with hysteresis.

A signal turns at a peak from which it has come back by a given size. Noise and ripple below that
size make no turn, and neither does a step or a drift of any size. What the turns mean, whether
they grow, keep a beat or die out, is for the caller to say.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from ..arguments import Array


class Swing:
    """`turns` has, for each channel, the time and the value of its latest peaks."""

    def __init__(self, size: Array, kept: int) -> None:
        self._size = size
        self.turns = [deque[tuple[float, float]](maxlen=kept) for _ in size]
        self._side = np.zeros(len(size))  # 1 while a channel rises, and 0 until that is known
        self._peaks = np.full((2, len(size)), -np.inf)  # of it and of its negative, since a turn

    def record(self, time: float, values: Array) -> list[int]:
        """Gives the channels that have just turned."""
        both = np.array([values, -values])
        self._peaks = np.maximum(self._peaks, both)
        falls, rises = self._peaks - both > self._size
        turned = np.flatnonzero(falls & (self._side >= 0) | rises & (self._side <= 0)).tolist()
        for i in turned:
            was_rising = falls[i] and self._side[i] >= 0
            self.turns[i].append((time, self._peaks[0, i] if was_rising else -self._peaks[1, i]))
            self._side[i], self._peaks[:, i] = -1.0 if was_rising else 1.0, both[:, i]
        return turned
