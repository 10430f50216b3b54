"""What the data do not rule out: at each frequency and pose, what the model left unexplained.

A resonance that moves, jitter and backlash all show as prediction errors e. So any e may be the
robot's answer to the inputs u of that place and frequency. A loop that answers the same e with
inputs M e cannot sustain itself through that, as long as |M e| < |u|: the small-gain theorem.
Where nothing was excited, u is small, and only a loop that hardly acts there is safe.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arguments import TINY, Array
from ..runs import Runs
from .model import Model

_FRAME = 32  # samples
_MOST_FRAMES = 2000
_REGION, _LEAST_FRAMES = 0.15, 30  # share of the frames at one end of an output's range


@dataclass(frozen=True, eq=False)
class Doubt:
    """For each region and each frequency in `omega`: the spectra of e, and of each input."""

    omega: Array
    errors: Array
    inputs: Array

    @classmethod
    def of(cls, runs: Runs, model: Model) -> Doubt:
        """The regions are the whole, and each end of each output's range."""
        p, lags = len(model.y0), model.lags
        tables = [
            np.hstack([run.y[lags:], model.residuals(run), run.u[lags:]])
            for run in runs
            if len(run) > lags + _FRAME
        ]
        if not tables:
            return cls(np.zeros(0), np.zeros((1, 0, p, p)), np.zeros((1, 0, len(model.u0))))
        hop = max(_FRAME // 2, sum(map(len, tables)) // _MOST_FRAMES)
        frames = np.vstack([sliding_window_view(t, _FRAME + 1, axis=0)[::hop] for t in tables])
        # Differences keep the slow motion from leaking into every frequency.
        spectra = np.fft.rfft(np.diff(frames[:, p:]) * np.hanning(_FRAME + 1)[:-1])[:, :, 1:]
        count, pose = max(int(_REGION * len(frames)), _LEAST_FRAMES), frames[:, :p].mean(axis=2)
        regions = [spectra, *(spectra[np.argsort(side)[:count]] for side in (*pose.T, *-pose.T))]
        return cls(
            2 * np.pi * np.fft.rfftfreq(_FRAME)[1:],
            np.array([np.einsum("nif,njf->fij", r[:, :p], r[:, :p].conj()) for r in regions]),
            np.array([np.sum(np.abs(r[:, p:]) ** 2, axis=0).T for r in regions]),
        )

    def gain(self, M: Array) -> float:
        """The largest |M e| / |u|, for the response M from e to the inputs."""
        answers = ((M @ self.errors) * M.conj()).sum(axis=3).real
        return float(np.sqrt(np.max(answers / (self.inputs + TINY), initial=0.0)))
