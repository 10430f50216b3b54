"""The commands of a robot that something else drives, paired with its measurements."""

from __future__ import annotations

import math
from collections import deque

from ...io.alignment.pairing import FAST, GUARD


class CommandListener:
    """The rule of `pairing`, one sample at a time. u(t) is known once y(t + 1) has come."""

    def __init__(self, inputs: int) -> None:
        self._queues: list[deque[tuple[float, float]]] = [deque(maxlen=4096) for _ in range(inputs)]
        self._held, self._rates = [math.nan] * inputs, [1.0] * inputs
        self._tick = -math.inf

    def receive(self, values: list[tuple[int, float]], wall: float) -> None:
        for index, value in values:
            self._queues[index].append((wall, value))

    def applied(self, wall: float, samples: int) -> list[float]:
        """The command since the last measurement, `samples` ago; empty while one is not known."""
        cut = wall - GUARD * min(wall - self._tick, 1e9) / samples
        self._tick, result = wall, []
        for i, queue in enumerate(self._queues):
            values = []
            while queue and queue[0][0] <= cut:
                values.append(queue.popleft()[1])
            if values:
                self._held[i] = values[-1]
                self._rates[i] += (min(len(values), 4) - self._rates[i]) / 20
            fast = values and self._rates[i] > FAST
            result.append(sum(values) / len(values) if fast else self._held[i])
        return result if math.isfinite(sum(result)) else []
