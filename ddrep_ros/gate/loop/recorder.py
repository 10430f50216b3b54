"""The logger's part: what an experiment adds to the resting command, and the rows of its run."""

from __future__ import annotations

import math

import numpy as np

from ...arguments import MAX_SAMPLES, Array
from ...motion.excitation import envelope, excitation
from ...motion.explorer import Explorer
from ...motion.starter import Starter
from ..events import RunBegun, RunEnded, RunRow
from ..gate import Shared
from ..timing.sampler import Tick

_FADE = (0.05, 1.0)  # this share of the experiment at each end, and at most these seconds
_WITH_REACH = 60.0  # seconds, by default


class Recorder:
    """One experiment, from where the robot is now. With no `starter`, another drives the robot."""

    def __init__(self, shared: Shared, starter: Starter | None) -> None:
        settings, dt, y = shared.settings, shared.sensors.sampler.dt, shared.sensors.y
        reach = np.array(settings["excitation.reach"] or [0.0] * len(y))
        default = _WITH_REACH if reach.any() else settings["excitation.duration"]
        duration = settings.given.get("excitation.duration", default)
        self.samples = samples = min(max(round(duration / dt), 2), MAX_SAMPLES)
        self.done, self._jumps, self._shared, self._explorer = 0, 0, shared, None
        shared.outbox.append(RunBegun(dt))
        if starter is None:
            return
        fade = math.ceil(min(_FADE[0] * samples, max(_FADE[1] / dt, 10)))
        self._offset = np.outer(envelope(samples, fade), settings["excitation.offset"])
        signal, hold, seed = (settings[f"excitation.{name}"] for name in ("signal", "hold", "seed"))
        amplitude, shape = settings["excitation.amplitude"], None
        if amplitude or {"excitation.signal", "excitation.hold"} & settings.given.keys():
            unit = np.ones(len(starter.rest))
            shape = excitation(signal, samples, unit, hold=hold, fade=fade, seed=seed)
        self._explorer = Explorer(
            settings.design_limits,
            dt,
            samples,
            starter,
            y,
            reach,
            seed,
            has_baseline=bool(settings["baseline"]),
            shape=shape,
            amplitude=np.array(amplitude) if amplitude else None,
            beside=shared.beside,
        )

    @property
    def is_complete(self) -> bool:
        return self.done >= self.samples

    @property
    def offer(self) -> Array:
        """What to add to the next command."""
        assert self._explorer
        return np.asarray(self._offset[min(self.done, self.samples - 1)] + self._explorer.offer)

    def record(self, tick: Tick, u: list[float]) -> None:
        """A lost sample leaves a gap in the run, as does a jump of time."""
        y = self._shared.sensors.y  # for a lost measurement, the last one
        if self._explorer:
            self._explorer.record(y, np.array(u))
        self._jumps += tick.jump
        if not tick.is_lost:
            self._shared.outbox.append(RunRow(self.done + self._jumps, tick.stamp, u, y.tolist()))
        self.done += 1

    def end(self) -> None:
        shortfall = self._explorer.shortfall if self._explorer and self.is_complete else ""
        self._shared.outbox.append(RunEnded(self.is_complete, shortfall))
