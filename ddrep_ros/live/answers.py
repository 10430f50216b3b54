"""What the other nodes have answered, and for how long they have not."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..arguments import Array
from .wire import LOGGER, SOURCES, Answer, Row

_SILENCE = (4, 1.0)  # samples and seconds without an answer, after which a node is silent
_LONGEST_STEP = 0.25  # seconds between two samples that count toward it: more may be our stall
_BEHIND = 200  # samples; a node that has answered this recently is there


class Answers:
    """`number` is the sample whose command is due next."""

    def __init__(self) -> None:
        self.number = 0
        self._latest = dict.fromkeys(SOURCES, Answer(-2 * _BEHIND, {}))
        self._heard = dict.fromkeys(SOURCES, 0)  # at which sample
        self._asked = dict.fromkeys(SOURCES, -np.inf)  # when, for the first unanswered sample
        self._sent = np.inf  # when the last sample went out
        self._offers: deque[list[float]] = deque(maxlen=8)

    def ask(self, wall: float) -> None:
        """A sample goes out. Silence counts from here, so a stall of the gate is not a node's."""
        self.number += 1
        stall, self._sent = max(wall - self._sent - _LONGEST_STEP, 0.0), wall
        for source in SOURCES:
            self._asked[source] = self._asked[source] + stall if source in self._asked else wall

    def receive(self, source: str, answer: Answer) -> None:
        if answer.rows:
            self._latest[source], self._heard[source] = answer, self.number
            self._asked.pop(source, None)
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
        samples, seconds = self.number - self._heard[source], wall - self._asked.get(source, wall)
        return samples >= _SILENCE[0] and seconds >= _SILENCE[1]

    def usual_offer(self) -> Array:
        """The logger's last few offers, averaged: they still carry the robot, and hardly shake."""
        return np.asarray(np.mean(self._offers, axis=0))
