"""The robot's time: the computer's, or that on /clock."""

from __future__ import annotations

import time
from typing import Any


class RobotClock:
    """/clock is read when the time is asked for. At 1 kHz, waking for it costs a third of a core.

    A bag's player may tick more slowly than the measurements come. So a gate that only listens
    is `smooth`: it does wake for /clock, and lets time run on between two ticks, at their pace.
    """

    def __init__(self, node: Any, *, smooth: bool) -> None:
        self.smooth = smooth
        found = (each for each in node.subscriptions if each.msg_type.__name__ == "Clock")
        self.subscription = next(found, None)
        self._time = self._wall = self._step = self._interval = 0.0
        if self.subscription is not None:
            self._set, self.subscription.callback = self.subscription.callback, self._on_tick

    def now(self) -> float:
        if (subscription := self.subscription) is None:
            return time.time()
        with subscription.handle:
            while taken := subscription.handle.take_message(subscription.msg_type, False):
                self._on_tick(taken[0])
        if not (self.smooth and self._interval):
            return self._time
        return self._time + self._step * min((time.monotonic() - self._wall) / self._interval, 0.99)

    def _on_tick(self, message: Any) -> None:
        self._set(message)
        tick, wall = message.clock.sec + 1e-9 * message.clock.nanosec, time.monotonic()
        if self._time and 0 < tick - self._time < 1:
            self._step, interval = tick - self._time, wall - self._wall
            self._interval += (interval - self._interval) / (10 if self._interval else 1)
        self._time, self._wall = tick, wall
