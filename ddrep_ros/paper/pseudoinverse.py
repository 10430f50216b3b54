"""The paper's representation: one Moore-Penrose predictor for each output (Section III)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arguments import Array
from ..runs import Runs, Trajectory, as_runs
from .arx import Arx
from .matrices import data_matrices

EPS = float(np.finfo(float).eps)


def least_norm(target: Array, matrix: Array, tolerance: float | None = None) -> Array:
    """`target [matrix_tau]^+`, with the truncated Moore-Penrose inverse (Definition 1).

    Singular values up to `tolerance` count as zero; the default is max(shape) eps sigma_max.
    The factors are applied one at a time, which loses fewer digits than forming the inverse.
    """
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    if tolerance is None:
        tolerance = max(matrix.shape) * EPS * values[0]
    kept = values > tolerance
    return np.asarray((target @ right[kept].T / values[kept]) @ left[:, kept].T)


def truncated_inverse(matrix: Array, tolerance: float | None = None) -> Array:
    """[matrix_tau]^+ itself: see `least_norm`."""
    return least_norm(np.eye(matrix.shape[1]), matrix, tolerance)


def generalized_inverse(matrix: Array, rng: np.random.Generator) -> Array:
    """A random G with `matrix G matrix = matrix`: V [S^-1 X; Y Z] U' for Gaussian X, Y and Z."""
    left, values, right = np.linalg.svd(matrix)
    rank = np.linalg.matrix_rank(matrix)
    middle = rng.standard_normal(matrix.shape[::-1])
    middle[:rank, :rank] = np.diag(1 / values[:rank])
    return np.asarray(right.T @ middle @ left.T)


def representation(runs: Trajectory | Runs, lags: int, tolerance: float | None = None) -> Arx:
    """h_i = Y_f,i [H_i]^+ for each output, averaged over the runs (Theorem 1, Remark 5)."""
    fits = [
        _fit(run, lags, lambda target, h: least_norm(target, h, tolerance)) for run in as_runs(runs)
    ]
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
