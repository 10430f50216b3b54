"""The state machine of tuning a robot. `Mission._next` is its table of transitions."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

from ..errors import DdrepError
from .config.settings import Settings
from .phases import (
    Designing,
    Entry,
    Event,
    Exciting,
    Failed,
    Fallback,
    Fault,
    Lapsed,
    Offered,
    Passed,
    Phase,
    Ready,
    Recorded,
    Refused,
    Request,
    Running,
    Start,
    Stop,
    Trying,
    Waiting,
)
from .trial import Trial

SOFTER, _SOFTEST = 0.4, 0.1  # the stiffness after a failed trial, and the least that is softened

Step = tuple[Phase, str]  # the next phase, and what to say about it


class Mission:
    """Beside the phase, two designs are kept: the newest `offered`, and the last that was in use.

    `tell(phase, sentence, bad)` reports, and `soften(entry)` asks for a softer design.
    """

    def __init__(
        self,
        settings: Settings,
        tell: Callable[[str, str, bool], None],
        soften: Callable[[Entry], None],
    ) -> None:
        self.phase: Phase = Waiting()
        self.offered: Entry | None = None
        self._kept: Entry | None = None
        self._settings, self._tell, self._soften = settings, tell, soften

    @property
    def request(self) -> Request | None:
        return getattr(self.phase, "request", None)

    @property
    def trouble(self) -> str:
        return getattr(self.phase, "trouble", "")

    @property
    def in_charge(self) -> Entry | None:
        return getattr(self.phase, "entry", None)

    @property
    def experiment(self) -> int:
        """The number of the experiment that runs or is asked for, or 0."""
        return getattr(self.request or self.phase, "experiment", 0)

    @property
    def upcoming(self) -> Entry | None:
        """The design that is tried as soon as its nodes are ready."""
        wanted = self.request or isinstance(self.phase, Designing | Running)
        return self.offered if wanted and not self.experiment else None

    def handle(self, event: Event) -> None:
        """Raises if a start is refused."""
        self.phase, sentence = self._next(self.phase, event)
        if sentence:
            self._tell(self.phase.name, sentence, sentence == self.trouble)

    def _next(self, phase: Phase, event: Event) -> Step:
        match phase, event:
            case (Waiting() | Fallback()) as idle, Start() as start:
                return replace(idle, request=self._request(start)), ""
            case Running() as running, Start(anew=True) as start:
                return replace(running, request=self._request(start)), ""
            case _, Start():
                raise DdrepError(f"The phase is already {phase.name}. Call ddrep/stop first.")
            case (Waiting() | Running() | Fallback()) as idle, Lapsed(obstacle):
                trouble = f"The start has lapsed, waiting for {obstacle}. Call it again."
                return replace(idle, request=None, trouble=trouble), trouble

            case _, Ready() if self.experiment:
                begun = "Recording." if self._settings.passive else "Experiment begun."
                return Exciting(self.experiment), begun
            case Exciting(), Recorded() if self._settings.designs:
                return Designing(), "The experiment is complete."
            case Exciting(), Recorded():
                return Waiting(), "The run is recorded. Call ddrep/start for another."

            case _, Offered(entry):
                return self._shelve(entry), ""
            case Designing(), Refused(reason):
                return _fallback(reason)
            case (Waiting() | Running() | Fallback()) as idle, Refused(reason):
                request = idle.request if self.offered or self.experiment else None
                return replace(idle, request=request, trouble=reason), reason
            case _, Refused(reason):
                return phase, reason

            case _, Ready() if self.upcoming:
                return self._take_up(self.upcoming)
            case Trying(entry), Passed():
                return Running(entry), "The design is running."
            case Trying() as trying, Failed() as failed:
                return self._roll_back(trying, failed)

            case _, Stop():
                return _fallback("Stopped by ddrep/stop.")
            case Exciting() | Designing() | Trying() | Running(), Fault(reason):
                return _fallback(reason)
        return phase, ""

    def _request(self, start: Start) -> Request:
        """Try the design at hand. Without one, or `anew`, run an experiment."""
        settings, experiment = self._settings, 0
        at_hand = self.offered or self._kept
        if start.anew or not (at_hand or settings["runs"] or settings["design"]):
            if not settings.experiments:
                raise DdrepError("This stage has no logger. Launch autotune for an experiment.")
            at_hand, experiment = None, self.experiment or time.time_ns() // 1000
        elif self.trouble and not at_hand:
            raise DdrepError(f"No design is at hand. {self.trouble}")
        self.offered = at_hand
        return Request(experiment, max(start.lapses, self.request.lapses if self.request else 0))

    def _shelve(self, entry: Entry) -> Phase:
        if self.experiment or (self.in_charge and self.in_charge.number == entry.number):
            return self.phase
        self.offered = entry
        if isinstance(self.phase, Waiting | Running):
            return replace(self.phase, trouble="")
        return self.phase

    def _take_up(self, entry: Entry) -> Step:
        self.offered, self._kept = None, entry
        if self._settings.passive:
            return Running(entry), "The design is running."
        trial = Trial(entry.design, self._settings.limits, self._settings["trial.duration"])
        return Trying(entry, trial, self.in_charge), "Trying the design on the robot."

    def _roll_back(self, trying: Trying, failed: Failed) -> Step:
        """Return to the previous design, or else to rest. Chosen weights get a softer try."""
        failure = f"The trial failed: {failed.reason}."
        if trying.previous or self._settings.experiments:  # else it is all that start can try
            self._kept = trying.previous
        if failed.grave:
            return _fallback(failure)
        softens = self._settings.designs and (trying.entry.design.stiffness or 0) > _SOFTEST
        if softens:
            self._soften(trying.entry)
            failure += " A softer design follows."
        if trying.previous:
            trouble = f"{failure} The previous design runs."
            return Running(trying.previous, trouble), trouble
        return (Designing(), failure) if softens else _fallback(failure)


def _fallback(reason: str) -> Step:
    trouble = f"{reason} Call ddrep/start to go on."
    return Fallback(trouble), trouble
