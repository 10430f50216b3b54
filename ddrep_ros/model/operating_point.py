"""Equilibria of a fitted equation, and the one that counts as the operating point."""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from .arx import Arx


def equilibria(system: Arx) -> tuple[Array, Array]:
    """(P, Z) such that (y, u) = P c + Z xi are the solutions of A(1) y = B(1) u + c."""
    A, B = system.polynomials(np.ones(1))
    balance = np.hstack([A[0], -B[0]])
    return np.linalg.pinv(balance, 1e-12), np.linalg.svd(balance)[2][system.outputs :].T


def operating_point(
    system: Arx, constant: Array, noise: Array, first: Array, samples: int
) -> Array:
    """Where the experiment started, if it started at rest; else the equilibrium nearest the mean.

    Everything is standardised, so the mean is zero. `first` holds the first rows of (y, u). They
    started at rest if a constant past predicts them about as well as any past predicts the rest.
    """
    particular, free = equilibria(system)
    nearest = np.asarray(particular @ constant)
    p, lags = system.outputs, system.lags
    spread = np.linalg.cholesky(noise + (1e-20 + 1e-9 * np.trace(noise)) * np.eye(p))

    def errors(rest: Array) -> Array:
        s = np.vstack([np.tile(rest, (lags, 1)), first[:lags]])
        return np.linalg.solve(spread, (system.residual(s[:, p:], s[:, :p]) - constant).T).ravel()

    base = errors(nearest)
    slopes = np.column_stack([errors(nearest + direction) - base for direction in free.T])
    prior = np.sqrt(samples) * free[p:]  # the mean input is itself an estimate of u0
    target = np.r_[base, np.zeros(len(prior))]
    shift = -np.linalg.lstsq(np.vstack([slopes, prior]), target, rcond=None)[0]
    at_rest = len(base) > len(shift) and np.mean((base + slopes @ shift) ** 2) < 4
    return nearest + free @ shift if at_rest else nearest
