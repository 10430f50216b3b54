"""The phases of tuning a robot. `StateMachine.step` is the table of transitions."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..errors import DdrepError
from .config.settings import Settings
from .events import Arrived, Call, Entry, Refused, Start, Stop

WAITING, EXCITING, DESIGNING = "waiting", "exciting", "designing"
TRIAL, RUNNING, FALLBACK = "trial", "running", "fallback"
# Seconds after which a request lapses, so that a robot never moves long after it was asked to.
PATIENCE, SYNTHESIS_PATIENCE = 30.0, 600.0


SHUTTING_DOWN = "Shutting down."


class Found(NamedTuple):
    """What a check has found. A failed trial may be followed by one of a `softer` design."""

    what: str
    sentence: str = ""
    softer: bool = False


READY, RECORDED, PASSED, LAPSED = "ready", "recorded", "passed", "lapsed"
FAILED, ESCAPED, FAULT = "failed", "escaped", "fault"  # to escape is to leave the bounds
Cause = Call | Found


class StateMachine:
    """Two slots hold designs. Only a passed trial writes `proven`; any other is the `candidate`."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self.phase, self.trouble = settings, WAITING, ""
        self.proven: Entry | None = None
        self.candidate: Entry | None = None
        self.in_charge: Entry | None = None
        self.request = 0.0  # when the start that is asked for lapses, on the computer's clock
        self.wants_experiment = False  # whether one runs, or is asked for
        self.resumes = False  # whether the proven design ran up to the trial

    @property
    def is_active(self) -> bool:
        return self.phase not in (WAITING, FALLBACK)

    @property
    def upcoming(self) -> Entry | None:
        """The design that is tried as soon as the robot and the nodes are ready."""
        if not self.request or self.wants_experiment or self.phase == TRIAL:
            return None
        return self.candidate or (None if self.is_active else self.proven)

    def step(self, cause: Cause, wall: float) -> str:
        """Make the one transition that is due, and say it. Raises if a start is refused."""
        match self.phase, cause:
            case _, Start() as start:
                self._ask(start, math.inf if start.automatic else wall + PATIENCE)
            case _, Stop(is_final=True):
                self._fall_back("")
                return self._complain(SHUTTING_DOWN)
            case _, Stop():
                return self._fall_back("Stopped by ddrep/stop.")
            case _, Arrived(entry):
                self._shelve(entry, wall)
            case "designing", Refused(reason):
                self.candidate = None
                return self._fall_back(reason)
            case _, Refused(reason, unfit):
                self.candidate = None if unfit else self.candidate
                self.request = self.request if self.candidate or self.wants_experiment else 0.0
                return self._complain(reason)

            case "designing", Found("lapsed", awaited):
                return self._fall_back(f"The request has lapsed, waiting for {awaited}.")
            case _, Found("lapsed", awaited):
                self.request, self.wants_experiment = 0.0, False
                return self._complain(f"The start has lapsed, waiting for {awaited}. Call it anew.")
            case _, Found("ready") if self.wants_experiment:
                self._enter(EXCITING, experiment=True)
                return "Recording." if self._settings.passive else "Experiment begun."
            case _, Found("ready") if not self._settings.passive:
                self.resumes = self.phase == RUNNING
                self._enter(TRIAL, self.upcoming)
                return "Trying the design on the robot."
            case "exciting", Found("recorded") if self._settings.designs:
                self._enter(DESIGNING, request=wall + SYNTHESIS_PATIENCE)
                return "The experiment is complete."
            case "exciting", Found("recorded"):
                self._enter(WAITING)
                return "The run is recorded. Call ddrep/start for another."
            case _, Found("ready" | "passed", sentence):
                self.proven = self.upcoming or self.in_charge
                self.candidate = None if self.candidate is self.proven else self.candidate
                self._enter(RUNNING, self.proven, self.request if self.candidate else 0.0)
                return sentence or "The design is running."
            case "trial", Found("failed" | "escaped") as failure:
                return self._roll_back(failure, wall)
            case _, Found(_, reason):
                return self._fall_back(f"{reason.removesuffix('.')}.")
        return ""

    def _ask(self, start: Start, lapses: float) -> None:
        """For a trial of the design at hand. Without one, or `anew`, for an experiment."""
        settings = self._settings
        if self.is_active and not (self.phase == RUNNING and (start.anew or self.candidate)):
            raise DdrepError(f"The phase is already {self.phase}. Call ddrep/stop first.")
        at_hand = self.candidate or self.proven
        if start.anew or not (at_hand or settings["runs"] or settings["design"]):
            if not settings.experiments:
                raise DdrepError("This stage has no logger. Launch autotune for an experiment.")
            self.candidate, self.wants_experiment = None, True
        elif self.trouble and not at_hand:
            raise DdrepError(f"No design is at hand. {self.trouble}")
        self.request = max(lapses, self.request)

    def _shelve(self, entry: Entry, wall: float) -> None:
        """While the gate is active, a new design is itself the request for its trial."""
        if self.wants_experiment or (self.in_charge and self.in_charge.number == entry.number):
            return
        self.candidate = entry
        if self.is_active:
            self.request = wall + PATIENCE
        if self.phase != FALLBACK:
            self.trouble = ""

    def _roll_back(self, failed: Found, wall: float) -> str:
        """Return to the proven design if it ran up to the trial, and else to rest."""
        failure = f"The trial failed: {failed.sentence}."
        self._discard(even_the_last=self._settings.experiments)
        if failed.what == ESCAPED or not (self.resumes or failed.softer):
            return self._fall_back(failure)
        failure += " A softer design follows." if failed.softer else ""
        if self.resumes:
            self._enter(RUNNING, self.proven)
            return self._complain(f"{failure} The previous design runs.")
        self._enter(DESIGNING, request=wall + SYNTHESIS_PATIENCE)
        return failure

    def _discard(self, *, even_the_last: bool) -> None:
        """A candidate whose trial did not pass stays only if a start has nothing else to try."""
        if self.candidate is self.in_charge and (self.proven or even_the_last):
            self.candidate = None

    def _fall_back(self, reason: str) -> str:
        self._discard(even_the_last=False)
        self._enter(FALLBACK)
        return self._complain(f"{reason} Call ddrep/start to go on.")

    def _complain(self, trouble: str) -> str:
        self.trouble = trouble
        return trouble

    def _enter(
        self, phase: str, entry: Entry | None = None, request: float = 0.0, experiment: bool = False
    ) -> None:
        self.phase, self.in_charge, self.trouble = phase, entry, ""
        self.request, self.wants_experiment = request, experiment
