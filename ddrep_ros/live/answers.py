"""What the other nodes have answered, and for how long they have not."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..arguments import Array
from .wire import LOGGER, SOURCES, Answer, Row

_SILENCE = (4, 1.0)  # samples and seconds without an answer, after which a node is silent
_BEHIND = 200  # samples; a node that has answered this recently is there


class Answers:
    """`number` is the sample whose command is due next."""

    def __init__(self) -> None:
        self.number = 0
        self._latest = dict.fromkeys(SOURCES, Answer(-2 * _BEHIND, {}))
        self._heard = dict.fromkeys(SOURCES, (0, -np.inf))
        self._offers: deque[list[float]] = deque(maxlen=8)

    def receive(self, source: str, answer: Answer, wall: float) -> None:
        if answer.rows:
            self._latest[source], self._heard[source] = answer, (self.number, wall)
            if source == LOGGER:
                self._offers.append(next(iter(answer.rows.values())).values)

    def on_time(self, source: str, key: int) -> Row | None:
        answer = self._latest[source]
        return answer.rows.get(key) if answer.number == self.number else None

    def recent(self, source: str, key: int, wall: float) -> Row | None:
        answer = self._latest[source]
        there = answer.number > self.number - _BEHIND and not self.is_silent(source, wall)
        return answer.rows.get(key) if there else None

    def is_silent(self, source: str, wall: float) -> bool:
        number, heard = self._heard[source]
        return self.number - number >= _SILENCE[0] and wall - heard >= _SILENCE[1]

    def usual_offer(self) -> Array:
        """The logger's last few offers, averaged: they still carry the robot, and hardly shake."""
        return np.asarray(np.mean(self._offers, axis=0))
