"""The designs that may drive the robot, each kept in step with it. Each law is stepped once."""

from __future__ import annotations

from collections import deque
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arguments import MAX_LAGS, Array
from ...control.design import Design
from ...control.law.pilot import Offer, Pilot
from ...runs import Trajectory
from ...specifications import STEADY
from ..events import Entry
from ..gate import Shared

_PRIMING = 200  # samples that a new follower sees, beyond its N


class Sample(NamedTuple):
    """y(t), or None if it was lost, and the u(t) that was applied. A `jump` voids the past."""

    y: Array | None
    u: Array
    jump: bool = False


class Follower:
    """One design's `law`: its pilot, or its observer alone. `offer` is for the next sample.

    `y` is the last measurement. `past` has the recent measurements, each with the input as the
    linear model takes it.
    """

    def __init__(self, design: Design, history: list[Sample]) -> None:
        self.law = design.pilot() if design.control_law else design.around_baseline()
        self._design = design
        self._lags = design.model.for_control.lags
        self.past: deque[tuple[Array, Array]] = deque(maxlen=self._lags + _PRIMING)
        self._restart(history[-self._lags - _PRIMING :])

    @property
    def pilot(self) -> Pilot | None:
        return self.law if isinstance(self.law, Pilot) else None

    @property
    def knows_past(self) -> bool:
        """Whether it has seen the N samples that it looks back on, and those that a monitor needs.

        With fewer, the first samples of a trial would go unwatched.
        """
        return len(self.past) >= self._lags + STEADY

    def follow(self, samples: list[Sample]) -> Follower:
        """Take samples in which it did not drive."""
        for sample in samples:
            self.record(sample)
        self.watch()
        return self

    def record(self, sample: Sample) -> None:
        """The model's prediction stands in for a lost measurement."""
        if sample.jump:
            self._restart([sample])
            return
        self.y: Array = self.law.expected if sample.y is None else sample.y
        self.law.record(self.y, sample.u)
        self.effort, self.drove = self.law.effort, self.drives
        self.past.append((self.y, self.law.input))

    def plan(self, reference: Array | None) -> None:
        """Drive the next sample, along the rows r(t + 1), ... or to the operating point."""
        assert self.pilot
        self.drives, self.offer = True, self.pilot.offer(reference)

    def watch(self) -> None:
        """Another drives the next sample."""
        self.drives, self.offer = False, Offer(0 * self.law.input, self.law.disturbance)

    def _restart(self, history: list[Sample]) -> None:
        """Before its history, a pilot takes the robot to have rested where that begins."""
        history = history[next(i for i, each in enumerate(history) if each.y is not None) :]
        first, rest = history[0], self._lags + _PRIMING + 1 - len(history)
        if isinstance(self.law, Pilot):
            u, y = (np.tile(np.asarray(values), (rest, 1)) for values in (first.u, first.y))
            self.law.reset(Trajectory(u, y, self._design.dt, angles=()))
        else:
            self.law.reset()
        self.past.clear()
        self.drives = False
        self.follow([first._replace(jump=False), *history[1:]])


class Followers:
    """A new follower is made beside the loop, from the recent past, and then catches up."""

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self._ready: dict[Entry, Follower] = {}
        self._backlogs: dict[Entry, list[Sample]] = {}
        self._history: deque[Sample] = deque(maxlen=MAX_LAGS + _PRIMING)

    def of(self, entry: Entry | None) -> Follower | None:
        return self._ready.get(entry) if entry else None

    def record(self, sample: Sample, wanted: list[Entry]) -> None:
        """Give the sample to these designs, and forget all others."""
        if sample.jump:
            self._history.clear()
        if sample.y is None and not self._history:
            return
        self._history.append(sample)
        self._ready = {entry: self._ready[entry] for entry in wanted if entry in self._ready}
        self._backlogs = {e: self._backlogs[e] for e in wanted if e in self._backlogs}
        for entry in dict.fromkeys(wanted):
            if entry in self._ready:
                self._ready[entry].record(sample)
            elif entry in self._backlogs:
                self._backlogs[entry].append(sample)
            else:
                backlog = self._backlogs.setdefault(entry, [])
                make = partial(Follower, entry.design, list(self._history))
                self._shared.beside(make, partial(self._catch_up, entry, backlog))

    def _catch_up(self, entry: Entry, backlog: list[Sample], follower: Follower) -> None:
        """A few samples fit in between two commands. More go beside the loop again."""
        if self._backlogs.get(entry) is not backlog:
            return
        missed, backlog[:] = backlog.copy(), []
        if len(missed) > STEADY:
            again = partial(self._catch_up, entry, backlog)
            self._shared.beside(partial(follower.follow, missed), again)
        else:
            del self._backlogs[entry]
            self._ready[entry] = follower.follow(missed)
