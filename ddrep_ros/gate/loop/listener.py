"""Following the robot, sample by sample. In the passive stages that is all: another drives."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from ...io.alignment.pairing import FAST, GUARD
from ...motion.limits import Limiter
from ...motion.starter import Starter
from ...motion.waypoints import Waypoints
from ..events import (
    CONTROLLER,
    DOB,
    Activated,
    Entry,
    Event,
    HeardCommand,
    Output,
    Planned,
    Reference,
    Refused,
    Stepped,
    Stop,
)
from ..gate import Shared
from ..reference.generator import Prepared, ReferenceGenerator
from ..state_machine import EXCITING, RECORDED, TRIAL, Cause, Found
from ..timing.sampler import Tick
from .followers import Followers, Sample
from .recorder import Recorder


class Listener:
    """It gives each sample to the experiment and the designs. `Control` adds the commands."""

    needs_samples = True

    def __init__(self, shared: Shared) -> None:
        self._shared, self._machine, self._sensors = shared, shared.machine, shared.sensors
        self.deadline = math.inf
        self.references = ReferenceGenerator(shared.settings, shared.outbox.append)
        self._followers, self._commands = (
            Followers(shared),
            Commands(len(shared.settings["inputs"])),
        )
        self._recorder: Recorder | None = None
        self._inactive: set[str] = set()  # the lifecycle nodes that are
        self._kept: list[Tick] = []
        self._applied: list[float] = []

    def receive(self, event: Event) -> None:
        if isinstance(event, HeardCommand):
            self._commands.receive(event.values, self._shared.watchdog.wall)
        elif isinstance(event, Reference):
            self.references.receive(event, self._shared.watchdog.now)
        elif isinstance(event, Activated) and event.is_active:
            self._inactive.discard(event.node)
        elif isinstance(event, Activated):
            self._inactive.add(event.node)

    def prepare(self, waypoints: Waypoints, may_stream: bool) -> Prepared:
        return self.references.prepare(waypoints, self._shared.watchdog.now, may_stream)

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
        candidate, dt = self._machine.candidate, self._sensors.sampler.dt
        if tick and self._recorder and self._recorder.is_complete:
            return Found(RECORDED)
        if candidate and dt:
            design = candidate.design
            if problem := design.misfit(len(design.inputs), len(design.outputs), dt):
                return Refused(f"The design is refused. {problem}", unfit=True)
        return None

    def switch(self, phase: str, entry: Entry | None, cause: Cause) -> None:
        machine, in_charge = self._machine, self._machine.in_charge
        if in_charge and in_charge is not entry and CONTROLLER in in_charge.nodes:
            self.references.enter(self._sensors.y, in_charge.design)
            self._shown = Limiter(in_charge.design.limits, len(self._applied), in_charge.design.dt)
        elif not in_charge and (entry or isinstance(cause, Stop)):
            self.references.forget()
        if machine.phase == EXCITING != phase:
            self._recorder = Recorder(self._shared, self._begin_experiment())
        elif machine.phase != EXCITING and self._recorder:
            self._recorder.end()
            self._recorder = None

    def command(self, tick: Tick | None, cause: Cause | None) -> object:
        return None

    def limit(self, wanted: object, tick: Tick | None) -> Iterator[Output]:
        return iter(())

    def publish(self, tick: Tick) -> Iterator[Output]:
        """u(t) is out. Record the sample, and do all that u(t + 1) needs before y(t + 1) comes."""
        entry, y, u = self._machine.in_charge, self._sensors.y, self._applied
        if self._recorder:
            self._recorder.record(tick, u)
        driver = self._followers.of(entry)
        pilot = driver.pilot if driver else None
        reference = self.references.advance(tick.stamp, self._sensors.sampler.dt, y, pilot)
        if pilot and driver and driver.drives:
            yield Planned(tick.stamp, pilot.planned, pilot.planned_rate)
        warm = self._warm()
        self._followers.record(Sample(None if tick.is_lost else y, np.array(u), tick.jump), warm)
        for each in warm:
            if follower := self._followers.of(each):
                if each is entry and CONTROLLER in each.nodes:
                    follower.plan(reference)
                else:
                    follower.watch()
        if entry and driver:
            command = self._shown(driver.offer.command.tolist(), u) if driver.drives else None
            yield Stepped(command, driver.offer.correction.tolist() if DOB in entry.nodes else None)

    def obstacle(self) -> str:
        return "" if self._applied else f"commands on {', '.join(self._shared.settings['inputs'])}"

    def awaited(self) -> str:
        machine, entry = self._machine, self._machine.upcoming
        if machine.wants_experiment:
            return ""
        if entry is None:
            return (
                "a design from the synthesis node" if machine.request else "a call to ddrep/start"
            )
        if node := self._inactive_node(entry):
            return f"the {node} node to be activated"
        follower = self._followers.of(entry)
        if follower and (follower.knows_past or self._shared.settings.passive):
            return ""
        return "as many samples as the design looks back on"

    def status(self) -> tuple[str, dict[str, str]]:
        recorder = self._recorder
        progress = f"{recorder.done / recorder.samples:.2f}" if recorder else ""
        values = {"late answers": "0", "progress": progress, "saturation": "0.00"}
        return "", values | {"prediction error": "", "gain change": ""}

    def _begin_experiment(self) -> Starter | None:
        """Gives what holds the robot during it, if that is ours to do."""
        return None

    def _inactive_node(self, entry: Entry) -> str:
        return next((node for node in entry.nodes if node in self._inactive), "")

    def _warm(self) -> list[Entry]:
        """The design in charge, and the one that may be next."""
        machine = self._machine
        other = machine.candidate or machine.upcoming
        if machine.phase == TRIAL:
            other = machine.proven if machine.resumes else None
        return [entry for entry in dict.fromkeys([machine.in_charge, other]) if entry]


class Commands:
    """Those of a robot that another drives, by the rule of `pairing`, one sample at a time."""

    def __init__(self, inputs: int) -> None:
        self._queues: list[deque[tuple[float, float]]] = [deque(maxlen=4096) for _ in range(inputs)]
        self._held, self._rates = [math.nan] * inputs, [1.0] * inputs
        self._tick = -math.inf

    def receive(self, values: list[tuple[int, float]], wall: float) -> None:
        for index, value in values:
            self._queues[index].append((wall, value))

    def applied(self, wall: float, samples: int) -> list[float]:
        """The command since the last measurement, `samples` ago; empty while one is not known."""
        cut = wall - GUARD * min(wall - self._tick, 1e9) / samples
        self._tick, result = wall, []
        for i, queue in enumerate(self._queues):
            values = []
            while queue and queue[0][0] <= cut:
                values.append(queue.popleft()[1])
            if values:
                self._held[i] = values[-1]
                self._rates[i] += (min(len(values), 4) - self._rates[i]) / 20
            fast = values and self._rates[i] > FAST
            result.append(sum(values) / len(values) if fast else self._held[i])
        return result if math.isfinite(sum(result)) else []
