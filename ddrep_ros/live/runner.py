"""The laws that the gate asks for, kept in step with the robot."""

from __future__ import annotations

import math
from collections import deque
from operator import add

from ..arguments import MAX_LAGS
from ..design.design import Design
from ..law.monitor import Monitor
from ..signals.limits import Limiter
from ..signals.trajectory import Trajectory
from .wire import Answer, Row, Sample

_PRIMING = 200  # samples that a new law sees, beyond its N


class Law:
    """One design at work. The model's prediction stands in for a lost measurement."""

    def __init__(self, design: Design, history: list[Sample]) -> None:
        self.design, self._monitor = design, Monitor(design.model.for_control)
        lags = design.model.for_control.lags
        # With too short a history, the robot is taken to have rested where that begins.
        history = ([history[0]] * (lags + 1 - len(history)) + history)[-lags - _PRIMING :]
        y = [self._watch(sample) for sample in history]
        self._prime(Trajectory([self._input(s) for s in history], y, design.dt, angles=()))

    def step(self, sample: Sample) -> None:
        self._record(self._watch(sample), self._input(sample))

    def row(self, sample: Sample) -> Row:
        """The offer for the sample after this one."""
        return Row(self._values(sample), 0.0, self._monitor.surprise, self._monitor.mismatch)

    def shown(self, sample: Sample, values: list[float]) -> list[float]:
        """The offer as users see it on this node's own topic."""
        return values

    def _watch(self, sample: Sample) -> list[float]:
        y = self._monitor.predict() if math.isnan(sample.y[0]) else sample.y
        self._monitor.record(y, sample.u)
        return y

    def _input(self, sample: Sample) -> list[float]:
        return sample.u

    def _prime(self, past: Trajectory) -> None:
        raise NotImplementedError

    def _record(self, y: list[float], u: list[float]) -> None:
        raise NotImplementedError

    def _values(self, sample: Sample) -> list[float]:
        raise NotImplementedError


class Controlling(Law):
    """Offers u(t + 1). Its history holds the command before the observer's correction."""

    def shown(self, sample: Sample, values: list[float]) -> list[float]:
        return self._limit(values.copy(), sample.u)

    def _input(self, sample: Sample) -> list[float]:
        return [*map(add, sample.u, sample.correction)]

    def _prime(self, past: Trajectory) -> None:
        self._limit = Limiter(self.design.limits, past.u.shape[1], past.dt)
        self._controller = self.design.controller()
        self._controller.reset(past)

    def _record(self, y: list[float], u: list[float]) -> None:
        self._controller.record(y, u)

    def _values(self, sample: Sample) -> list[float]:
        return self._controller.command(sample.reference or None)


class Observing(Law):
    """Offers the estimated disturbance."""

    def _prime(self, past: Trajectory) -> None:
        self._observer = self.design.observer()
        self._observer.reset(past)

    def _record(self, y: list[float], u: list[float]) -> None:
        self._observer.record(y, u)

    def _values(self, sample: Sample) -> list[float]:
        return list(self._observer.estimate.tolist())


class Runner:
    """Keeps the recent past, so that a law is ready the moment that it is asked for."""

    def __init__(self, kind: type[Law]) -> None:
        self.laws: dict[int, Law] = {}
        self._kind = kind
        self._designs: dict[int, Design] = {}
        self._history: deque[Sample] = deque(maxlen=MAX_LAGS + _PRIMING)

    def learn(self, number: int, design: Design) -> None:
        """Keep a design until the gate names it. Of the others, those at work stay."""
        recent = list(self._designs)[-1:]
        self._designs = {n: d for n, d in self._designs.items() if n in self.laws or n in recent}
        self._designs[number] = design

    def step(self, sample: Sample) -> Answer:
        last = self._history[-1] if self._history else None
        if last and (last.number + 1, last.epoch) != (sample.number, sample.epoch):
            self._history.clear()
            self.laws.clear()
        if self._history or not math.isnan(sample.y[0]):
            self._history.append(sample)
        laws = {}
        for number in {sample.incumbent, sample.candidate}:
            if number in self.laws:
                laws[number] = self.laws[number]
                laws[number].step(sample)
            elif number in self._designs and self._history:
                laws[number] = self._kind(self._designs[number], list(self._history))
        self.laws = laws
        return Answer(sample.number + 1, {number: law.row(sample) for number, law in laws.items()})
