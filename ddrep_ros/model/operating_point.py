"""Equilibria of a fitted equation, and the one that counts as the operating point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arguments import TINY, Array
from ..paper.arx import Arx

if TYPE_CHECKING:
    from .regression import Regression

_CHANCE = 1e-4  # of taking an integrator for a slow pole
_FREELY = 0.15  # of the inputs' spread: what holding an output one spread away may seem to take


def equilibria(system: Arx) -> tuple[Array, Array]:
    """(P, Z) such that (y, u) = P c + Z xi are the solutions of A(1) y = B(1) u + c."""
    A, B = system.polynomials(np.ones(1))
    balance = np.hstack([A[0], -B[0]])
    return np.linalg.pinv(balance, 1e-12), np.linalg.svd(balance)[2][system.outputs :].T


def spare_inputs(system: Arx) -> Array:
    """With more inputs than outputs: as columns, the combinations that do least. They cancel."""
    response = system.impulse(2 * system.lags)
    response /= np.linalg.norm(response, axis=(0, 2), keepdims=True) + TINY
    rows = response.reshape(-1, system.inputs)
    return np.asarray(np.linalg.eigh(rows.T @ rows)[1][:, : max(system.inputs - system.outputs, 0)])


def with_integrators(regression: Regression) -> Array:
    """The coefficients, made exact for each output at any value of which the robot can rest.

    That output's column of A(1) is then zero, which is a linear constraint on the regression. It is
    imposed where Wald's test cannot tell that column from zero, and it is small beside B(1).
    """
    from scipy.special import chdtri

    theta, p, sums = regression.coefficients, regression.scaling.outputs, _sums(regression)
    excess = sums @ theta - np.eye(p)
    wald = np.sum(excess @ np.linalg.pinv(regression.noise) * excess, axis=1)
    holding = excess @ np.linalg.pinv(regression.unpack(theta)[0].b.sum(axis=0)).T
    free = wald < chdtri(p, _CHANCE) * np.sum((sums @ regression.inverse) ** 2, axis=1)
    free &= np.linalg.norm(holding, axis=1) < _FREELY
    return constrained(regression, theta, free, np.eye(p)[free])


def constrained(
    regression: Regression, theta: Array, outputs: Array, total: Array | float
) -> Array:
    """The least-squares coefficients, given that those of these outputs sum to `total`."""
    sums, root = _sums(regression)[outputs], regression.inverse
    return np.asarray(theta - root @ np.linalg.pinv(sums @ root) @ (sums @ theta - total))


def _sums(regression: Regression) -> Array:
    """Takes the coefficients to the sum of each output's over all lags."""
    c, p, lags = len(regression.scaling.mean), regression.scaling.outputs, regression.structure.lags
    sums = np.zeros((p, regression.regressors))
    sums[:, 1 : 1 + lags * c] = np.tile(np.eye(p, c), lags)
    return sums


def integrators(system: Arx) -> Array:
    """For each output: whether the robot rests at any value of it, under the same inputs."""
    return np.asarray(np.abs(system.polynomials(np.ones(1))[0][0]).max(axis=0) < 1e-10)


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
