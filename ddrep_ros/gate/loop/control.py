"""Which command goes out for each measurement, when our nodes close the loop."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...arguments import Array
from ...control.law.lone_observer import LoneObserver
from ...motion.limits import Limiter
from ...motion.starter import Starter
from ..events import Command, Entry, Event, HeardCommand, Output, Pause, Stop, Tried
from ..gate import Shared
from ..state_machine import (
    DESIGNING,
    EXCITING,
    FAILED,
    FALLBACK,
    FAULT,
    PASSED,
    TRIAL,
    Cause,
    Found,
)
from ..timing.sampler import Tick
from ..timing.watchdog import PERIOD
from .baseline import Baseline
from .crossing import Crossing
from .hold import Hold
from .listener import Listener
from .readiness import Readiness
from .sources import Blind, CommandSource, Excitation, Piloting
from .trial import Trial

SOFTER, _SOFTEST = 0.4, 0.1  # the stiffness after a failed trial, and the least that is softened
_PARTING, _PARTING_STEP = 2.0, 0.02  # seconds that the last ramp may take, and between its steps
_SATURATION = 0.5  # the share of recent commands at a limit that is worth a warning


class Control(Listener):
    """Sends u(t) as soon as its parts are there, and at the latest half a sample after y(t).

    Only the newest measurement is answered. One that is already a sample old waits out that half
    sample too, in case a newer one follows.
    """

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self.hold, self.baseline = Hold(shared), Baseline(shared)
        self._readiness = Readiness(shared, self.hold, self.references)
        under = self.baseline if self.baseline.names else self.hold
        self._excitation = Excitation(shared, under, self.hold, lambda: self._recorder)
        self._blind = Blind(shared, self.hold)
        self.source: CommandSource = self._blind
        self._limits = self.hold.limits
        self._limit = Limiter(self._limits, len(self.hold.level), 1.0)
        self._piloting: Piloting | None = None  # of the design in charge, driving or not
        self._trial: Trial | None = None
        self._home: Array | None = None  # where the last experiment began, until it has a design
        self._applied, self._previous = self.hold.level.tolist(), self.hold.level.tolist()
        self._is_awake, self._is_final = self._readiness.needs_no_sample, False
        self._is_old = self._is_saturated = self._has_no_past = self._is_bridging = False
        self._passed_over = 0  # measurements that got no command, since a newer one had come
        self._saturation = self._stamp = self._written_at = 0.0
        self._elapsed, self._was_on_sample = 1.0, False

    def receive(self, event: Event) -> None:
        if isinstance(event, HeardCommand):
            self.baseline.receive(event.values, is_awaited=bool(self._kept))
        else:
            super().receive(event)

    def due(self, ticks: list[Tick]) -> Iterator[Tick]:
        now, sampler, latency = (
            self._shared.watchdog.now,
            self._sensors.sampler,
            self._sensors.latency,
        )
        if ticks:
            *passed, newest = self._kept + ticks
            is_behind, self._kept = bool(self._kept), [newest]
            self._passed_over += sum(not tick.is_lost for tick in passed)
            yield from (tick._replace(is_answered=False) for tick in passed)
            self.baseline.begin()
            # Simulation time may itself move in jumps, and a measurement can overtake its /clock.
            is_simulated = self._shared.settings.given.get("use_sim_time")
            self._is_old = latency.is_backlog and (not is_simulated or latency.burst > 1)
            is_ahead = is_simulated and now < newest.stamp < now + sampler.timeout
            self.deadline = (newest.stamp if is_ahead else now) + sampler.dt / 2
            if newest.jump or (is_behind and not self._is_old):
                self.deadline = now
        if self._kept and (now >= self.deadline or not (self._is_old or self._awaits_baseline())):
            self.deadline = math.inf
            if self._is_old:
                latency.none_followed()
            yield self._kept.pop()

    def check(self, tick: Tick | None) -> Cause | None:
        machine, piloting, trial = self._machine, self._piloting, self._trial
        if machine.is_active and not self._is_piloted() and (name := self.baseline.silent()):
            return Found(FAULT, f"The baseline command {name} is silent or not finite")
        if machine.in_charge and (node := self._inactive_node(machine.in_charge)):
            return Found(FAULT, f"The {node} node is not active")
        if machine.phase == EXCITING and self.source is self._excitation and self.hold.has_swung:
            return Found(FAULT, "The starter swings, and has backed off")
        if piloting and piloting.supervision.is_unresponsive:
            advice = "Check for a protective stop or an obstacle"
            return Found(FAULT, f"The robot does not respond to its commands. {advice}")
        swings = piloting and piloting.supervision.guard.swings
        if trial and (failure := trial.failure or (swings and f"{swings} swings ever more")):
            stiffness = self._shared.settings.designs and trial.design.stiffness
            return Found(FAILED, failure, softer=(stiffness or 0) > _SOFTEST)
        if swings:
            return Found(FAULT, f"{swings} swings ever more. Retune, or lower lqr.stiffness")
        return (trial and trial.verdict) or super().check(tick)

    def switch(self, phase: str, entry: Entry | None, cause: Cause) -> None:
        super().switch(phase, entry, cause)
        machine, shared, trial = self._machine, self._shared, self._trial
        if trial and entry and machine.phase != TRIAL:
            found = cause if isinstance(cause, Found) else Found(FAULT, "it was stopped")
            failure = "" if found.what == PASSED else found.sentence
            paths = trial.crossing.paths if trial.crossing else []
            softer = SOFTER * entry.design.stiffness if found.softer else None
            tried = Tried(entry.number, failure, softer, trial.probes, trial.errors, paths)
            shared.outbox.append(tried)
            self._trial = None
        if (new := machine.in_charge) is not entry:
            follower = self._followers.of(new)
            self._piloting = Piloting(shared, new, follower) if new and follower else None
        if machine.phase == EXCITING != phase and any(shared.settings["excitation.reach"]):
            self._home = self._sensors.y
        elif machine.phase not in (EXCITING, DESIGNING, TRIAL):
            self._home = None
        if new and machine.phase == TRIAL != phase:
            self._trial = Trial(new.design, shared.settings["trial.duration"])

    def command(self, tick: Tick | None, cause: Cause | None) -> Any:
        y, dt = self._sensors.y, self._sensors.sampler.dt
        if tick and tick.is_lost:
            return None
        self._is_final = isinstance(cause, Stop) and cause.is_final
        is_blind = self._is_final or (not tick and bool(self._sensors.blindness()))
        is_stopped = isinstance(cause, Stop | Found) and self._machine.phase == FALLBACK
        if tick and not isinstance(self.source, Piloting):
            self.hold.track(y, (tick.lost + 1) * dt)
            self._is_awake = self._is_awake or self._wake(y)
        if not (self._is_awake and (tick or is_blind or is_stopped)):
            return None
        if tick and self._is_bridging and self._piloting:  # its plan is from before the gap
            return np.array(self._applied) if tick.is_answered else None
        self._is_bridging = is_blind and bool(self._piloting)
        if (source := self._next_source(is_blind)) is not self.source:
            self._enter(source, y)
        wanted = source.command(y, dt if tick else 0.0)
        if tick and (piloting := self._piloting):
            if isinstance(law := piloting.follower.law, LoneObserver):
                wanted = law.corrected(y, wanted)
            wanted = wanted + (self._trial.probe if self._trial else 0.0)
        if tick and tick.jump:
            return np.array(self._applied)
        return wanted if is_stopped or not tick or tick.is_answered else None

    def limit(self, wanted: Any, tick: Tick | None) -> Iterator[Output]:
        """The last ramp is at input_rate, or faster if that would take too long."""
        watchdog, dt = self._shared.watchdog, self._sensors.sampler.dt
        self._stamp = tick.stamp if tick else self._stamp
        if not self._is_final:
            since = min(watchdog.time - self._written_at, max(dt, PERIOD * (not tick)))
            yield self._write(wanted, dt if tick and self._was_on_sample else max(since, 1e-9))
            self._written_at, self._was_on_sample = watchdog.time, bool(tick)
            return
        haste = max(np.max(np.abs(wanted - self._applied) / self.hold.rates) / _PARTING, 1.0)
        for _ in range(round(_PARTING / _PARTING_STEP)):
            if self._applied == self._previous == wanted.tolist():
                break
            yield Pause(_PARTING_STEP)
            yield self._write(wanted, haste * _PARTING_STEP)
        yield Command(wanted.tolist(), max(watchdog.now, self._stamp))

    def publish(self, tick: Tick) -> Iterator[Output]:
        piloting, trial = self._piloting, self._trial
        if self._is_bridging and piloting:
            yield from self._resume(tick, piloting)
            return
        self._saturation += (self._is_saturated - self._saturation) / 100
        if self._has_no_past and not tick.is_lost:
            tick, self._has_no_past = tick._replace(jump=True), False
        yield from super().publish(tick)
        if piloting:
            follower, supervision = piloting.follower, piloting.supervision
            supervision.record(follower, np.array(self._applied), piloting.is_leashed)
            if trial and (follower.drove or not follower.drives):
                is_saturated = supervision.at_limit or (self._is_saturated and not follower.drives)
                self._judge(trial, piloting, is_saturated)

    def obstacle(self) -> str:
        if name := self.baseline.silent():
            return f"the baseline command {name}"
        return self._readiness.obstacle(self._is_awake)

    def awaited(self) -> str:
        if awaited := super().awaited() if not self._machine.request else "":
            nothing = f". Nothing is sent until then, and then {self._readiness.first_command()}"
            return awaited + ("" if self._is_awake else nothing)
        awaited = self._readiness.unrest() or super().awaited()
        return awaited or ("" if self._is_awake else "the first command")

    def status(self) -> tuple[str, dict[str, str]]:
        values = super().status()[1] | {"saturation": f"{self._saturation:.2f}"}
        values["late answers"] = str(self._passed_over)
        if piloting := self._piloting:
            monitor = piloting.supervision.monitor
            values["prediction error"] = f"{monitor.innovation:.3g}"
            values["gain change"] = f"{monitor.mismatch:.2f}"
        silent = self.baseline.silent()
        warnings = {
            "The starter swung, and has backed off.": self.hold.has_swung,
            "The robot no longer matches its model. If this lasts, call ddrep/retune.": piloting
            and piloting.supervision.is_mismatched,
            "The inputs sit at their limits.": self._saturation > _SATURATION,
            "The motion is too fast for the limits, and is followed as closely as they allow.": (
                self.references.is_held_back
            ),
            f"The baseline {silent} is silent: a fault would leave nothing to hold the robot.": (
                piloting and silent
            ),
        }
        return next((warning for warning, applies in warnings.items() if applies), ""), values

    def _resume(self, tick: Tick, piloting: Piloting) -> Iterator[Output]:
        """After a gap the design starts anew, from rest where the robot is."""
        if tick.is_lost:
            return
        self.references.interrupt(self._sensors.y, "Measurements stayed away.")
        yield from super().publish(tick._replace(jump=True))
        self._piloting = Piloting(self._shared, piloting.entry, piloting.follower)
        self._is_bridging = False

    def _judge(self, trial: Trial, piloting: Piloting, is_saturated: bool) -> None:
        """The trial moves only straight after an experiment, which has had the same room.

        A reference from the user goes before that.
        """
        follower, references = piloting.follower, self.references
        if not trial.passed:
            trial.record(follower, is_saturated, piloting.supervision.monitor.mismatch)
        elif trial.crossing:
            trial.verdict = trial.verdict or trial.crossing.record(follower.y, self._applied)
            if len(references.rehearsal) < trial.crossing.left - 1:
                trial.verdict = trial.verdict or Found(PASSED)
        elif self._home is None or references.is_moving or not follower.pilot:
            trial.verdict = Found(PASSED)
        else:
            trial.crossing = Crossing(
                self._shared, trial.design, self._home, follower.pilot.planned
            )
            references.rehearsal = trial.crossing.rows[1:]

    def _begin_experiment(self) -> Starter:
        return self.hold.begin_experiment(np.array(self._applied))

    def _hindrance(self) -> str:
        return (
            self._sensors.obstacle("")
            or self._shared.lacking
            or self.obstacle()
            or self._readiness.unrest()
        )

    def _is_piloted(self) -> bool:
        """The design that planned this sample drives it, also if another has just taken charge."""
        piloting = self._piloting
        if piloting and piloting.follower.drives:
            return True
        return bool(piloting) and isinstance(self.source, Piloting) and self.source.follower.drives

    def _next_source(self, is_blind: bool) -> CommandSource:
        has_baseline = self.baseline.names and not self.baseline.silent() and not self._is_final
        if is_blind:
            return self.baseline if has_baseline else self._blind
        if self._piloting and self._is_piloted():
            return self._piloting if self._piloting.follower.drives else self.source
        if self._machine.phase == EXCITING:
            return self._excitation
        return self.baseline if has_baseline else self.hold

    def _enter(self, source: CommandSource, y: Array) -> None:
        """The hold brakes as gently as the commands that it takes over from were."""
        resting = self.references.resting(y) if self._is_bridging else y
        source.enter(y, self.source.holding(resting, np.array(self._applied)))
        gentle = self._limits if source in (self.hold, self._blind) else source.limits
        self._limits = replace(source.limits, input_acceleration=gentle.input_acceleration)
        self.source, self._limit = source, Limiter(self._limits, len(self._applied), 1.0)
        self._limit.record(self._applied, self._previous, self._elapsed)

    def _awaits_baseline(self) -> bool:
        return not self._is_piloted() and self.baseline.is_due()

    def _wake(self, y: Array) -> bool:
        """Begin to command, from where the robot stands, if it is time."""
        is_asked = (
            bool(self._machine.wants_experiment or self._machine.upcoming) and not self._hindrance()
        )
        if not (is_asked or self._readiness.rests_by_itself):
            return False
        standing = self.hold.level.copy()
        for i, output in self._shared.joints.shown_by.items():
            standing[i] = y[output]
        self.hold.enter(y, np.where(self.hold.has_starter, self.hold.level, standing))
        self._applied = self._previous = standing.clip(*self._readiness.range).tolist()
        self._has_no_past = True  # what the robot was sent up to now is not known
        self._was_on_sample = True
        return True

    def _write(self, wanted: Array, elapsed: float) -> Command:
        asked, self._previous, self._elapsed = wanted.tolist(), self._applied, elapsed
        self._applied = self._limit(asked.copy(), self._previous, elapsed)
        self._is_saturated = self._applied != asked
        # A robot whose clock is ahead would drop a command with our time on it as too old.
        return Command(self._applied, max(self._shared.watchdog.now, self._stamp))
