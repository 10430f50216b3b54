"""The phases of tuning a robot, and the designs that pass through them."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

from ..design.design import Design
from ..errors import DdrepError
from ..io import design_file
from ..io.channels import Channel
from .settings import Settings
from .wire import (
    CONTROLLER,
    DESIGNING,
    DOB,
    EXCITING,
    FALLBACK,
    LOGGER,
    RUNNING,
    TRIAL,
    WAITING,
    design_number,
)

_PATIENCE = 30.0  # seconds after which a start that could not be carried out lapses


@dataclass(frozen=True, eq=False)
class Entry:
    """A design, and the nodes that run it."""

    number: int
    text: str
    design: Design
    sources: tuple[str, ...]


class Mission:
    """Which phase this is, and which comes next. The loop itself is the `Supervisor`'s.

    `incumbent` is the design in charge or the one to return to, `candidate` the one on trial or
    next to be tried. `tell(phase, sentence, bad)` reports; `resolve` gives a topic's full name.
    """

    def __init__(
        self,
        settings: Settings,
        tell: Callable[[str, str, bool], None],
        resolve: Callable[[str], str],
    ) -> None:
        self.phase, self.trouble, self.dt = WAITING, "", 0.0
        self.experiment = 0
        self.incumbent: Entry | None = None
        self.candidate: Entry | None = None
        self._settings, self._tell, self._resolve = settings, tell, resolve
        self._proven: Entry | None = None
        self._queued: Entry | None = None
        self._started_until = 0.0

    @property
    def is_active(self) -> bool:
        """Whether there is anything to fall back from."""
        return self.phase not in (WAITING, FALLBACK)

    @property
    def next_sources(self) -> tuple[str, ...]:
        """The nodes whose answers the next phase waits for."""
        if self.experiment and self.phase != EXCITING:
            return (LOGGER,)
        wanted = self._started_until or self.phase in (DESIGNING, RUNNING)
        return self.candidate.sources if self.candidate and wanted else ()

    @property
    def is_started(self) -> bool:
        return bool(self._started_until)

    def start(self, *, anew: bool = False, patient: bool = False) -> str:
        """Try the design at hand; without one, or `anew`, run an experiment. Raises a refusal."""
        settings = self._settings
        if self.is_active and not (anew and self.phase == RUNNING):
            raise DdrepError(f"The phase is already {self.phase}. Call ddrep/stop first.")
        if not anew:
            self.candidate = self.candidate or self._proven
        if anew or not (self.candidate or settings["runs"] or settings["design"]):
            if not settings.experiments:
                raise DdrepError("This stage has no logger. Launch autotune for an experiment.")
            self.candidate, self.experiment = None, self.experiment or time.time_ns() // 1000
        elif self.trouble and not self.candidate:
            raise DdrepError(f"No design is at hand. {self.trouble}")
        until = float("inf") if patient else time.monotonic() + _PATIENCE
        self._started_until = max(self._started_until, until)
        return "Starting the experiment." if self.experiment else "Starting the design."

    def lapse(self, obstacle: str) -> None:
        """Give up a start that has waited too long, so that the robot never moves unexpectedly."""
        if 0 < self._started_until < time.monotonic():
            self._started_until, self.experiment = 0.0, 0
            self._complain(f"The start has lapsed, waiting for {obstacle}. Call it again.")

    def fall_back(self, reason: str) -> None:
        """Hand the robot to the baseline until the next start."""
        self.incumbent, self.experiment = None, 0
        self.candidate, self._queued = self._queued or self.candidate, None
        self._enter(FALLBACK, f"{reason} Call ddrep/start to go on.", bad=True)

    def begin(self) -> None:
        """The next phase's sources have answered."""
        if self.experiment:
            self.incumbent = None
            self._enter(EXCITING, "Recording." if self._settings.passive else "Experiment begun.")
        elif self._settings.passive:
            self.pass_trial()
        else:
            self._enter(TRIAL, "Trying the design on the robot.")

    def end_experiment(self) -> None:
        self.experiment = 0
        if self._settings.designs:
            self._enter(DESIGNING, "The experiment is complete.")
        else:
            self._enter(WAITING, "The run is recorded. Call ddrep/start for another.")

    def pass_trial(self) -> None:
        self.incumbent = self._proven = self.candidate
        self.candidate, self._queued = self._queued, None
        self._enter(RUNNING, "The design is running.")

    def fail_trial(self, reason: str) -> None:
        """Return to the previous design, or else to the baseline."""
        if self._proven is self.candidate:
            self._proven = None
        if self._settings.experiments or self.incumbent:  # else it is all that start can try
            self.candidate, self._queued = self._queued, None
        if self.incumbent:
            self._enter(RUNNING, f"The trial failed: {reason}. The previous design runs.", bad=True)
        else:
            self.fall_back(f"The trial failed: {reason}.")

    def offer(self, text: str, name: str = "The design") -> None:
        """Take a design as the next to be tried. Raises if it is not fit for this robot."""
        design, settings = design_file.loads(text, name), self._settings
        if not design.accepted:
            raise DdrepError(f"{name} was rejected. {' '.join(design.reasons)}")
        if problem := self._misfit(design):
            raise DdrepError(f"{name} is refused. {problem}")
        observes = design.observer_law is not None and settings["dob.enabled"]
        sources = (CONTROLLER,) * (settings["stage"] != "dob") + (DOB,) * observes
        if not sources:
            raise DdrepError(f"{name} has no observer to run. {' '.join(design.notes)}")
        entry = Entry(design_number(text), text, design, sources)
        if self.phase == TRIAL:
            self._queued = entry
        elif not self.experiment and not (self.incumbent and self.incumbent.number == entry.number):
            self.candidate, self.trouble = entry, self.trouble * (self.phase == FALLBACK)

    def refuse(self, reason: str) -> None:
        """No design has come of an offer."""
        if self.phase == DESIGNING:
            self.fall_back(reason)
        else:
            self._started_until *= bool(self.candidate or self.experiment)
            self._complain(reason)

    def set_rate(self, dt: float) -> None:
        """The robot's sample time is now known."""
        self.dt = dt
        if self.candidate and (problem := self._misfit(self.candidate.design)):
            self.candidate = None
            self.refuse(f"The design is refused. {problem}")

    def _misfit(self, design: Design) -> str:
        inputs, outputs = self._settings["inputs"], self._settings["outputs"]
        if problem := design.misfit(len(inputs), len(outputs), self.dt or design.dt):
            return problem
        for theirs, ours in zip(design.inputs + design.outputs, inputs + outputs, strict=True):
            channel = Channel.parse(ours)
            names = (ours, str(channel), f"{self._resolve(channel.topic)}:{channel.field}")
            # A table's column names say nothing about topics, so they match by position.
            is_topic = ":" in theirs and "." not in theirs.partition(":")[0]
            if is_topic and theirs.lstrip("/") not in [name.lstrip("/") for name in names]:
                return (
                    f"It has the channel {theirs} where this robot has {ours}. Design again, or "
                    "if they are the same signal, change the name in the design file."
                )
        return ""

    def _enter(self, phase: str, sentence: str, *, bad: bool = False) -> None:
        self.phase, self.trouble, self._started_until = phase, sentence * bad, 0.0
        self._tell(phase, sentence, bad)

    def _complain(self, sentence: str) -> None:
        self.trouble = sentence
        self._tell(self.phase, sentence, True)
