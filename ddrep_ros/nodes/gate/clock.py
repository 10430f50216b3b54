"""The robot's time: the computer's, or that on /clock."""

from __future__ import annotations

import time
from typing import Any

from ..topics import take
from .inbox import Inbox


class RobotClock:
    """/clock is read when the time is asked for. At 1 kHz, waking for it costs a third of a core.

    A bag's player may tick more slowly than the measurements come. So a gate that only listens
    is `smooth`: it does wake for /clock, and lets time run on between two ticks, at their pace.
    """

    def __init__(self, node: Any, inbox: Inbox, *, smooth: bool) -> None:
        self.smooth = smooth
        found = [each for each in node.subscriptions if each.msg_type.__name__ == "Clock"]
        self.subscriptions = [*map(inbox.claim, found)]
        self._time = self._wall = self._step = self._interval = 0.0

    def now(self) -> float:
        if not self.subscriptions:
            return time.time()
        while message := take(self.subscriptions[0]):
            self._on_tick(message)
        if not (self.smooth and self._interval):
            return self._time
        return self._time + self._step * min((time.monotonic() - self._wall) / self._interval, 0.99)

    def _on_tick(self, message: Any) -> None:
        self.subscriptions[0].callback(message)
        tick, wall = message.clock.sec + 1e-9 * message.clock.nanosec, time.monotonic()
        if self._time and 0 < tick - self._time < 1:
            self._step, interval = tick - self._time, wall - self._wall
            self._interval += (interval - self._interval) / (10 if self._interval else 1)
        self._time, self._wall = tick, wall
