"""The command of the robot's own controller, as the gate sees it."""

from __future__ import annotations

import math

_PUNCTUAL = 0.8  # share of recent samples that it answered promptly
_LEAST_TIMEOUT = 0.5  # seconds: a baseline may well be slower than the measurements
_READING = 0.05  # seconds in which the gate reads what came while it was stalled


class Baseline:
    """Keeps the latest command, and knows whether a newer one is about to come.

    A baseline that answers each measurement is waited for. Otherwise passing through the gate
    would delay it by a whole sample, which it was not tuned for.
    """

    def __init__(self, names: list[str]) -> None:
        self.names, self.values = names, [math.nan] * len(names)
        self._heard = [-math.inf] * len(names)
        self._new: set[int] = set()
        self._arrival = self._tick = self._interval = 0.0
        self._punctual, self._answered, self._in_step = 1.0, True, False
        self.read_up_to = self._attended = math.inf

    def attend(self, now: float) -> None:
        """The gate is at work. So it has read the commands up to when it last was, a while ago."""
        if abs(now - self._attended) >= _READING:
            self.read_up_to, self._attended = self._attended, now

    def receive(
        self, values: list[tuple[int, float]], now: float, wall: float, awaited: bool
    ) -> None:
        """`now` is the robot's time, and `wall` the computer's."""
        if now - max(self._heard) > _LEAST_TIMEOUT:  # back after a silence: trust it afresh
            self._punctual = 1.0
        for index, value in values:
            self.values[index] = value
            self._heard[index] = now if math.isfinite(value) else -math.inf
            self._new.add(index)
        self._arrival = wall
        if len(self._new) == len(self.names) and (
            awaited or wall - self._tick < self._interval / 2
        ):
            self._answered = True

    def begin(self, wall: float) -> None:
        """A measurement has come. Its answer may have overtaken it."""
        self._punctual += (self._answered - self._punctual) / 8
        self._interval, self._tick = wall - self._tick, wall
        recent = self._in_step or wall - self._arrival < self._interval / 4
        self._in_step = False
        self._answered = recent and len(self._new) == len(self.names)
        if not recent:
            self._new.clear()

    def is_due(self) -> bool:
        return bool(self.names) and self._punctual > _PUNCTUAL and not self._answered

    def silent(self, now: float, timeout: float) -> str:
        """The first channel without a recent, finite command, or nothing."""
        for name, heard in zip(self.names, self._heard, strict=True):
            if now - heard > max(timeout, _LEAST_TIMEOUT):
                return name
        return ""

    def take(self) -> list[float]:
        """The latest command. It no longer counts as an answer to the next measurement."""
        if self._answered:
            self._new.clear()
            self._in_step = True
        return self.values.copy()
