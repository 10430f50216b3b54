"""Velocities and accelerations from sampled positions, by smoothing every signal alike.

An equation that is linear in some signals still holds after one filter has acted on them all.
So a regression on smoothed signals loses the noise of differencing, and gains no bias.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arguments import TINY, Array
from ..runs import Runs
from ..specifications import CLEAR

_FAST = 0.005  # seconds per sample, below which a log may be thinned
_LEFT = 500  # samples that must stay


def differences(y: Array) -> tuple[Array, Array, Array]:
    """Value, velocity and acceleration per sample, centred on each sample but the outer two."""
    return y[1:-1], (y[2:] - y[:-2]) / 2, y[2:] - 2 * y[1:-1] + y[:-2]


def smoothed(signal: Array, width: int) -> Array:
    """Means under a Hann window of `width` samples, a quarter of that apart."""
    window = np.hanning(width + 2)[1:-1]
    pieces = sliding_window_view(signal, width, axis=0)[:: max(width // 4, 1)]
    return np.asarray(pieces @ (window / window.sum()))


def rounded(column: Array, samples: int) -> Array:
    """Two moving averages, which turn a step of s into an acceleration of s / samples²."""
    average = np.full(samples, 1 / samples)
    return np.convolve(column[:, 0], np.convolve(average, average))[: len(column), None]


def oversampling(runs: Runs) -> int:
    """By how much to thin a fast log for its outputs' curvature to stand out of the noise."""
    run, factor = max(runs, key=len), 1

    def curvature(k: int) -> Array:
        return np.asarray((run.y[2 * k :] - 2 * run.y[k:-k] + run.y[: -2 * k]).std(axis=0))

    if run.dt < _FAST and len(run) > _LEFT:
        noise = curvature(1) + TINY
        while len(run) > _LEFT * (factor + 1) and np.median(curvature(factor) / noise) < CLEAR:
            factor += 1 + factor // 5
    return factor


def resolution(y: Array) -> Array:
    """Each output's encoder step: its least change, if all changes are multiples of it, else 0."""
    steps = np.zeros(y.shape[1])
    for i, changes in enumerate(np.abs(np.diff(y, axis=0)).T):
        changes = np.sort(changes[changes > 1e-9 * changes.max(initial=0.0)])[:1000]
        if len(changes):
            counts = changes / changes[0]
            if np.abs(counts - np.round(counts)).max() < 0.2:
                steps[i] = changes[0]
    return steps
