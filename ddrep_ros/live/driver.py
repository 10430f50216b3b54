"""What the gate asks of a way to drive the robot."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Protocol

from .config.settings import Settings
from .events import Entry, Event, Message, Output
from .reference.motion import Trajectory
from .state_machine import Cause, StateMachine
from .timing.sampler import Tick
from .timing.sensors import Sensors
from .timing.watchdog import Watchdog


class Shared:
    """What every way of driving has in common. The `outbox` is sent at the end of each event."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.joints = settings, settings.joints
        self.machine, self.watchdog = StateMachine(settings), Watchdog()
        self.sensors = Sensors(settings, self.watchdog)
        self.outbox: list[Message] = []
        self.lacking = "the robot to be found"  # before it hears our commands


class Driver(Protocol):
    """The steps of `Gate.handle`, in their order. A tick is None between two samples."""

    deadline: float  # the robot's time by which it needs a `Timer`

    def receive(self, event: Event) -> None:
        """Take note of an event that is no call. Raises if it is refused."""

    def prepare(self, trajectory: Trajectory) -> object:
        """Raise if it would be refused. This changes nothing."""

    def due(self, ticks: list[Tick]) -> Iterator[Tick]:
        """Of these ticks and any that it kept back, those to go on with now."""

    def check(self, tick: Tick | None) -> Cause | None:
        """The first reason for a transition. It changes nothing."""

    def switch(self, phase: str, entry: Entry | None, cause: Cause) -> None:
        """A transition has been made, from this phase and this design in charge."""

    def command(self, tick: Tick | None, cause: Cause | None) -> Any:
        """What the robot should get, or None."""

    def limit(self, wanted: Any, tick: Tick | None) -> Iterator[Output]:
        """What the robot does get."""

    def publish(self, tick: Tick) -> Iterator[Output]:
        """Tell the others of this sample, and learn from it."""

    def obstacle(self) -> str:
        """What stands in the way of any start, or nothing."""

    def awaited(self) -> str:
        """What else the next phase waits for, or nothing."""

    def status(self) -> tuple[str, dict[str, str]]:
        """A warning or nothing, and its values for the diagnostics."""
