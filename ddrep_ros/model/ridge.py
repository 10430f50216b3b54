"""The ridge regression that all nonlinear terms are fitted by. Held-out data choose the terms.

The columns come in groups, the plainest first. Each group has a ridge of its own, and an infinite
one leaves it out.
"""

from __future__ import annotations

from collections.abc import Callable, Collection

import numpy as np

from ..arguments import TINY, Array

FOLDS = 5
NOTABLY_LESS = 0.99  # of the held-out error, where the rows are smoothed and so not independent
_RIDGES = (np.inf, 1.0, 0.1, 1e-2, 1e-3, 1e-4, 1e-5)  # per row, on columns with an RMS of 1
_NONE = 1e-8  # a ridge that only keeps a copy of a column from being a problem

Solver = Callable[[Array, Array], Array]


class Ridge:
    """Takes `(rows, columns)` and `(rows, targets)`. Each fold is some of the `stretches`.

    `grams` has each fold's products of the columns and the targets, per row of the whole. In it the
    columns are divided by `scale`. `errors` are the held-out RMS, one for each target.
    """

    def __init__(self, rows: Array, targets: Array, groups: Array, stretches: int = FOLDS) -> None:
        self.groups, self.scale = groups, np.sqrt(np.mean(rows**2, axis=0)) + 1e-100
        table = np.column_stack([rows / self.scale, targets])
        grams = [part.T @ part / len(rows) for part in np.array_split(table, stretches)]
        self.grams = np.array([np.sum(grams[k::FOLDS], axis=0) for k in range(FOLDS)])
        self.whole: Array = self.grams.sum(axis=0)
        self.ridges = np.full(groups.max() + 1, np.inf)

    def choose(
        self, ratio: float, always: Collection[int] = (), never: Collection[int] = ()
    ) -> None:
        """Set each group's ridge in turn, wherever that lowers the errors to this `ratio`."""
        self.ridges[:], self.ridges[list(always)] = np.inf, _NONE
        self.errors = self.plain_errors = self.held_out(self.ridges)
        free = [g for g in np.unique(self.groups) if g not in always and g not in never]
        for group in 2 * free:
            tried = np.tile(self.ridges, (len(_RIDGES), 1))
            tried[:, group] = _RIDGES
            errors = [self.held_out(ridges) for ridges in tried]
            ratios = [mean_ratio(each, self.errors) for each in errors]
            if min(ratios) < ratio:
                best = int(np.argmin(ratios))
                self.ridges, self.errors = tried[best], errors[best]

    def held_out(self, ridges: Array, solver: Solver | None = None) -> Array:
        used = self._used(ridges)
        grams = self.grams[:, used[:, None], used]
        weights = self._solved(grams.sum(axis=0) - grams, ridges, solver)
        targets = len(self.whole) - len(self.groups)
        weights = np.hstack([weights, np.tile(-np.eye(targets), (FOLDS, 1, 1))])
        return np.asarray(np.sqrt(np.abs(np.sum(grams @ weights * weights, axis=(0, 1)))) + TINY)

    def weights(self, without: int | None = None, solver: Solver | None = None) -> Array:
        """`(columns, targets)`, from all rows or `without` one fold."""
        used, count = self._used(self.ridges), len(self.groups)
        gram = self.whole if without is None else self.whole - self.grams[without]
        weights = np.zeros((count, len(gram) - count))
        weights[used[used < count]] = self._solved(
            gram[np.ix_(used, used)][None], self.ridges, solver
        )
        return np.asarray(weights / self.scale[:, None])

    def _used(self, ridges: Array) -> Array:
        columns = np.flatnonzero(np.isfinite(ridges[self.groups]))
        return np.asarray(np.r_[columns, len(self.groups) : len(self.whole)])

    def _solved(self, grams: Array, ridges: Array, solver: Solver | None) -> Array:
        penalty = ridges[self.groups][np.isfinite(ridges[self.groups])]
        count = len(penalty)
        matrices, crosses = grams[:, :count, :count] + np.diag(penalty), grams[:, :count, count:]
        if solver:
            return np.array([*map(solver, matrices, crosses)])
        return np.asarray(np.linalg.solve(matrices, crosses))


def mean_ratio(errors: Array, others: Array) -> float:
    """The geometric mean, so that no target's unit counts."""
    return float(np.exp(np.log(errors / others).mean()))
