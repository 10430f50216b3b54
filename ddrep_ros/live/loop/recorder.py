"""What the logger adds to the resting command during an experiment."""

from __future__ import annotations

import math

import numpy as np

from ...arguments import MAX_SAMPLES, Array
from ...signals.excitation import envelope, excitation
from ...signals.explorer import Explorer
from ...signals.starter import Starter
from ..config.settings import Settings
from ..wire import Row, Sample

_FADE = (0.05, 1.0)  # this share of the experiment at each end, and at most these seconds
_WITH_REACH = 60.0  # seconds, by default


class Recorder:
    """One experiment, planned from the sample at which it is asked for."""

    def __init__(self, settings: Settings, sample: Sample) -> None:
        dt, reach = sample.dt, np.array(settings["excitation.reach"] or [0.0] * len(sample.y))
        default = _WITH_REACH if reach.any() else settings["excitation.duration"]
        duration = settings.given.get("excitation.duration", default)
        self.samples = samples = min(max(round(duration / dt), 2), MAX_SAMPLES)
        self.done, self._y, self._explorer = 0, np.array(sample.y), None
        self._offset: Array = np.broadcast_to(0.0, (samples, len(sample.u)))
        if settings.passive:
            return
        fade = math.ceil(min(_FADE[0] * samples, max(_FADE[1] / dt, 10)))
        self._offset = np.outer(envelope(samples, fade), settings["excitation.offset"])
        signal, hold, seed = (settings[f"excitation.{name}"] for name in ("signal", "hold", "seed"))
        amplitude, shape = settings["excitation.amplitude"], None
        if amplitude or {"excitation.signal", "excitation.hold"} & settings.given.keys():
            shape = excitation(
                signal, samples, np.ones(len(sample.u)), hold=hold, fade=fade, seed=seed
            )
        starter = Starter(
            np.array(sample.u), *settings.gains, settings.limits.inputs(len(sample.u))
        )
        given = np.array(amplitude) if amplitude else None
        self._explorer = Explorer(
            settings.design_limits,
            dt,
            samples,
            starter,
            self._y,
            reach,
            seed,
            bool(settings["baseline"]),
            shape,
            given,
        )

    @property
    def row(self) -> Row:
        """The offer for the next sample."""
        offer = self._offset[min(self.done, self.samples - 1)]
        if self._explorer:
            offer = offer + self._explorer.offer
        return Row(offer.tolist(), self.done / self.samples)

    @property
    def shortfall(self) -> str:
        return self._explorer.shortfall if self._explorer else ""

    def record(self, sample: Sample) -> None:
        """The last measurement stands in for one that was lost."""
        if not math.isnan(sample.y[0]):
            self._y = np.array(sample.y)
        if self._explorer:
            self._explorer.record(self._y, np.array(sample.u))
        self.done += 1
