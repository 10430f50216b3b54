"""The gate's side of the talk with the logger, the controller and the observer."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator

import numpy as np

from ...arguments import Array
from ..driver import Shared
from ..events import Entry, Load, Output, Planned, Refused
from ..reference.generator import ReferenceGenerator
from ..state_machine import FAULT, RECORDED, Cause, Found
from ..timing.sampler import Tick
from ..wire import CONTROLLER, DOB, EXCITING, LOGGER, TRIAL, Answer, Row, Sample
from .runner import Replica, Runner

_SILENCE = 1.0  # seconds without an answer
_CATCHING_UP = 0.5  # seconds before a trial, since setting up a design leaves the nodes behind


class Exchange:
    """`number` is the sample whose command is due next. A new `epoch` voids the past."""

    def __init__(self, shared: Shared) -> None:
        self._shared, self._machine, self._watchdog = shared, shared.machine, shared.watchdog
        self.references = ReferenceGenerator(shared.settings, shared.outbox.append)
        self.number, self.misses, self.epoch = 0, 0, time.time_ns() // 1000
        self._runner, self._latest = Runner(), dict[str, Answer]()
        self._offers: deque[list[float]] = deque(maxlen=8)
        self._loaded = self._experiment = 0

    def replica(self, entry: Entry | None) -> Replica | None:
        """The gate's own copy of a design."""
        return self._runner.replicas.get(entry.number) if entry else None

    def receive(self, node: str, answer: Answer) -> None:
        if answer.rows:
            self._latest[node] = answer
            self._watchdog.feed(node)
            if node == LOGGER:
                self._offers.append(next(iter(answer.rows.values())).values)

    def row(self, node: str, key: int, *, on_time: bool = False) -> Row | None:
        """The latest answer about a design or an experiment, from a node that is not silent."""
        if self._watchdog.is_silent(node) or (on_time and self._latest[node].number != self.number):
            return None
        return self._latest[node].rows.get(key)

    def awaits_logger(self) -> bool:
        key = self._machine.experiment
        return bool(key and self.row(LOGGER, key) and not self.row(LOGGER, key, on_time=True))

    def excitation(self) -> Array:
        """If it is late, the mean of the last few: that still carries the robot."""
        row = self.row(LOGGER, self._machine.experiment, on_time=True)
        self.misses += row is None
        return np.array(row.values if row else np.mean(self._offers, axis=0))

    def offers(self, entry: Entry, replica: Replica) -> tuple[Array, Array]:
        """The nodes' command and correction. If either is late, the gate's own stand in."""
        offers = {CONTROLLER: replica.offer.command, DOB: replica.offer.correction}
        rows = {node: self.row(node, entry.number, on_time=True) for node in entry.nodes}
        if all(row and row.progress for row in rows.values()):
            offers |= {node: np.array(row.values) for node, row in rows.items() if row}
        else:
            self.misses += 1
        return offers[CONTROLLER], offers[DOB]

    def check(self, tick: Tick | None) -> Cause | None:
        machine, entry, dt = self._machine, self._machine.in_charge, self._shared.sensors.sampler.dt
        nodes = (LOGGER,) if machine.phase == EXCITING else entry.nodes if entry else ()
        for node in () if self._shared.settings.passive else nodes:
            if self._watchdog.is_silent(node):
                return Found(FAULT, f"The {node} node is silent")
        row = self.row(LOGGER, machine.experiment) if machine.phase == EXCITING else None
        if tick and row and row.progress >= 1:
            return Found(RECORDED)
        design = machine.candidate.design if machine.candidate and dt else None
        if design and (problem := design.misfit(len(design.inputs), len(design.outputs), dt)):
            return Refused(f"The design is refused. {problem}", unfit=True)
        return None

    def awaited(self) -> str:
        machine, entry = self._machine, self._machine.upcoming
        if machine.experiment:
            return "" if self.row(LOGGER, machine.experiment) else "the logger node"
        if entry is None:
            return (
                "a design from the synthesis node" if machine.request else "a call to ddrep/start"
            )
        replica = self.replica(entry)
        silent = [node for node in entry.nodes if not self.row(node, entry.number)]
        if silent or not replica:
            return f"the {' and the '.join(silent or entry.nodes)} node"
        if self._shared.settings.passive or (replica.age >= _CATCHING_UP and replica.knows_past):
            return ""
        return "as many samples as the design looks back on"

    def publish(self, tick: Tick, u: list[float], may_begin: bool) -> Iterator[Output]:
        """The logger plans an experiment from the first sample at which it `may_begin`."""
        machine, sensors, entry = self._machine, self._shared.sensors, self._machine.in_charge
        warm = [entry, machine.candidate or machine.upcoming]
        if machine.phase == TRIAL:
            warm = [machine.proven if machine.resumes else None, entry]
        if (newest := warm[1]) and newest.number != self._loaded:
            self._loaded = newest.number
            self._runner.learn(newest.number, newest.design)
            yield Load(newest.text)
        if may_begin or not machine.experiment:
            self._experiment = machine.experiment
        self.epoch += tick.jump
        replica, dt = self.replica(entry), sensors.sampler.dt
        rows = self.references.advance(
            tick.stamp, dt, sensors.y, replica.pilot if replica else None
        )
        incumbent, candidate = (each.number if each else 0 for each in warm)
        driver = entry.number if entry and CONTROLLER in entry.nodes else 0
        numbers = self.epoch, self._experiment, incumbent, candidate, driver
        y = tick.y if tick.is_lost else sensors.y.tolist()
        sample = Sample(self.number, tick.stamp, dt, machine.phase, *numbers, y, u, rows)
        self.number += 1
        for node in self._latest:
            self._watchdog.expect(node, _SILENCE)
        yield sample
        if replica and replica.drives:
            yield Planned(tick.stamp, replica.pilot.planned, replica.pilot.planned_rate)
        self._runner.step(sample)
