"""Learning takes longer than the gate may look away, so it is handed out as jobs, one at a time."""

from __future__ import annotations

import copy
import math
from collections import deque
from functools import partial

import numpy as np

from ...arguments import Array
from ...assist.assistant import Assistant
from ...assist.knowledge import HURT, Outcome
from ...errors import DdrepError
from ...io import stored
from ...report.assistant_page import Row, assistant_page
from ...report.page import Comparison
from ..events import (
    EFFORT_SOURCES,
    Arrived,
    Entry,
    Event,
    Freeze,
    Job,
    Refused,
    Said,
    Save,
    Saved,
)
from ..gate import Shared
from .flight import POSITIONS, Flight

_REPORTED = 400  # motions
_WAITING = 4  # motions; if they come faster than they are learned, the oldest are dropped
_AGAIN = 10.0  # seconds after which a file that could not be written is tried again
_PAUSE, _LATEST = 0.5, 60.0  # seconds: files wait for such a rest, but no longer than this
_AS_SENT = 0.002  # of a motion's way: by less, the controller's set-points are the ones sent
_FILE, _REPORT = "assistant.json", "report.html"


class Learning:
    """A job works on a copy, so motions are corrected meanwhile with what was known before."""

    def __init__(self, shared: Shared) -> None:
        self._shared, self._send = shared, shared.outbox.append
        self._is_on, self._is_busy = shared.settings["assist.learn"], False
        self._experiment: list[Job] = []
        self._queue: deque[tuple[Assistant, Flight, str]] = deque(maxlen=_WAITING)
        self._trial: tuple[Comparison, bool] | None = None
        self._rows: deque[Row] = deque(maxlen=_REPORTED)
        self._saved: Save | None = None
        self._trouble, self._again = "", math.inf
        self._unwritten: dict[str, Save] = {}
        self._since = self._moved_at = 0.0  # the oldest of those waits; the robot last moved

    def receive(self, event: Event) -> None:
        if isinstance(event, Freeze):
            self._is_on = not event.is_frozen
        elif isinstance(event, Saved) and event.name == _FILE:
            self._trouble = event.error
            self._again = self._shared.watchdog.wall + _AGAIN if event.error else math.inf

    def record(self, assistant: Assistant, experiment: Flight) -> None:
        self._experiment = [Job(partial(_fit, assistant, experiment))]

    def design(self) -> None:
        """From the experiment that was recorded."""
        self._send(self._experiment.pop())

    def tried(self, assistant: Assistant, proof: Comparison, is_kept: bool) -> None:
        self._trial = proof, is_kept
        self._rows.clear()
        self._report(assistant)
        if is_kept:
            self._save(assistant, is_new=True)
        self.flush()

    def motion(self, assistant: Assistant, flight: Flight, why_not: str) -> None:
        """`why_not` says why it cannot be learned, if that is known already."""
        self._queue.append((assistant, flight, why_not))
        self._hand_out()

    def write(self, is_at_rest: bool) -> None:
        """Writing and drawing would delay a goal or a cancel, so they wait for a pause."""
        wall = self._shared.watchdog.wall
        self._moved_at = self._moved_at if is_at_rest else wall
        if self._saved and wall > self._again:
            self._again = math.inf
            self._unwritten.setdefault(_FILE, self._saved)
        if wall > self._moved_at + _PAUSE or wall > self._since + _LATEST:
            self.flush()

    def flush(self) -> None:
        for save in self._unwritten.values():
            self._send(save)
        self._unwritten, self._since = {}, self._shared.watchdog.wall

    def status(self) -> tuple[str, dict[str, str]]:
        """A warning or nothing, and the latest motion's errors."""
        last = self._rows[-1].outcome if self._rows else Outcome(np.nan, np.nan)
        errors = {"error": last.error, "uncorrected error": last.uncorrected}
        values = {key: "" if np.isnan(error) else f"{error:.3g}" for key, error in errors.items()}
        if self._trouble:
            return f"What is learned is not being saved. {self._trouble}", values
        warning = "The correction did harm, and gives way. If this lasts, call ddrep/retune."
        return warning * (last.not_learned == HURT), values

    def _hand_out(self) -> None:
        if self._queue and not self._is_busy:
            self._is_busy, job = True, self._queue.popleft()
            self._shared.beside(partial(_learn, *job), partial(self._done, job[0]))

    def _done(self, assistant: Assistant, learned: tuple[Assistant, Row]) -> None:
        pupil, row = learned
        self._rows.append(row)
        if why := row.outcome.not_learned:
            self._send(Said(self._shared.machine.phase, f"Not learned: {why}.", False))
        if self._is_on and pupil is not assistant:
            assistant.knowledge = pupil.knowledge
            self._save(assistant, is_new=False)
        self._report(assistant)
        self._is_busy = False
        self._hand_out()

    def _save(self, assistant: Assistant, is_new: bool) -> None:
        """A new one that could not be written is still new to the file."""
        is_new = is_new or bool(self._trouble and self._saved and self._saved.is_new)
        self._saved = Save(_FILE, partial(stored.dumps, copy.copy(assistant)), is_new)
        self._unwritten[_FILE] = self._saved

    def _report(self, assistant: Assistant) -> None:
        page = partial(assistant_page, assistant, self._trial, [*self._rows])
        self._unwritten[_REPORT] = Save(_REPORT, page)


def _efforts(flight: Flight) -> Array | None:
    return next((u for u in map(flight.measured, EFFORT_SOURCES) if u is not None), None)


def _fit(assistant: Assistant, flight: Flight) -> Event:
    y = flight.measured(POSITIONS)
    try:
        if y is None:
            raise DdrepError("The experiment was not measured. Run it again.")
        assistant.learn(flight.motion, y, _efforts(flight))
    except DdrepError as error:
        return Refused(str(error))
    return Arrived(Entry(id(assistant), assistant, ()))


def _learn(assistant: Assistant, flight: Flight, why_not: str) -> tuple[Assistant, Row]:
    """A copy that has learned the flight, or else the assistant itself."""
    motion, y = flight.motion, None
    if not why_not and flight.align() > _AS_SENT:
        why_not = "the controller slowed it, or played another"
    if why_not or (y := flight.measured(POSITIONS)) is None:
        return assistant, Row(Outcome(np.nan, np.nan, why_not or "it was not measured"), motion)
    pupil = copy.deepcopy(assistant)
    outcome = pupil.learn(motion, y, _efforts(flight))
    return pupil, Row(outcome, motion, assistant.off_path_at_tool(motion, y))
