"""Cross-validation: fit on all the data but one stretch, and measure the errors on that stretch."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..arguments import Array
from ..paper.arx import Arx
from ..runs import Runs, window_count, windows_between
from .regression import (
    Scaling,
    equation,
    gram,
    gram_factor,
    penalties,
    qr_factor,
    rounding_level,
    stack,
)

FOLDS = 4  # two halves of two: see `Folds._without`
_CONDITION = 1e6  # leaves four digits, which is enough to rank candidates
_SIMULATED = 500  # samples of each fold
_TRACE = 0.01  # of an output's RMS error. Any real sensor's own noise is a far larger share


class Folds:
    """Candidates for every N in `ladder`, each fitted with one stretch of the data held out."""

    def __init__(self, runs: Runs, ladder: list[int], scaling: Scaling) -> None:
        self.ladder, self.scaling = ladder, scaling
        self._top = top = ladder[-1]
        self._channels = len(scaling.mean)
        self._parts = [windows_between(runs, top, i / FOLDS, (i + 1) / FOLDS) for i in range(FOLDS)]
        self._grams = [gram(part, top, scaling) for part in self._parts]
        self.gram: Array = np.sum(self._grams, axis=0)
        self.windows = window_count(runs, top)
        self._factors = None
        if gram_factor(self.gram, _CONDITION) is None:
            self._factors = [qr_factor(part, top, scaling) for part in self._parts]
        self._solved: dict[tuple[bool, float], list[Array]] = {}
        self._stretches = [self._stretch(part) for part in self._parts]

    def one_step(self, direct: bool, ridge: float) -> Array:
        """For each N: the RMS one-step error on held-out data, as a geometric mean over outputs.

        A trace of each output's error counts as its sensor's own noise. Otherwise a simulator's
        data reward huge gains on a difference of outputs, which a larger motion upsets.
        """
        p = self.scaling.outputs
        squares = np.zeros((len(self.ladder), p, p))
        for i, weights in enumerate(self._weights(direct, ridge)):
            if self._factors is None:
                left, right = weights, self._grams[i] @ weights
            else:
                left = right = self._factors[i] @ weights
            shape = (len(weights), -1, p)
            squares += left.reshape(shape).transpose(1, 2, 0) @ right.reshape(shape).swapaxes(0, 1)
        noise = _TRACE**2 * np.abs(np.diagonal(squares, axis1=1, axis2=2))
        squares += sum(self._passed_on(noise, w) for w in self._weights(direct, ridge)) / FOLDS
        variances = np.linalg.eigvalsh(squares / self.windows)
        floor = np.maximum(self.exact**2, 1e-12 * variances[:, -1:])  # outputs may be redundant
        return np.asarray(np.exp(np.log(np.maximum(variances, floor)).mean(axis=1) / 2))

    @property
    def exact(self) -> float:
        """The one-step error that rounding alone accounts for."""
        return 30 * rounding_level(self.scaling)

    def simulation(self, lags: int, direct: bool, ridge: float) -> float:
        """The RMS error of free simulation on held-out data, as a mean over outputs.

        Each stretch's mean error is left out: it is drift, which no model of the inputs explains.
        """
        p = self.scaling.outputs
        squares, samples = np.zeros(p), 0
        with np.errstate(all="ignore"):
            for i, stretch in enumerate(self._stretches):
                arx, constant = self.candidate(i, lags, direct, ridge)
                for s in stretch:
                    y, u = s[self._top - lags :, :p], s[self._top - lags :, p:]
                    errors = arx.recurse(arx.forced(u) + constant, y[:lags]) - y[lags:]
                    errors -= errors.mean(axis=0)
                    squares += np.einsum("ij,ij->j", errors, errors)
                    samples += len(errors)
        error = float(np.sqrt(squares / samples).mean())
        return error if np.isfinite(error) else np.inf

    def candidate(self, fold: int, lags: int, direct: bool, ridge: float) -> tuple[Arx, Array]:
        """The equation and constant that were fitted without this fold."""
        p, c, rung = self.scaling.outputs, self._channels, self.ladder.index(lags)
        weights = -self._weights(direct, ridge)[fold][:, rung * p : (rung + 1) * p]
        return equation(np.vstack([weights[: 1 + c * lags], weights[-c:-p]]), lags, c)

    def _passed_on(self, noise: Array, weights: Array) -> Array:
        """For each N: the covariance of the errors that these variances of past outputs cause."""
        p, c, rungs = self.scaling.outputs, self._channels, len(self.ladder)
        taps = weights[1:-c].reshape(self._top, c, rungs, p)[:, :p]  # lag, output, N, error
        taps = (taps * np.sqrt(noise.T)[:, :, None]).reshape(-1, rungs, p)
        return np.asarray(taps.transpose(1, 2, 0) @ taps.swapaxes(0, 1))

    def _stretch(self, part: Runs) -> list[Array]:
        pieces, left = list[Array](), _SIMULATED
        for run in sorted(part, key=len, reverse=True)[:4]:
            if left > 0:
                pieces += self.scaling.standardised([run[: self._top + left]], self._top)
                left -= len(run) - self._top
        return pieces

    def _weights(self, direct: bool, ridge: float) -> list[Array]:
        """For each fold, a matrix W such that `window @ W` holds the prediction errors for every N.

        The regressors are ordered by lag, so the least-squares problem for a smaller N is the top
        left corner of the triangular factor. Zeroing the right-hand side below that corner solves
        it, and one triangular solve with a block of columns per N serves the whole ladder.
        """
        if (direct, ridge) not in self._solved:
            p, c, size = self.scaling.outputs, self._channels, len(self.gram)
            now = np.arange(size - c, size - p if direct else size - c)
            columns = np.r_[0, now, 1 : size - c, size - p : size]
            n = len(columns) - p
            used = np.arange(n)[:, None] < np.repeat(1 + len(now) + c * np.array(self.ladder), p)
            self._solved[direct, ridge] = []
            for fold in range(FOLDS):
                factor = self._training_factor(fold, columns, ridge)
                target = np.where(used, np.tile(factor[:n, n:], len(self.ladder)), 0.0)
                weights = np.zeros((size, target.shape[1]))
                weights[columns[:n]] = -lapack.dtrtrs(factor[:n, :n], target)[0]
                weights[-p:] = np.tile(np.eye(p), len(self.ladder))
                self._solved[direct, ridge].append(weights)
        return self._solved[direct, ridge]

    def _training_factor(self, fold: int, columns: Array, ridge: float) -> Array:
        floor = rounding_level(self.scaling) ** 2
        penalty = self.windows * (ridge * penalties(self._top, self._channels)[columns] + floor)
        if ridge or self._factors is None:
            matrix = self.gram - self._grams[fold]
            matrix = matrix.take(columns, axis=0).take(columns, axis=1)
            matrix.flat[:: len(matrix) + 1] += penalty + 1e-14 * self.windows
            factor, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
            if not failed:
                return np.asarray(factor)
        return stack(np.diag(np.sqrt(penalty)), self._without[fold][:, columns])

    @cached_property
    def _without(self) -> list[Array]:
        """For each fold, the triangular factor of the other three.

        The folds are paired. The other three are a fold's partner and the other pair, so the two
        pairs' factors are formed once and used twice.
        """
        own = self._factors or [qr_factor(part, self._top, self.scaling) for part in self._parts]
        halves = [stack(own[i], own[i + 1], triangular=True) for i in (2, 0)]
        return [stack(halves[i // 2], own[i ^ 1], triangular=True) for i in range(FOLDS)]
