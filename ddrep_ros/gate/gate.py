"""All that the gate decides: an event in, commands and messages out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Protocol, TypeVar

from ..errors import DdrepError
from ..motion.waypoints import Waypoints
from .config.settings import Settings
from .events import (
    Brake,
    Call,
    Connected,
    Entry,
    Event,
    Finished,
    Follow,
    HeardCommand,
    Job,
    Measured,
    Message,
    Output,
    Reference,
    Reply,
    Said,
    Start,
    Stop,
    Timer,
)
from .reference.goal import Goal
from .state_machine import (
    ESCAPED,
    EXCITING,
    FAULT,
    LAPSED,
    READY,
    TRIAL,
    WAITING,
    Cause,
    Found,
    StateMachine,
)
from .timing.sampler import Tick
from .timing.sensors import Sensors
from .timing.watchdog import Watchdog

_Result = TypeVar("_Result")


class Shared:
    """What every way of driving has in common. The `outbox` is sent at the end of each event."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.joints = settings, settings.joints
        self.machine, self.watchdog = StateMachine(settings), Watchdog()
        self.sensors = Sensors(settings, self.watchdog)
        self.outbox: list[Message] = []
        self.lacking = "the robot to be found"  # before it hears our commands

    def beside(self, work: Callable[[], _Result], then: Callable[[_Result], None]) -> None:
        """Have slow work done beside the loop. `then` gets its result, back in the gate."""
        self.outbox.append(Job(lambda: Finished(partial(then, work()))))


class Driver(Protocol):
    """The steps of `Gate.handle`, in their order. A tick is None between two samples."""

    deadline: float  # the robot's time by which it needs a `Timer`

    @property
    def needs_samples(self) -> bool:
        """Whether it is a fault if they stay away."""

    def receive(self, event: Event) -> None:
        """Take note of an event that is no call. Raises if it is refused."""

    def prepare(self, waypoints: Waypoints, may_stream: bool) -> object:
        """See `Gate.prepare`."""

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

    def prepare(self, waypoints: Waypoints, goal: Goal | None = None) -> Reference:
        """The event for a trajectory, or raises with the reason against it.

        This takes as long as the trajectory is, and changes nothing. So it runs beside the loop.
        """
        if goal is None and not len(waypoints.points):
            return Brake()
        return Follow(self.driver.prepare(waypoints, may_stream=goal is None), goal)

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
            case Finished(apply):
                apply()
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
            may_bridge = machine.phase not in (EXCITING, TRIAL)  # those two need every sample
            if self.driver.needs_samples and (fault := self.sensors.fault(may_bridge)):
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
            is_bad = sentence == machine.trouble and not isinstance(cause, Stop)
            self.outbox.append(Said(machine.phase, sentence, is_bad))
        self.driver.switch(phase, entry, cause)
        if isinstance(cause, Start):
            first = f" First waiting for {obstacle}." if obstacle else ""
            what = "experiment" if machine.wants_experiment else "design"
            self.outbox.append(Reply(f"Starting the {what}.{first}"))
