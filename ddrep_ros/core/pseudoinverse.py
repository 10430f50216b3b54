"""Inverses of rank-deficient matrices."""

from __future__ import annotations

import numpy as np

from .checks import Array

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


def generalized_inverse(matrix: Array, rng: np.random.Generator) -> Array:
    """A random G with `matrix G matrix = matrix`: V [S^-1 X; Y Z] U' for Gaussian X, Y and Z."""
    left, values, right = np.linalg.svd(matrix)
    rank = np.linalg.matrix_rank(matrix)
    middle = rng.standard_normal(matrix.shape[::-1])
    middle[:rank, :rank] = np.diag(1 / values[:rank])
    return np.asarray(right.T @ middle @ left.T)
