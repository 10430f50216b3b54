"""The designs that the gate names, kept in step with the robot.

The controller and dob nodes each have a `Runner`, and so has the gate. All three see the same
samples and make the same offers, so the gate's can stand in for an answer that is late.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...arguments import MAX_LAGS, Array
from ...design.design import Design
from ...law.pilot import Offer
from ...signals.trajectory import Trajectory
from ...specifications import STEADY
from ..wire import Sample

_PRIMING = 200  # samples that a new replica sees, beyond its N


class Replica:
    """One node's copy of a design. `offer` is for the next sample, and `y` the last measurement.

    `past` has the recent measurements, each with the input as the linear model takes it.
    """

    def __init__(self, design: Design, history: list[Sample]) -> None:
        self.pilot, self._design = design.pilot(), design
        self.past: deque[tuple[Array, Array]] = deque(
            maxlen=design.model.for_control.lags + _PRIMING
        )
        self.age = 0.0  # seconds for which it has followed the robot
        self.restart(history)

    @property
    def knows_past(self) -> bool:
        """Whether it has seen the N samples that it looks back on, and those that a monitor needs.

        With fewer, the first samples of a trial would go unwatched.
        """
        return len(self.past) >= self._design.model.for_control.lags + STEADY

    def restart(self, history: list[Sample]) -> None:
        """Before its history, the robot is taken to have rested where that begins."""
        lags = self._design.model.for_control.lags
        history = history[-lags - _PRIMING :]
        first = next(i for i, sample in enumerate(history) if not math.isnan(sample.y[0]))
        rest = [history[first]] * (lags + _PRIMING + 1 - len(history) + first)
        y, u = [sample.y for sample in rest], [sample.u for sample in rest]
        self.pilot.reset(Trajectory(u, y, self._design.dt, angles=()))
        self.drives = False
        self.past.clear()
        for sample in history[first:]:
            self.record(sample)
        self.offer = Offer(0 * self.pilot.input, self.pilot.disturbance)

    def record(self, sample: Sample) -> None:
        """The model's prediction stands in for a lost measurement."""
        self.y: Array = self.pilot.expected if math.isnan(sample.y[0]) else np.array(sample.y)
        self.pilot.record(self.y, np.array(sample.u))
        self.effort, self.drove = self.pilot.effort, self.drives
        self.past.append((self.y, self.pilot.input))

    def plan(self, sample: Sample, drives: bool) -> None:
        self.drives, self.age = drives, self.age + sample.dt
        if drives:
            rows = np.reshape(sample.reference, (-1, len(sample.y))) if sample.reference else None
            self.offer = self.pilot.offer(rows)
        else:
            self.offer = Offer(self.offer.command, self.pilot.disturbance)

    def corrected(self, command: Array, disturbance: Array) -> Array:
        """Another controller's command, less a disturbance, which acts behind the curves."""
        if curves := self._design.curves:
            return curves.command(curves.effect(command) - disturbance)
        return np.asarray(command - disturbance)


class Runner:
    """Keeps the recent past, so that a replica is ready the moment that it is asked for."""

    def __init__(self) -> None:
        self.replicas: dict[int, Replica] = {}
        self._designs: dict[int, Design] = {}
        self._history: deque[Sample] = deque(maxlen=MAX_LAGS + _PRIMING)

    def learn(self, number: int, design: Design) -> None:
        """Keep a design until the gate names it. Of the others, those at work stay."""
        recent = list(self._designs)[-1:]
        self._designs = {
            n: d for n, d in self._designs.items() if n in self.replicas or n in recent
        }
        self._designs[number] = design

    def step(self, sample: Sample) -> None:
        """A replica drives only if it saw itself take over, or its plan is not the gate's."""
        last = self._history[-1] if self._history else None
        missed = last is None or last.number + 1 != sample.number
        jumped = last is not None and last.epoch != sample.epoch
        if missed or jumped:
            self._history.clear()
        if math.isnan(sample.y[0]) and not self._history:
            return
        self._history.append(sample._replace(reference=[]))
        takes_over = last is not None and not missed and (jumped or last.driver != sample.driver)
        replicas = {}
        for number in {sample.incumbent, sample.candidate}:
            if replica := self.replicas.get(number):
                if len(self._history) == 1:
                    replica.restart([sample])
                else:
                    replica.record(sample)
            elif number in self._designs:
                replica = Replica(self._designs[number], list(self._history))
            if replica:
                replica.plan(sample, number == sample.driver and (replica.drives or takes_over))
                replicas[number] = replica
        self.replicas = replicas
