"""Learning takes longer than the gate may look away, so it is handed out as jobs, one at a time."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable
from functools import partial

from ...arguments import Array
from ...assist.assistant import Assistant
from ...assist.knowledge import Outcome
from ...assist.motion import Motion
from ...errors import DdrepError
from ...io import stored
from ...report.assistant_page import assistant_page
from ...report.page import Comparison
from ..events import Arrived, Entry, Event, Job, Learned, Message, Refused, Save

_REPORTED = 400  # motions
_WAITING = 4  # motions; if they come faster than they are learned, the oldest are dropped


class Learning:
    """A job works on a copy, so motions are corrected meanwhile with what was known before."""

    def __init__(self, send: Callable[[Message], None], is_on: bool) -> None:
        self.is_on, self.outcome = is_on, Outcome(0.0, 0.0)
        self._send, self._is_busy = send, False
        self._experiment: list[Job] = []
        self._queue: deque[tuple[Assistant, Motion, Array]] = deque(maxlen=_WAITING)
        self._trial: tuple[Comparison, bool] | None = None
        self._history: deque[tuple[float, float]] = deque(maxlen=_REPORTED)

    def record(self, assistant: Assistant, motion: Motion, y: Array, efforts: Array | None) -> None:
        self._experiment = [Job(partial(_fit, assistant, motion, y, efforts))]

    def design(self) -> None:
        """From the experiment that was recorded."""
        self._send(self._experiment.pop())

    def motion(self, assistant: Assistant, motion: Motion, y: Array) -> None:
        self._queue.append((assistant, motion, y))
        self._hand_out()

    def save(self, assistant: Assistant) -> None:
        self._send(Save("assistant.json", partial(stored.dumps, copy.copy(assistant))))

    def tried(self, proof: Comparison, is_kept: bool) -> None:
        self._trial = proof, is_kept
        self._history.clear()
        self._report(1.0)

    def _report(self, trust: float) -> None:
        if self._trial:
            self._send(
                Save("report.html", partial(assistant_page, *self._trial, [*self._history], trust))
            )

    def done(self, learned: Learned) -> None:
        assistant, knowledge, self.outcome = learned
        self._history.append(self.outcome[:2])
        self._report(assistant.knowledge.trust)
        if self.is_on:
            assistant.knowledge = knowledge
            self.save(assistant)
        self._is_busy = False
        self._hand_out()

    def _hand_out(self) -> None:
        if self._queue and not self._is_busy:
            self._is_busy = True
            self._send(Job(partial(_learn, *self._queue.popleft())))


def _fit(assistant: Assistant, motion: Motion, y: Array, efforts: Array | None) -> Event:
    try:
        assistant.learn(motion, y, efforts)
    except DdrepError as error:
        return Refused(str(error))
    return Arrived(Entry(id(assistant), assistant, ()))


def _learn(assistant: Assistant, motion: Motion, y: Array) -> Event:
    pupil = copy.deepcopy(assistant)
    outcome = pupil.learn(motion, y)
    return Learned(assistant, pupil.knowledge, outcome)
