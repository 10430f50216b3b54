"""The states of the gate, each with its own data, and the events that move it between them."""

from __future__ import annotations

from dataclasses import dataclass

from ..design.design import Design
from .trial import Trial


@dataclass(frozen=True, eq=False)
class Entry:
    """A design, the number and text by which it travels, and the nodes that run it."""

    number: int
    text: str
    design: Design
    sources: tuple[str, ...]


@dataclass(frozen=True)
class Request:
    """A start that is not yet carried out: of an experiment, by its number, or else of a design."""

    experiment: int
    lapses: float


@dataclass(frozen=True)
class Waiting:
    name = "waiting"
    trouble: str = ""
    request: Request | None = None


@dataclass(frozen=True)
class Exciting:
    name = "exciting"
    experiment: int


@dataclass(frozen=True)
class Designing:
    name = "designing"


@dataclass(frozen=True)
class Trying:
    name = "trial"
    entry: Entry
    trial: Trial
    previous: Entry | None


@dataclass(frozen=True)
class Running:
    name = "running"
    entry: Entry
    trouble: str = ""
    request: Request | None = None


@dataclass(frozen=True)
class Fallback:
    name = "fallback"
    trouble: str
    request: Request | None = None


Phase = Waiting | Exciting | Designing | Trying | Running | Fallback


@dataclass(frozen=True)
class Start:
    """ddrep/start, or `anew`, ddrep/retune."""

    lapses: float
    anew: bool = False


@dataclass(frozen=True)
class Lapsed:
    obstacle: str


@dataclass(frozen=True)
class Ready:
    """The robot and the nodes are ready for what comes next."""


@dataclass(frozen=True)
class Recorded:
    """The experiment is complete."""


@dataclass(frozen=True)
class Offered:
    entry: Entry


@dataclass(frozen=True)
class Refused:
    """No design has come of an offer."""

    reason: str


@dataclass(frozen=True)
class Passed:
    """The trial is over, and the design behaved."""


@dataclass(frozen=True)
class Failed:
    """The trial failed. After a `grave` failure, no design runs on."""

    reason: str
    grave: bool = False


@dataclass(frozen=True)
class Fault:
    reason: str


@dataclass(frozen=True)
class Stop:
    """ddrep/stop."""


Event = Start | Lapsed | Ready | Recorded | Offered | Refused | Passed | Failed | Fault | Stop
