"""The passive stages: another drives the robot, and the gate commands nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..driver import Shared
from ..events import Answered, Entry, Event, HeardCommand, Output, Reference, Stop
from ..reference.motion import Trajectory
from ..state_machine import Cause
from ..timing.command_listener import CommandListener
from ..timing.sampler import Tick
from ..wire import EXCITING, LOGGER
from .exchange import Exchange


class Listener:
    """It follows the robot with the nodes. `Control` adds the commands to that."""

    def __init__(self, shared: Shared) -> None:
        self._shared, self._machine, self._sensors = shared, shared.machine, shared.sensors
        self._exchange, self.deadline = Exchange(shared), math.inf
        self.references = self._exchange.references
        self._commands = CommandListener(len(shared.settings["inputs"]))
        self._kept: list[Tick] = []
        self._applied: list[float] = []

    def receive(self, event: Event) -> None:
        if isinstance(event, Answered):
            self._exchange.receive(*event)
        elif isinstance(event, HeardCommand):
            self._commands.receive(event.values, self._shared.watchdog.wall)
        elif isinstance(event, Reference):
            self.references.receive(event, self._shared.watchdog.now)

    def prepare(self, trajectory: Trajectory) -> object:
        return self.references.prepare(trajectory, self._shared.watchdog.now)

    def due(self, ticks: list[Tick]) -> Iterator[Tick]:
        """u(t) is known once y(t + 1) has come. Without it, sample t is a gap in the past."""
        for tick in ticks:
            if not tick.is_lost and self._kept:
                is_unbroken, (first, *lost) = bool(self._applied), self._kept
                self._applied = self._commands.applied(self._shared.watchdog.wall, len(self._kept))
                self._kept = []
                if self._applied:
                    yield first._replace(jump=first.jump or not is_unbroken)
                    yield from lost
            self._kept.append(tick)

    def check(self, tick: Tick | None) -> Cause | None:
        return self._exchange.check(tick)

    def switch(self, phase: str, entry: Entry | None, cause: Cause) -> None:
        in_charge = self._machine.in_charge
        if in_charge and in_charge is not entry:
            self.references.enter(self._sensors.y, in_charge.design)
        elif not in_charge and (entry or isinstance(cause, Stop)):
            self.references.forget()

    def command(self, tick: Tick | None, cause: Cause | None) -> object:
        return None

    def limit(self, wanted: object, tick: Tick | None) -> Iterator[Output]:
        return iter(())

    def publish(self, tick: Tick) -> Iterator[Output]:
        return self._exchange.publish(tick, self._applied, may_begin=True)

    def obstacle(self) -> str:
        return "" if self._applied else f"commands on {', '.join(self._shared.settings['inputs'])}"

    def awaited(self) -> str:
        return self._exchange.awaited()

    def status(self) -> tuple[str, dict[str, str]]:
        row = self._exchange.row(LOGGER, self._machine.experiment)
        progress = f"{row.progress:.2f}" if row and self._machine.phase == EXCITING else ""
        values = {"late answers": str(self._exchange.misses), "progress": progress}
        return "", values | {"saturation": "0.00", "prediction error": "", "gain change": ""}
