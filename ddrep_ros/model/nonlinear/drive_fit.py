"""Learning `Curves` and a `Schedule`. Both are w = u + sum of theta f(u, y), in A(q) y = B(q) w.

That is linear in theta for a given B, and in A and B for a given theta. So A and B are projected
out, and theta is found by Gauss-Newton steps (Kaufman's form of variable projection). Each group
of features is kept only if it lowers the error on held-out stretches.

In the first step A is held. A curve can strip a baseline's feedback from a two-level excitation,
and the closed loop, with its other poles, may be easier to predict than the robot. Only a true
curve helps the poles that were found without it.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from ...arguments import TINY, Array
from ...runs import Trajectory
from .drive import LEAST_GAIN, Curves, Schedule

_KNOTS = 15
_LEAST_SLOPE = 0.4  # across a dead band, or else noise would throw the command from side to side
_MOST_LAGS, _MOST_SLOPES = 16, 200
_FOLDS, _STEPS = 5, 3
_RIDGES = (10.0, 1.0, 0.1, 1e-2, 1e-3, 1e-4)
_BORNE_OUT = 20.0  # the fall of the held-out squared error, in variances. Chance gives below 0


def fit_curves(run: Trajectory, lags: int) -> Curves | None:
    """The features are hinges |u - knot|, so the ridge prefers a straight line."""
    m, scale = run.u.shape[1], run.u.std(axis=0)
    if not _varies(run):
        return None
    knots = np.quantile(run.u, np.linspace(0, 1, _KNOTS + 2), axis=0).T
    knots += np.outer(1e-6 * scale, np.arange(_KNOTS + 2))  # a PRBS has few levels
    hinges, centred = np.abs(run.u[:, :, None] - knots[:, 1:-1]), run.u - run.u.mean(axis=0)
    lines = np.einsum("ti,tik->ik", centred / scale**2, hinges) / len(run)  # B takes that part
    bends = (hinges - centred[:, :, None] * lines) / scale[:, None]
    inputs = np.arange(m).repeat(_KNOTS)
    theta = _fitted(run, lags, bends.reshape(len(run), -1), inputs, inputs).reshape(m, -1)
    if not theta.any():
        return None
    sides = np.where(np.arange(_KNOTS + 1) > np.arange(_KNOTS)[:, None], 1.0, -1.0)
    slopes = 1 + np.einsum("ik,ikj->ij", theta / scale[:, None], sides - lines[:, :, None])
    widths = np.diff(knots)
    slopes /= np.average(slopes, axis=1, weights=widths)[:, None]
    rises = np.clip(slopes, 0, 1 / LEAST_GAIN) * widths
    return Curves(knots, np.cumsum(np.column_stack([knots[:, 0], rises]), axis=1))


def invertible(curves: Curves) -> Curves:
    """The nearest curves that are safe to undo. They differ around a dead band, and at their ends.

    An outer piece rests on few samples, yet goes on to the limits. If it were flatter than the
    robot, large commands would raise the loop's gain. So it has at least the median slope.
    """
    effects, slopes, widths = curves.effects.copy(), curves.slopes, np.diff(curves.commands)
    lacking = np.maximum(np.median(slopes, axis=1, keepdims=True) - slopes, 0) * widths
    effects[:, 0] -= lacking[:, 0]
    effects[:, -1] += lacking[:, -1]
    beyond = effects - _LEAST_SLOPE * curves.commands
    above = np.maximum.accumulate(beyond, axis=1)
    below = np.minimum.accumulate(beyond[:, ::-1], axis=1)[:, ::-1]
    return replace(curves, effects=_LEAST_SLOPE * curves.commands + (above + below) / 2)


def fit_schedule(run: Trajectory, lags: int) -> Schedule | None:
    """A group is all that one output changes. An angle that wraps has no range to vary over."""
    m, p, scale = run.u.shape[1], run.y.shape[1], run.u.std(axis=0)
    if p * m * m > _MOST_SLOPES or not _varies(run):
        return None
    low, high, mean = run.y.min(axis=0), run.y.max(axis=0), run.u.mean(axis=0)
    z = (2 * run.y - low - high) / (high - low)
    z[:, list(run.angles)] = 0.0
    by, to, of = np.array([*product(range(p), range(m), range(m))]).T
    theta = _fitted(run, lags, z[:, by] * ((run.u - mean) / scale)[:, of], to, by)
    if not theta.any():
        return None
    schedule = Schedule(
        (low + high) / 2, (high - low) / 2, mean, (theta / scale[of]).reshape(p, m, m)
    )
    excess = (1 - schedule.lowest_gain) / (1 - LEAST_GAIN)
    return replace(schedule, slopes=schedule.slopes / max(excess, 1.0))


def _varies(run: Trajectory) -> bool:
    return bool(np.ptp(run.u, axis=0).all() and np.ptp(run.y, axis=0).all())


def _fitted(run: Trajectory, lags: int, features: Array, inputs: Array, groups: Array) -> Array:
    """theta, in the inputs' units. Column j of the features adds to the input `inputs[j]`."""
    lags, scale = min(lags, _MOST_LAGS), run.u.std(axis=0)
    y, u = (run.y - run.y.mean(axis=0)) / run.y.std(axis=0), (run.u - run.u.mean(axis=0)) / scale
    theta, adds = np.zeros(len(inputs)), np.eye(len(scale))[inputs]
    if len(run) < 10 * (lags * (y.shape[1] + len(scale)) + len(inputs) / y.shape[1]):
        return theta
    for step in range(_STEPS):
        w = u + (features * theta) @ adds
        rows, errors = _sensitivity(y, w, lags, features, inputs, holds_a=step == 0)
        theta = _borne_out(rows, errors + rows @ theta, groups)
        if not theta.any():
            break
    return np.asarray(theta * scale[inputs])


def _sensitivity(
    y: Array, w: Array, lags: int, features: Array, inputs: Array, holds_a: bool
) -> tuple[Array, Array]:
    """B(q) f, less what other A and B could do as well; and the errors. Both are whitened."""
    n, p = len(y) - lags, y.shape[1]
    past = np.hstack([np.hstack([y, w])[lags - k : -k] for k in range(1, lags + 1)])
    past -= past.mean(axis=0)
    taps = _regressed(y[lags:], past)
    errors = y[lags:] - y[lags:].mean(axis=0) - past @ taps
    whiten = np.linalg.inv(np.linalg.cholesky(errors.T @ errors / n + 1e-10 * np.eye(p))).T
    b = (taps @ whiten).reshape(lags, -1, p)[:, p:][:, inputs]
    lagged = np.array([features[lags - k : -k].T for k in range(1, lags + 1)])
    rows = (b.transpose(1, 2, 0) @ lagged.swapaxes(0, 1)).T.reshape(n, -1)
    free = past.reshape(n, lags, -1)[:, :, p:].reshape(n, -1) if holds_a else past
    rows = rows - rows.mean(axis=0) - free @ _regressed(rows, free)
    return rows.reshape(n * p, -1), (errors @ whiten).ravel()


def _regressed(targets: Array, on: Array) -> Array:
    return np.linalg.solve(on.T @ on + 1e-9 * len(on) * np.eye(on.shape[1]), on.T @ targets)


def _borne_out(rows: Array, target: Array, groups: Array) -> Array:
    """Ridge regression, on the groups that held-out stretches bear out, the best one first."""
    folds = zip(np.array_split(rows, _FOLDS), np.array_split(target, _FOLDS), strict=True)
    parts = [(part.T @ part, part.T @ aim) for part, aim in folds]
    gram, cross = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
    size = np.array([np.diag(gram)[groups == group].mean() for group in groups]) + TINY

    def solved(gram: Array, cross: Array, used: Array, ridge: float) -> Array:
        theta = np.zeros(len(groups))
        matrix = gram[np.ix_(used, used)] + ridge * np.diag(size[used])
        theta[used] = np.linalg.solve(matrix, cross[used])
        return theta

    def gain(used: Array, ridge: float) -> float:
        fits = ((solved(gram - G, cross - c, used, ridge), G, c) for G, c in parts)
        return float(sum(2 * theta @ c - theta @ G @ theta for theta, G, c in fits))

    def best(used: Array) -> tuple[float, float]:
        return max((gain(used, ridge), ridge) for ridge in _RIDGES)

    used, reached = np.zeros(len(groups), dtype=bool), (0.0, 1.0)
    for group in sorted(set(groups), key=lambda group: best(groups == group), reverse=True):
        if (found := best(used | (groups == group)))[0] > reached[0] + _BORNE_OUT:
            used, reached = used | (groups == group), found
    return solved(gram, cross, used, reached[1])
