"""What goes into the gate, and what comes out of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..arguments import Array
from ..motion.waypoints import Waypoints
from .reference.goal import Goal, GoalFeedback, Result

CONTROLLER, DOB = "controller", "dob"
EFFORT_SOURCES = "commanded efforts", "measured efforts"  # the better one first
Values = list[tuple[int, float]]  # each with its channel's index


@dataclass(frozen=True, eq=False)
class Entry:
    """A design, the checksum of its file, and the lifecycle nodes that it needs."""

    number: int
    design: Any
    nodes: tuple[str, ...]


class Measured(NamedTuple):
    """All the messages that have come since the last look, each with its stamp."""

    messages: list[tuple[Values, float]]


class HeardCommand(NamedTuple):
    """Another controller's command: the baseline's, or in a passive stage the robot's own."""

    values: Values


class Activated(NamedTuple):
    """A lifecycle node has entered its active state, or left it."""

    node: str
    is_active: bool


class Timer(NamedTuple):
    """Time has passed. `lacking` is what the robot needs before it hears our commands."""

    lacking: str = ""
    hint: str = ""  # about a channel that was never heard


class Connected(NamedTuple):
    """No other gate has this robot. For each command topic: the joints that its reader names."""

    joints: dict[str, list[str]]


class Start(NamedTuple):
    """ddrep/start, or `anew`, ddrep/retune. One that is `automatic` never lapses."""

    anew: bool = False
    automatic: bool = False


class Stop(NamedTuple):
    """ddrep/stop, or with `is_final`, the end of the process."""

    is_final: bool = False


class Arrived(NamedTuple):
    entry: Entry


class Refused(NamedTuple):
    """No design has come of a message, or the candidate turns out to be `unfit`."""

    reason: str
    unfit: bool = False


class SetPoint(NamedTuple):
    """`timeout` stands in where the parameter reference_timeout is not set."""

    values: list[float]
    timeout: float = 0.0


class Follow(NamedTuple):
    """`Gate.prepare` makes this of a trajectory."""

    prepared: Any
    goal: Goal | None = None


class Brake(NamedTuple):
    """Users send an empty trajectory to stop."""


class Cancel(NamedTuple):
    goal: Goal


class ControllerState(NamedTuple):
    """What the robot's own controller says of itself. `speed` is its speed factor."""

    stamp: float
    set_point: Array
    speed: float = 1.0


class Efforts(NamedTuple):
    source: str  # one of `EFFORT_SOURCES`
    stamp: float
    values: Array


class Ended(NamedTuple):
    """What the robot's own controller has made of a goal."""

    goal: Goal
    code: int
    is_cancelled: bool = False
    is_refused: bool = False


class Saved(NamedTuple):
    name: str
    error: str  # or nothing


class Described(NamedTuple):
    urdf: str


class Payload(NamedTuple):
    """What is in the gripper from now on."""

    kilograms: float


class Freeze(NamedTuple):
    is_frozen: bool


class Sent(NamedTuple):
    """The last `Dispatch` went out this many seconds after the gate gave it."""

    seconds: float


class Dispatch(NamedTuple):
    """A trajectory for the robot's own controller, with efforts for each point or none."""

    waypoints: Waypoints
    efforts: Array | None = None
    goal: Goal | None = None
    is_corrected: bool = False


class Withdraw(NamedTuple):
    """Cancel this goal at the robot's own controller."""

    goal: Goal


class Halt(NamedTuple):
    """Stop the robot's own controller: by this trajectory, and by cancelling any goal."""

    waypoints: Waypoints


class Job(NamedTuple):
    """Work to do beside the gate. Its result is an event."""

    work: Callable[[], Event]


class Finished(NamedTuple):
    """A `Job` is done. `apply` puts its result to use, in the gate."""

    apply: Callable[[], None]


class Save(NamedTuple):
    name: str  # of the file
    text: Callable[[], str]
    is_new: bool = False  # so an earlier file is kept


class Command(NamedTuple):
    values: Sequence[float]
    time: float


class Pause(NamedTuple):
    """Between the commands of the last ramp."""

    seconds: float


class Said(NamedTuple):
    phase: str
    sentence: str
    is_bad: bool


class Reply(NamedTuple):
    sentence: str


class RunBegun(NamedTuple):
    dt: float


class RunRow(NamedTuple):
    number: int
    stamp: float
    u: list[float]
    y: list[float]


class RunEnded(NamedTuple):
    is_complete: bool
    shortfall: str  # how the time was too short for this robot, or nothing


class Stepped(NamedTuple):
    """The controller's next command and the observer's estimate, of those that run."""

    command: list[float] | None
    disturbance: list[float] | None


class Tried(NamedTuple):
    """How a design's trial went. It travels as JSON, to the synthesis node."""

    number: int
    failure: str  # or nothing
    softer: float | None  # the stiffness of the design that is to be tried next
    probe: list[list[float]]
    error: list[list[float]]  # of the measurements from the plan
    crossing: list[list[list[float]]]  # the reference, the outputs, and what the robot had; or none


class Planned(NamedTuple):
    stamp: float
    values: Array
    rates: Array


Reference = SetPoint | Follow | Brake | Cancel
Call = Start | Stop | Arrived | Refused
Assisted = ControllerState | Efforts | Ended | Sent | Saved | Described | Freeze | Payload
Event = (
    Measured | HeardCommand | Timer | Connected | Activated | Finished | Call | Reference | Assisted
)
Run = RunBegun | RunRow | RunEnded
Sending = Dispatch | Withdraw | Halt
Telling = Said | Reply | Stepped | Tried | Planned | GoalFeedback | Result
Message = Sending | Telling | Run | Job | Save
Output = Command | Pause | Message
