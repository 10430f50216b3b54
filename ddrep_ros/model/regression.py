"""The joint least-squares problem, reduced to one small triangular factor.

With s = (y, u) standardised, each window of the data is a row [1, s(t-1), ..., s(t-N), u(t), y(t)]
of the transposed mosaic-Hankel matrix. That matrix is never formed. Its triangular factor says
all that least squares needs, and since the newest lags come first, it serves every smaller N too.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack

from ..arguments import Array
from ..paper.arx import Arx
from ..paper.pseudoinverse import EPS, least_norm
from ..runs import Runs, window_count

_BLOCK = 4096  # windows handled at a time
_GRAM_CONDITION = 1e5  # of the factor; a Gram matrix squares it, which leaves six digits


@dataclass(frozen=True, eq=False)
class Scaling:
    """Mean and standard deviation of each channel of s = (y, u), over all runs."""

    mean: Array
    scale: Array
    outputs: int

    @classmethod
    def of(cls, runs: Runs) -> Scaling:
        origin = np.concatenate([runs[0].y[0], runs[0].u[0]])
        total, squares = np.zeros(len(origin)), np.zeros(len(origin))
        for block in _blocks(runs, 0):
            block -= origin
            total += np.ones(len(block)) @ block
            squares += np.einsum("ij,ij->j", block, block)
        samples = window_count(runs, 0)
        variance = np.maximum(squares / samples - (total / samples) ** 2, 0.0)
        return cls(origin + total / samples, np.sqrt(variance), runs[0].y.shape[1])

    def standardised(self, runs: Runs, lags: int) -> Iterator[Array]:
        """Blocks of s that together hold each window once."""
        for block in _blocks(runs, lags):
            block -= self.mean
            block /= self.scale
            yield block


def _blocks(runs: Runs, lags: int) -> Iterator[Array]:
    for run in runs:
        for start in range(0, len(run) - lags, _BLOCK):
            span = slice(start, start + _BLOCK + lags)
            yield np.hstack([run.y[span], run.u[span]])


def rows(block: Array, lags: int, outputs: int) -> Array:
    """The windows of one block of s, a row each."""
    newest_first = sliding_window_view(block, lags + 1, axis=0)[:, :, ::-1].transpose(0, 2, 1)
    now, past = newest_first[:, 0], newest_first[:, 1:].reshape(len(newest_first), -1)
    return np.hstack([np.ones((len(now), 1)), past, now[:, outputs:], now[:, :outputs]])


def gram(runs: Runs, lags: int, scaling: Scaling) -> Array:
    """The rows' Gram matrix, from N + 1 lagged correlations and the samples at the edges.

    Its block (i + 1, j + 1) is block (i, j) with every window moved back a step: one product
    enters at the start of each run, and one leaves at its end.
    """
    c, p = len(scaling.mean), scaling.outputs
    products = np.zeros((lags + 1, c, lags + 1, c))
    sums = np.zeros((lags + 1, c))
    heads, tails = [], []
    for s in scaling.standardised(runs, lags):
        lagged = sliding_window_view(s, len(s) - lags, axis=0)[::-1]
        products[0] += (lagged @ s[lags:]).transpose(2, 0, 1)
        sums[0] += np.ones(len(s) - lags) @ s[lags:]
        heads.append(s[lags - 1 :: -1].flatten())
        tails.append(s[: -lags - 1 : -1].flatten())
    head, tail = np.array(heads), np.array(tails)
    edges = (head.T @ head - tail.T @ tail).reshape(lags, c, lags, c)
    products[:, :, 0] = products[0].transpose(1, 2, 0).copy()
    for i in range(lags):
        products[i + 1, :, 1:] = products[i, :, :-1] + edges[i]
    sums[1:] = sums[0] + np.cumsum((head - tail).sum(axis=0).reshape(lags, c), axis=0)

    size = (lags + 1) * c
    order = np.r_[c:size, p:c, :p]
    result = np.empty((size + 1, size + 1))
    result[0, 0] = window_count(runs, lags)
    result[0, 1:] = result[1:, 0] = sums.ravel()[order]
    result[1:, 1:] = products.reshape(size, size)[order][:, order]
    return result


def gram_factor(matrix: Array, condition: float = _GRAM_CONDITION) -> Array | None:
    """The Cholesky factor, or None where too few of its digits can be trusted."""
    factor, failed = lapack.dpotrf(matrix)
    if failed:
        return None
    reciprocal, _ = lapack.dpocon(factor, np.abs(matrix).sum(axis=0).max())
    return factor if reciprocal > condition**-2 else None


def qr_factor(runs: Runs, lags: int, scaling: Scaling) -> Array:
    """The same factor by blocked QR: slower, and accurate however ill-conditioned the data."""
    size = (lags + 1) * len(scaling.mean) + 1
    factor = np.zeros((size, size), order="F")
    for block in scaling.standardised(runs, lags):
        factor = stack(factor, rows(block, lags, scaling.outputs))
    return factor


def stack(factor: Array, more: Array, *, triangular: bool = False) -> Array:
    """The triangular factor of a triangular matrix with more rows under it."""
    trapezoid = len(more) if triangular else 0
    return np.asarray(lapack.dtpqrt(trapezoid, min(32, len(factor)), factor, more)[0])


def penalties(lags: int, channels: int) -> Array:
    """The ridge's weight on each column: k^2 at lag k, as older samples should matter less."""
    return np.pad(np.repeat(np.arange(1.0, lags + 1) ** 2, channels), (1, channels))


def rounding_level(scaling: Scaling) -> float:
    """The size of rounding errors in standardised data. Large offsets raise it."""
    return float(EPS * max(1e3, 30 * np.abs(scaling.mean / scaling.scale).max()))


@dataclass(frozen=True)
class Structure:
    """What has to be chosen before the coefficients can be fitted."""

    lags: int
    direct: bool = False
    ridge: float = 0.0  # per window, in standardised units


@dataclass(frozen=True, eq=False)
class Regression:
    """The factor of the rows for one structure, and the solutions that it gives."""

    factor: Array
    windows: int
    structure: Structure
    scaling: Scaling
    well_conditioned: bool

    @classmethod
    def of(
        cls, runs: Runs, structure: Structure, scaling: Scaling, matrix: Array | None = None
    ) -> Regression:
        """Factorise by the Gram matrix where that is accurate, else by QR."""
        lags, windows = structure.lags, window_count(runs, structure.lags)
        if matrix is None:
            matrix = gram(runs, lags, scaling)
        penalty = windows * structure.ridge * penalties(lags, len(scaling.mean))
        factor = gram_factor(matrix + np.diag(penalty))
        if factor is not None:
            return cls(factor, windows, structure, scaling, True)
        factor = stack(qr_factor(runs, lags, scaling), np.diag(np.sqrt(penalty)), triangular=True)
        return cls(factor, windows, structure, scaling, False)

    @property
    def regressors(self) -> int:
        c, p = len(self.scaling.mean), self.scaling.outputs
        return len(self.factor) - (p if self.structure.direct else c)

    @cached_property
    def inverse(self) -> Array:
        """The Moore-Penrose inverse of the regressors' factor; the norm omits the constant."""
        n = self.regressors
        left = self.factor[:n, :n]
        if self.well_conditioned:
            return np.asarray(lapack.dtrtri(left)[0])
        tolerance = rounding_level(self.scaling) * float(np.linalg.norm(left))
        inverse = np.zeros((n, n))
        inverse[1:, 1:] = least_norm(np.eye(n - 1), left[1:, 1:], tolerance)
        inverse[0] = np.r_[1.0, -left[0, 1:] @ inverse[1:, 1:]] / left[0, 0]
        return inverse

    @cached_property
    def coefficients(self) -> Array:
        """One column per output. Where the data leave a choice, those of least norm."""
        n, p = self.regressors, self.scaling.outputs
        left, target = self.factor[:n, :n], self.factor[:n, -p:]
        first = self.inverse @ target
        return np.asarray(first + self.inverse @ (target - left @ first))  # one refinement

    @cached_property
    def noise(self) -> Array:
        """The covariance of the one-step prediction errors, without the ridge's share."""
        n, p = self.regressors, self.scaling.outputs
        errors = self.factor[:, -p:] - self.factor[:, :n] @ self.coefficients
        weights = penalties(self.structure.lags, len(self.scaling.mean))[:n, None]
        ridge = self.windows * self.structure.ridge * (weights * self.coefficients).T
        squares = errors.T @ errors - ridge @ self.coefficients
        return np.asarray(squares / max(self.windows - n, 1))

    def unpack(self, coefficients: Array) -> tuple[Arx, Array]:
        """The difference equation in standardised units, and its constant term."""
        return equation(coefficients, self.structure.lags, len(self.scaling.mean))


def equation(coefficients: Array, lags: int, channels: int) -> tuple[Arx, Array]:
    """Arrange coefficients in the rows' order as a difference equation and a constant."""
    p = coefficients.shape[1]
    past = coefficients[1 : 1 + lags * channels].reshape(lags, channels, p).transpose(0, 2, 1)
    b = np.zeros((lags + 1, p, channels - p))
    b[1:] = past[:, :, p:]
    if len(coefficients) > 1 + lags * channels:
        b[0] = coefficients[1 + lags * channels :].T
    return Arx(past[:, :, :p].copy(), b), coefficients[0]
