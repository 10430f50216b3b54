"""The paper's representation: one Moore-Penrose predictor for each output (Section III)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .arx import Arx
from .checks import Array
from .hankel import data_matrices
from .pseudoinverse import generalized_inverse, least_norm
from .trajectory import Runs, Trajectory


def moore_penrose(runs: Runs, lags: int, tolerance: float | None = None) -> Arx:
    """h_i = Y_f,i [H_i]^+ for each output, averaged over the runs (Theorem 1, Remark 5)."""
    fits = [_fit(run, lags, lambda target, h: least_norm(target, h, tolerance)) for run in runs]
    return Arx(np.mean([fit.a for fit in fits], axis=0), np.mean([fit.b for fit in fits], axis=0))


def from_generalized_inverse(run: Trajectory, lags: int, rng: np.random.Generator) -> Arx:
    """h_i = Y_f,i H_i^G: as exact on the data, but its latent poles can be anywhere (Lemma 1)."""
    return _fit(run, lags, lambda target, h: target @ generalized_inverse(h, rng))


def _fit(run: Trajectory, lags: int, solve: Callable[[Array, Array], Array]) -> Arx:
    m, p = run.u.shape[1], run.y.shape[1]
    a, b = np.zeros((lags, p, p)), np.zeros((lags + 1, p, m))
    for i in range(p):
        data = data_matrices(run.u, run.y[:, i], lags)
        h = solve(data.y_future, data.h)[0]
        b[::-1, i] = h[:-lags].reshape(lags + 1, m)
        a[::-1, i, i] = h[-lags:]
    return Arx(a, b)
