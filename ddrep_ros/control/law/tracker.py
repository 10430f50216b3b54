"""The LQ tracker with preview: what the reference to come adds to the input."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arguments import TINY, Array
from ...paper.arx import StateSpace
from .plan_law import Gain

_MOST_PREVIEW = 300  # samples
_FADED = 1e-4  # of the largest preview gain


class Tracker:
    """u = -K xi + f. The preview term f is `preview` times the next `depth` rows of r."""

    def __init__(self, system: StateSpace, gain: Gain, Q: Array) -> None:
        self.gain, self.preview = gain, preview_gains(system, gain, Q)
        self.depth = self.preview.shape[1] // len(Q)
        self.at_rest = self.preview.reshape(-1, self.depth, len(Q)).sum(axis=1)

    def preview_terms(self, rows: Array) -> Array:
        """f(t), f(t + 1), ... in one row, as far as the rows r(t + 1), r(t + 2), ... tell them."""
        ahead = sliding_window_view(rows.ravel(), self.preview.shape[1])[:: rows.shape[1]]
        return np.asarray(np.ascontiguousarray(ahead) @ self.preview.T).ravel()


def extended(reference: Array, rows: int) -> Array:
    """The first rows of a reference, which goes on at the speed between its last two."""
    if len(reference) >= rows:
        return reference[:rows]
    beyond = np.arange(1, rows - len(reference) + 1)[:, None] * (reference[-1] - reference[-2])
    return np.concatenate([reference, reference[-1] + beyond])


def preview_gains(system: StateSpace, gain: Gain, Q: Array) -> Array:
    """[F_1, F_2, ...] of the LQ tracker u = -K xi + sum of F_k r(t + k).

    F_k = H^-1 B' (A - BK)'^(k - 1) C' Q. Once they have faded, the rest are folded into the last
    two, in the way that is exact for a reference that goes on in a straight line.
    """
    A, B, C, _ = system
    closed, out = (A - B @ gain.K).T, np.linalg.solve(gain.H, B.T)
    costate, gains, peak = C.T @ Q, list[Array](), np.zeros((B.shape[1], len(C)))
    faint = 0
    while len(gains) < _MOST_PREVIEW and faint < 5:
        gains.append(out @ costate)
        peak, costate = np.maximum(peak, np.abs(gains[-1])), closed @ costate
        faint = faint + 1 if peak.any() and _share(gains[-1], peak) < _FADED else 0
    resolvent = np.linalg.inv(np.eye(len(A)) - closed)
    rest = resolvent @ costate
    lever = out @ resolvent @ rest
    gains[-1] = gains[-1] + out @ rest + lever
    gains[-2] = gains[-2] - lever
    return np.hstack(gains)


def _share(gain: Array, peak: Array) -> float:
    """Each entry over its own peak, on average. No unit enters it."""
    return float(np.mean(np.abs(gain) / np.maximum(peak, TINY)))
