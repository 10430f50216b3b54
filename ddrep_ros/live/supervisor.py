"""The loop as the gate runs it: which command goes out for each measurement."""

from __future__ import annotations

import math
import time
from operator import add, sub

from ..signals.limits import Limiter
from .baseline import Baseline
from .mission import Entry, Mission
from .sampler import Sampler, Tick
from .settings import Settings
from .trial import Trial
from .wire import CONTROLLER, DOB, EXCITING, LOGGER, RUNNING, SOURCES, TRIAL, Answer, Row, Sample

_MISSES = 4  # in a row, after which a node counts as silent...
_SILENCE = {LOGGER: 1.0, CONTROLLER: 0.05, DOB: 0.05}  # ...once these seconds have passed too
_BEHIND = 200  # samples; a node that has answered this recently is there to be waited for
_NO_ANSWER = Answer(-2 * _BEHIND, {})


class Supervisor:
    """For each tick: `begin`, then `command` once `is_ready` or out of time, then `finish`."""

    def __init__(self, settings: Settings, mission: Mission) -> None:
        self.mission = mission
        self.sampler = Sampler(settings["outputs"], settings["sample_time"], settings["timeout"])
        self.baseline = Baseline(settings["baseline"])
        self.answers = dict.fromkeys(SOURCES, _NO_ANSWER)
        self.applied, self.reference = settings.safe_input, settings["reference"]
        self.saturation, self.misses = 0.0, 0  # the recent share, and the total
        self.row = Row([])  # the latest of the source that leads this phase
        self.trial: Trial | None = None
        self.outside = ""  # the output that is out of bounds
        self.blocked = ""  # what the command topics still lack
        self._settings, self._safe = settings, settings.safe_input
        self._zero = self._correction = self._watched = [0.0] * len(self._safe)
        lows, highs = settings.limits.outputs(len(settings["outputs"]))
        self._bounds = list(zip(settings["outputs"], lows.tolist(), highs.tolist(), strict=True))
        self._limit = Limiter(settings.limits, len(self._safe), 1.0)
        self._number, self._epoch = 0, time.time_ns() // 1000
        self._missed, self._missed_since, self._sent = 0, 0.0, -math.inf
        self._jumped = self._saturated = self._hindered = False

    def aim(self, reference: list[float]) -> None:
        """Take a reference, or raise and keep the old one."""
        self._settings.check_reference(reference)
        self.reference = reference

    def fault(self, reason: str) -> None:
        if self.mission.is_active:
            self.mission.fall_back(reason)

    def begin(self, tick: Tick) -> list[Sample]:
        """Check a measurement. Gives the samples that bridge those lost before it."""
        if not self.mission.dt:
            self._limit = Limiter(self._settings.limits, len(self._safe), self.sampler.dt)
            self.mission.set_rate(self.sampler.dt)
        self.baseline.begin(time.monotonic())
        self._jumped = tick.jump
        self._epoch += tick.jump
        self.outside = ""
        for value, (name, low, high) in zip(tick.y, self._bounds, strict=True):
            if not low <= value <= high:
                self.outside = f"{name} is {value:.4g}, outside its bounds [{low:g}, {high:g}]."
        if self.outside and not self._settings.passive:
            if self.mission.phase == TRIAL:
                self.mission.incumbent = None
                self.mission.fail_trial(self.outside[:-1])
            self.fault(self.outside)
        dt, nothing = self.sampler.dt, [math.nan] * len(tick.y)
        return [self._sample(nothing, tick.stamp - k * dt) for k in range(tick.lost, 0, -1)]

    def is_ready(self, now: float) -> bool:
        """Whether all that this sample's command needs has arrived."""
        sources = self._sources()
        if not self._jumped:
            for source in sources:
                if self.answers[source].number < self._number:
                    return False
            for source in self.mission.next_sources:
                if self._number - _BEHIND < self.answers[source].number < self._number:
                    return False
        if CONTROLLER in sources and not self._missed:
            return True
        return not self.baseline.is_due() or bool(self.baseline.silent(now, self.sampler.timeout))

    def command(self, now: float) -> list[float]:
        """u(t): finite, and within the limits."""
        self._advance(now)
        wanted = self._wanted(now)
        self.applied = self._limit(wanted.copy(), self.applied)
        self._saturated, self._sent = self.applied != wanted, now
        return self.applied

    def finish(self, tick: Tick) -> Sample:
        """Judge the sample, now that its command is out, and give it for the other nodes."""
        sample, mission = self._sample(tick.y, tick.stamp), self.mission
        self.saturation += (self._saturated - self.saturation) / 100
        if mission.phase == TRIAL and self.trial:
            if reason := self.trial.judge(self._watched, self._saturated, self.row.mismatch):
                mission.fail_trial(reason)
            elif self.trial.done == self.trial.length:
                mission.pass_trial()
        return sample

    def observe(self, tick: Tick, applied: list[float], now: float) -> Sample:
        """In a passive stage, in place of `command` and `finish`: someone else chose u(t)."""
        self._advance(now)
        if entry := self._entry():
            rows = self._rows(entry.sources, entry.number, _BEHIND)
            self._correction = rows[DOB].values if DOB in rows else self._zero
        if sources := self._sources():
            self.row = next(iter(self.answers[sources[0]].rows.values()), self.row)
        self.applied = applied
        return self._sample(tick.y, tick.stamp)

    def rest(self, now: float) -> list[float]:
        """The command while no measurements come."""
        limit = Limiter(
            self._settings.limits, len(self._safe), min(max(now - self._sent, 1e-9), 0.1)
        )
        self.applied, self._sent = limit(self._resting(now), self.applied), now
        self._correction = self._zero
        return self.applied

    def _entry(self) -> Entry | None:
        mission = self.mission
        return mission.candidate if mission.phase == TRIAL else mission.incumbent

    def _sources(self) -> tuple[str, ...]:
        entry = self._entry()
        return (LOGGER,) if self.mission.phase == EXCITING else entry.sources if entry else ()

    def _rows(self, sources: tuple[str, ...], key: int, late: int = 0) -> dict[str, Row]:
        """Those of the sources' answers that are for this sample."""
        answers = ((source, self.answers[source]) for source in sources)
        return {
            s: a.rows[key] for s, a in answers if a.number >= self._number - late and key in a.rows
        }

    def _advance(self, now: float) -> None:
        mission, passive = self.mission, self._settings.passive
        late = _BEHIND * passive  # nothing hangs on an answer there
        if mission.phase == EXCITING:
            row = self._rows((LOGGER,), mission.experiment, _BEHIND).get(LOGGER)
            if row and row.progress >= 1:
                mission.end_experiment()
        sources = mission.next_sources
        self._hindered = bool(sources and not passive and self.obstacle(now))
        if not sources or self._jumped or self._hindered:
            return
        entry = None if mission.experiment else mission.candidate
        if len(self._rows(sources, entry.number if entry else mission.experiment, late)) == len(
            sources
        ):
            if entry and not passive:
                duration = self._settings["trial.duration"]
                self.trial = Trial(entry.design, self._settings.limits, duration)
            self._missed, self.row = 0, Row([])
            mission.begin()

    def obstacle(self, now: float) -> str:
        """What about the robot stands in the way of a start, or nothing."""
        if name := self.sampler.silent(now):
            return f"measurements of {name}"
        if not self.sampler.dt:
            return "enough measurements to know their rate"
        if self._settings.passive or self.blocked:
            return self.blocked
        if name := self.baseline.silent(now, self.sampler.timeout):
            return f"the baseline command {name}"
        return f"the outputs to return: {self.outside[:-1]}" if self.outside else ""

    def _resting(self, now: float) -> list[float]:
        if not self.baseline.names:
            return self._safe.copy()
        if name := self.baseline.silent(now, self.sampler.timeout):
            if CONTROLLER not in self._sources():
                self.fault(f"The baseline command {name} is silent or not finite.")
            return self._safe.copy()
        return self.baseline.take()

    def _wanted(self, now: float) -> list[float]:
        sources, entry = self._sources(), self._entry()
        rows = self._rows(sources, entry.number if entry else self.mission.experiment)
        if not sources or self._jumped:
            self._correction = self._zero
            return self._resting(now)
        if len(rows) < len(sources):
            return self._without(next(source for source in sources if source not in rows), now)
        self._missed, self.row = 0, rows[sources[0]]
        wanted = rows[CONTROLLER].values if CONTROLLER in rows else self._resting(now)
        if not self.mission.is_active:
            return wanted
        self._correction = rows[DOB].values if DOB in rows else self._zero
        wanted = [*map(sub, wanted, self._correction)]
        self._watched = wanted if CONTROLLER in rows else self._correction
        if self.mission.phase == RUNNING:
            return wanted
        extra = self.trial.probe if entry and self.trial else self.row.values
        return [*map(add, wanted, extra)]

    def _without(self, source: str, now: float) -> list[float]:
        """A late answer: hold once, then rest, and fall back if it stays away."""
        self._missed, self.misses = self._missed + 1, self.misses + 1
        if self._missed == 1:
            self._missed_since = time.monotonic()
            if source != LOGGER:
                return self.applied.copy()
        elif self._missed >= _MISSES and time.monotonic() - self._missed_since >= _SILENCE[source]:
            self.fault(f"The {source} node is silent.")
        self._correction = self._zero
        return self._resting(now)

    def _sample(self, y: list[float], stamp: float) -> Sample:
        mission = self.mission
        incumbent, candidate = mission.incumbent, mission.candidate
        experiment = 0 if self._hindered else mission.experiment
        if not experiment:  # a node that is not asked will not answer, so must not be waited for
            self.answers[LOGGER] = _NO_ANSWER
        if not (incumbent or candidate):
            self.answers[CONTROLLER] = self.answers[DOB] = _NO_ANSWER
        self._number += 1
        return Sample(
            self._number - 1,
            stamp,
            self.sampler.dt,
            mission.phase,
            self._epoch,
            experiment,
            incumbent.number if incumbent else 0,
            candidate.number if candidate else 0,
            y,
            self.applied,
            self._correction,
            self.reference,
        )
