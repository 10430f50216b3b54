"""The command of the robot's own controller, as a source."""

from __future__ import annotations

import math

import numpy as np

from ...arguments import Array
from ..events import Values
from ..gate import Shared

_PUNCTUAL = 0.8  # share of recent samples that it answered promptly
_LEAST_TIMEOUT = 0.5  # seconds: a baseline may well be slower than the measurements


class Baseline:
    """Keeps the latest command, and knows whether a newer one is about to come.

    A baseline that answers each measurement is waited for. Otherwise passing through the gate
    would delay it by a whole sample, which it was not tuned for.
    """

    def __init__(self, shared: Shared) -> None:
        self.names: list[str] = shared.settings["baseline"]
        self.limits = shared.settings.limits
        self._watchdog, self._sampler = shared.watchdog, shared.sensors.sampler
        self._values, self._new = np.full(len(self.names), math.nan), set[int]()
        self._arrival = self._tick = self._interval = 0.0
        self._punctual, self._answered, self._in_step = 1.0, True, False

    def receive(self, values: Values, is_awaited: bool) -> None:
        if self.silent():  # back after a silence: trust it afresh
            self._punctual = 1.0
        for index, value in values:
            self._values[index] = value
            self._watchdog.feed(self.names[index], max(self._sampler.timeout, _LEAST_TIMEOUT))
            self._new.add(index)
        self._arrival = wall = self._watchdog.wall
        is_prompt = is_awaited or wall - self._tick < self._interval / 2
        self._answered |= is_prompt and len(self._new) == len(self.names)

    def begin(self) -> None:
        """A measurement has come. Its answer may have overtaken it."""
        wall = self._watchdog.wall
        self._punctual += (self._answered - self._punctual) / 8
        self._interval, self._tick = wall - self._tick, wall
        is_recent, self._in_step = self._in_step or wall - self._arrival < self._interval / 4, False
        self._answered = is_recent and len(self._new) == len(self.names)
        if not is_recent:
            self._new.clear()

    def is_due(self) -> bool:
        return self._punctual > _PUNCTUAL and not self._answered and not self.silent()

    def silent(self) -> str:
        """The first channel without a recent, finite command, or nothing."""
        for name, value in zip(self.names, self._values, strict=True):
            if self._watchdog.is_silent(name) or not math.isfinite(value):
                return name
        return ""

    def enter(self, y: Array, u: Array) -> None:
        """It has followed the robot all along."""

    def command(self, y: Array, elapsed: float) -> Array:
        """The latest. It no longer counts as an answer to the next measurement."""
        if self._answered:
            self._new.clear()
            self._in_step = True
        return self._values.copy()

    def holding(self, y: Array, applied: Array) -> Array:
        return applied
