"""All that the gate decides: an event in, commands and messages out."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ..errors import DdrepError
from .config.settings import Settings
from .driver import Driver, Shared
from .events import (
    Call,
    Connected,
    Event,
    HeardCommand,
    Measured,
    Output,
    Reference,
    Reply,
    Said,
    Start,
    Timer,
)
from .state_machine import ESCAPED, FAULT, LAPSED, READY, Cause, Found
from .timing.sampler import Tick
from .wire import TRIAL, WAITING


class Gate(Shared):
    def __init__(self, settings: Settings, driver: Callable[[Shared], Driver]) -> None:
        super().__init__(settings)
        self.driver, self._is_connected, self._hint = driver(self), False, ""

    def handle(self, event: Event, now: float, wall: float) -> Iterator[Output]:
        """`now` is the robot's time, and `wall` the computer's. A refusal raises.

        Each output is to be sent as it is given, so that a command never waits for the rest.
        """
        self.watchdog.advance(now, wall)
        call = event if isinstance(event, Call) else None
        for tick in self._samples(event):
            cause, call = call or self._check(tick), None
            if cause is not None:
                self._transition(cause)
            wanted = self.driver.command(tick, cause) if self._is_connected else None
            if wanted is not None:
                yield from self.driver.limit(wanted, tick)
            if tick:
                yield from self.driver.publish(tick)
        while self.outbox:
            yield self.outbox.pop(0)

    def obstacle(self) -> str:
        """What stands in the way of any start, or nothing."""
        return self.sensors.obstacle(self._hint) or self.lacking or self.driver.obstacle()

    def awaited(self) -> str:
        """What a start that is asked for waits for, or nothing."""
        return self.obstacle() or self.driver.awaited()

    def _samples(self, event: Event) -> Iterator[Tick | None]:
        """The ticks that are due. If none is, one round without a tick, where the event asks it."""
        ticks = []
        match event:
            case Measured(messages):
                ticks = self.sensors.receive(messages)
            case Connected(names):
                self.joints.pair(names)
                self._is_connected = True
            case Timer(lacking, hint):
                self.lacking, self._hint = lacking, hint
                self.sensors.realign()
        self.driver.receive(event)
        is_pressing = isinstance(event, Call | Reference | Timer | HeardCommand) or bool(
            self.sensors.garbled
        )
        for tick in self.driver.due(ticks if self._is_connected else []):
            self.sensors.take(tick)
            is_pressing = False
            yield tick
        if is_pressing:
            yield None

    def _check(self, tick: Tick | None) -> Cause | None:
        machine = self.machine
        if machine.is_active and not self.settings.passive:
            if outside := self.sensors.outside:
                return Found(ESCAPED, outside)
            if fault := self.sensors.fault():
                return Found(FAULT, fault)
            if self.lacking:
                return Found(FAULT, f"Commands no longer arrive: waiting for {self.lacking}")
        if (found := self.driver.check(tick)) is not None:
            return found
        if not machine.request or machine.phase == TRIAL:
            return None
        if machine.request < self.watchdog.wall:
            return Found(LAPSED, self.awaited() or "a sample")
        return Found(READY) if tick and tick.is_answered and not self.awaited() else None

    def _transition(self, cause: Cause) -> None:
        machine, obstacle = self.machine, self.obstacle() if isinstance(cause, Start) else ""
        phase, entry = machine.phase, machine.in_charge
        if obstacle and phase != WAITING:
            raise DdrepError(f"Cannot start: waiting for {obstacle}.")
        if sentence := machine.step(cause, self.watchdog.wall):
            self.outbox.append(Said(machine.phase, sentence, sentence == machine.trouble))
        self.driver.switch(phase, entry, cause)
        if isinstance(cause, Start):
            first = f" First waiting for {obstacle}." if obstacle else ""
            what = "experiment" if machine.experiment else "design"
            self.outbox.append(Reply(f"Starting the {what}.{first}"))
