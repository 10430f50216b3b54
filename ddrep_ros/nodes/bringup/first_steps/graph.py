"""What can be seen of a running robot without commanding it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ....io.alignment import timing


@dataclass(eq=False)
class RobotController:
    """What the controller behind a command topic says of itself. Empty is not known."""

    name: str = ""
    joints: list[str] = field(default_factory=list)
    interfaces: list[str] = field(default_factory=list)
    state: str = ""  # as its controller manager has it
    interpolation: str = ""
    takes_efforts: bool = False  # as a feedforward, in a trajectory's points
    output: dict[str, float] = field(default_factory=dict)  # the efforts that it now commands

    @property
    def is_idle(self) -> bool:
        return self.state not in ("", "active")


@dataclass(eq=False)
class Topic:
    """`writers` and `readers` are nodes' full names. `values` has all that each field was heard as.

    `layouts` has, for each field, the lists of fields that came in one message with it.
    """

    type: str
    writers: list[str] = field(default_factory=list)
    readers: list[str] = field(default_factory=list)
    wants_latched: bool = False  # a reader that would not hear a volatile writer
    controller: RobotController = field(default_factory=RobotController)
    values: dict[str, list[float]] = field(default_factory=dict)
    times: dict[str, list[float]] = field(default_factory=dict)
    layouts: dict[str, set[tuple[str, ...]]] = field(default_factory=dict)

    @property
    def is_trajectory(self) -> bool:
        return self.type.endswith("/JointTrajectory")

    def is_shared(self, name: str, leap: float) -> bool:
        """Whether two publishers give this field: in unlike messages, or by turns far apart."""
        steps = np.diff(self.values.get(name, []))
        by_turns = (steps > leap).any() and (steps < -leap).any()
        return len(self.writers) > 1 and bool(by_turns or len(self.layouts.get(name, ())) > 1)

    def rate(self, name: str) -> float:
        """How often a field was heard, in hertz, or 0."""
        times = np.unique(self.times.get(name, []))
        return 1 / timing.period(times) if len(times) > 2 else 0.0


@dataclass(eq=False)
class Graph:
    topics: dict[str, Topic]
    description: str  # URDF, or nothing
    is_simulated: bool
