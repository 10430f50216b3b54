"""The loop as the gate runs it: which command goes out for each measurement."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from ..arguments import Array
from ..signals.limits import Limiter
from . import phases
from .answers import Answers
from .config.settings import Settings
from .mission import Mission
from .phases import Entry, Exciting, Trying
from .reference.aim import Aim
from .resting import Resting
from .runner import Law, Runner
from .timing.backlog import Backlog
from .timing.baseline import Baseline
from .timing.sampler import Sampler, Tick
from .timing.settling import Settling
from .watch import Watch
from .wire import CONTROLLER, DOB, LOGGER, Sample, Tried

_CATCHING_UP = 0.5  # seconds before a trial, since setting up a design leaves the nodes behind
_STALLED = "The robot does not respond to its commands. Check for a protective stop or an obstacle."


class Supervisor:
    """For each tick: `begin`, then `command` once `is_ready` or out of time, then `finish`.

    `now` is always the robot's time, and `wall` gives the computer's. Each sample goes to `send`.
    """

    def __init__(
        self,
        settings: Settings,
        mission: Mission,
        send: Callable[[Sample], None],
        wall: Callable[[], float] = time.monotonic,
    ) -> None:
        self.settings, self.mission, self._send, self.wall = settings, mission, send, wall
        self.sampler = Sampler(settings["outputs"], settings["sample_time"], settings["timeout"])
        self.baseline, self.resting = Baseline(settings["baseline"]), Resting(settings)
        self.answers, self.runner, self.aim = Answers(), Runner(), Aim(settings)
        self.backlog = Backlog(bool(settings.given.get("use_sim_time")))
        self.tried: list[Tried] = []  # trials that are yet to be reported
        self.watch: Watch | None = None
        self.applied = self._average = self.resting.level
        self.saturation, self.misses = 0.0, 0  # the recent share, and the total
        self.blocked = ""  # what the command topics still lack
        self._limit = Limiter(settings.limits, len(self.applied), 1.0)
        self._bounds = settings.limits.outputs(len(settings["outputs"]))
        self._y, self._epoch = np.zeros(len(settings["outputs"])), time.time_ns() // 1000
        self._published_epoch = 0
        self._settling = Settling(*self._bounds)
        self._rested, self._saturated = -math.inf, False

    @property
    def law(self) -> Law | None:
        """The gate's own copy of the design in charge."""
        entry = self.mission.in_charge
        return self.runner.laws.get(entry.number) if entry else None

    def handle(self, event: phases.Event) -> None:
        """Move the state machine, and hand the robot from one driver to the next."""
        mission, law, watch = self.mission, self.law, self.watch
        before, entry = mission.phase, mission.in_charge
        mission.handle(event)
        if isinstance(before, Trying) and mission.phase is not before:
            verdict = getattr(
                event, "reason", "it passed" if mission.in_charge else "it was stopped"
            )
            trial = before.trial
            self.tried.append(Tried(before.entry.number, verdict, trial.probes, trial.departures))
        if isinstance(event, phases.Offered):
            self.runner.learn(event.entry.number, event.entry.design)
        if isinstance(mission.phase, phases.Fallback | Exciting) and (
            entry or isinstance(event, phases.Stop)
        ):
            self.aim.forget()
        if mission.in_charge and mission.in_charge is not entry and self.law:
            self.watch = Watch(mission.in_charge.design, self.settings.limits, self.law)
            self.aim.take_over(self._y, mission.in_charge.design)
        elif entry and not mission.in_charge:
            self.watch = None
            if law and watch and watch.effort is not None:
                self.resting.hand_over(self._clipped(law.pilot.holding(watch.effort)))
        elif isinstance(before, Exciting) and isinstance(mission.phase, phases.Fallback):
            self.resting.hand_over(self._average)

    def obstacle(self, now: float) -> str:
        """What about the robot stands in the way of a start, or nothing."""
        if name := self.sampler.silent(now):
            return f"measurements of {name}"
        if not self.sampler.dt:
            return "enough measurements to know their rate"
        if self.settings.passive or self.blocked:
            return self.blocked
        if name := self.baseline.silent(now, self.sampler.timeout):
            return f"the baseline command {name}"
        if not self.answers.number:
            return "the first sample"
        if outside := self._outside():
            return f"the outputs to return: {outside}"
        request = self.mission.request
        if (
            request
            and request.experiment
            and math.isinf(request.lapses)
            and self._settling.is_moving
        ):
            return "the robot to settle"  # with autostart, nobody has seen that it has
        return "" if self.resting.is_awake else self.resting.hindrance(self._y)

    def begin(self, tick: Tick) -> None:
        """Bridge the samples that were lost before a measurement, and check it."""
        for k in range(tick.lost, 0, -1):
            lost = [math.nan] * len(tick.y)
            self._publish(lost, tick.stamp - k * self.sampler.dt, self.mission.phase.name)
        self._y = np.array(tick.y)
        self._epoch += tick.jump
        if isinstance(self.mission.phase, phases.Waiting):
            self._settling.record(self._y, self.sampler.dt)
        if not self.settings.passive and (outside := self._outside()):
            self.handle(phases.Failed(outside, grave=True))
            self.handle(phases.Fault(f"{outside}."))

    def is_ready(self, now: float) -> bool:
        """Whether all that this sample's command waits for has come. A design is never awaited."""
        key, wall = self.mission.experiment, self.wall()
        if self.answers.recent(LOGGER, key, wall) and not self.answers.on_time(LOGGER, key):
            return False
        if self.law and self.law.drives:
            return True
        return not self.baseline.is_due() or bool(self.baseline.silent(now, self.sampler.timeout))

    def command(self, now: float, hold: bool) -> Array | None:
        """u(t): finite, and within the limits. None, while the robot is not ours to command.

        To `hold` is to repeat the last command, for a measurement that is not worth answering.
        """
        if not self.resting.is_awake:
            asked = bool(self.mission.request) and not self.obstacle(now)
            standing = self.resting.wake(self._y, asked and self._is_staffed())
            if standing is None:
                return None
            self.applied = self._average = self._clipped(standing)
            self._epoch += 1  # what the robot was sent up to now is not known
        self.baseline.attend(now)
        wanted = self._wanted(now)
        if not hold:
            self._apply(wanted, min(self.sampler.dt, abs(now - self._rested)))
        return self.applied

    def finish(self, tick: Tick, now: float) -> None:
        """Now that u(t) is out: decide who drives t + 1, tell the nodes, and judge the sample."""
        mission, phase, wall = self.mission, self.mission.phase, self.wall()
        self.saturation += (self._saturated - self.saturation) / 100
        self._average = self._average + (self.applied - self._average) / 10
        entry = mission.offered
        if entry and (
            problem := entry.design.misfit(len(self.applied), len(tick.y), self.sampler.dt)
        ):
            mission.offered = None
            self.handle(phases.Refused(f"The design is refused. {problem}"))
        if (
            self._epoch == self._published_epoch
            and self._is_prepared(wall)
            and not self.obstacle(now)
        ):
            self.handle(phases.Ready())
        judged = mission.phase is phase
        self._publish(tick.y, tick.stamp, phase.name)
        if judged and not self.settings.passive:
            self._judge(wall)

    def observe(self, tick: Tick, applied: list[float], now: float) -> None:
        """In a passive stage, in place of `command` and `finish`: someone else chose u(t)."""
        self.applied = np.array(applied)
        self._end_experiment()
        self.finish(tick, now)

    def rest(self, now: float) -> Array | None:
        """The command while no measurements come."""
        if not self.resting.is_awake:
            return None
        elapsed, self._rested = min(abs(now - self._rested), 0.05), now
        self.baseline.attend(now)
        wanted = self._baseline(now)
        self._apply(
            self.resting.blind(self.applied, elapsed) if wanted is None else wanted, elapsed
        )
        return self.applied

    def _outside(self) -> str:
        low, high = self._bounds
        for i in np.flatnonzero((self._y < low) | (self._y > high)):
            name = self.settings["outputs"][i]
            return f"{name} is {self._y[i]:.4g}, outside its bounds [{low[i]:g}, {high[i]:g}]"
        return ""

    def _clipped(self, command: Array) -> Array:
        return np.array(self._limit(command.tolist(), self.applied.tolist(), math.inf))

    def _apply(self, wanted: Array, elapsed: float) -> None:
        asked = wanted.tolist()
        allowed = self._limit(asked.copy(), self.applied.tolist(), max(elapsed, 1e-9))
        self.applied, self._saturated = np.array(allowed), allowed != asked

    def _wanted(self, now: float) -> Array:
        self._end_experiment()
        phase, law, entry = self.mission.phase, self.law, self.mission.in_charge
        probe = phase.trial.probe if isinstance(phase, Trying) else 0.0
        if law and entry and law.drives:
            command, correction = self._offers(law, entry)
            wanted = command - correction + law.pilot.reaction(self._y) + probe
            return np.array(law.pilot.limit(wanted.tolist(), self.applied.tolist()))
        resting = self._baseline(now)
        if resting is None:
            last = self.resting.level if isinstance(phase, Exciting) else self.applied
            resting = self.resting.command(self._y, last, self.sampler.dt)
        if self.mission.phase is not phase:  # the baseline has fallen silent
            return resting
        if isinstance(phase, Exciting):
            return np.asarray(resting + self._excitation(phase.experiment))
        if law and entry and CONTROLLER not in entry.sources:
            return np.asarray(resting - self._offers(law, entry)[1] + probe)
        return resting

    def _baseline(self, now: float) -> Array | None:
        """The baseline's command, if there is a live one."""
        if not self.baseline.names:
            return None
        if name := self.baseline.silent(min(now, self.baseline.read_up_to), self.sampler.timeout):
            self.handle(phases.Fault(f"The baseline command {name} is silent or not finite."))
            return None
        self.resting.hand_over(self.applied)
        return np.array(self.baseline.take())

    def _offers(self, law: Law, entry: Entry) -> tuple[Array, Array]:
        """The nodes' command and correction. If either is late, the gate's own stand in."""
        offers = {CONTROLLER: law.offer.command, DOB: law.offer.correction}
        rows = {source: self.answers.on_time(source, entry.number) for source in entry.sources}
        if all(row and row.progress for row in rows.values()):
            offers |= {source: np.array(row.values) for source, row in rows.items() if row}
        else:
            self.misses += 1
        return offers[CONTROLLER], offers[DOB]

    def _excitation(self, experiment: int) -> Array:
        if row := self.answers.on_time(LOGGER, experiment):
            return np.array(row.values)
        self.misses += 1
        return self.answers.usual_offer()

    def _end_experiment(self) -> None:
        row = self.answers.recent(LOGGER, self.mission.experiment, self.wall())
        if row and row.progress >= 1:
            self.handle(phases.Recorded())

    def _is_staffed(self) -> bool:
        """Whether a start has something to start."""
        return bool(self.mission.experiment or self.mission.upcoming)

    def _is_prepared(self, wall: float) -> bool:
        """Whether the nodes that the next phase needs have answered for it."""
        mission = self.mission
        if not (self.resting.is_awake or self.settings.passive):
            return False
        if mission.request and mission.experiment:
            return bool(self.answers.recent(LOGGER, mission.experiment, wall))
        entry = mission.upcoming
        if entry is None or entry.number not in self.runner.laws:
            return False
        law = self.runner.laws[entry.number]
        if not (self.settings.passive or (law.age >= _CATCHING_UP and law.knows_its_past)):
            return False
        return all(self.answers.recent(source, entry.number, wall) for source in entry.sources)

    def _judge(self, wall: float) -> None:
        phase, law, entry = self.mission.phase, self.law, self.mission.in_charge
        sources = (LOGGER,) if isinstance(phase, Exciting) else entry.sources if entry else ()
        for source in sources:
            if self.answers.is_silent(source, wall):
                self.handle(phases.Fault(f"The {source} node is silent."))
        if not (law and self.watch):
            return
        if self.watch.stall.is_certain:
            self.handle(phases.Fault(_STALLED))
        elif isinstance(phase, Trying):
            phase.trial.record(law.y - law.pilot.planned)
            effort = law.effort if law.drives else law.offer.correction
            planned = law.pilot.input - effort if law.drives else 0 * effort
            saturated = self._saturated or self.watch.at_limit
            if reason := phase.trial.judge(effort, planned, saturated, self.watch.monitor.mismatch):
                self.handle(phases.Failed(reason))
            elif phase.trial.passed:
                self.handle(phases.Passed())

    def _publish(self, y: list[float], stamp: float, phase: str) -> None:
        mission, entry = self.mission, self.mission.in_charge
        warm = [entry, mission.offered]
        if isinstance(mission.phase, Trying):
            warm = [mission.phase.previous, entry]
        incumbent, candidate = (each.number if each else 0 for each in warm)
        driver = entry.number if entry and CONTROLLER in entry.sources else 0
        ready = self.resting.is_awake or self.settings.passive
        experiment, number, dt = (
            mission.experiment if ready else 0,
            self.answers.number,
            self.sampler.dt,
        )
        law = self.law
        reference = self.aim.advance(dt, self._y, law.pilot if law else None)
        numbers = self._epoch, experiment, incumbent, candidate, driver
        sample = Sample(number, stamp, dt, phase, *numbers, y, self.applied.tolist(), reference)
        self.answers.ask(self.wall())
        self._published_epoch = self._epoch
        self._send(sample)
        self.runner.step(sample)
        if self.law and self.watch:
            self.watch.record(self.law, self.applied)
