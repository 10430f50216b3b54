"""A driver's own limit on the rate of each command. A step is that rate, per sample."""

from __future__ import annotations

import numpy as np

from ...arguments import TINY, Array
from ...runs import Runs, Trajectory
from ..model import Model

_LAGS, _SEARCHED = 3, 8000  # of the short model, and the samples that it is fitted to
_RARELY = 0.02  # of the samples


def slewed(u: Array, steps: Array) -> Array:
    """What a driver makes of u if it moves by at most `steps` per sample."""
    result = np.empty(np.broadcast_shapes(u.shape, steps.shape))
    last = u[0]
    for t, wanted in enumerate(u):
        result[t] = last = np.minimum(np.maximum(wanted, last - steps), last + steps)
    return result


def rate_limits(runs: Runs) -> Array:
    """For each input, the step under which a short model fits clearly best, or else infinity."""
    parts = _longest(runs)
    u, y = np.vstack([run.u for run in parts]), np.vstack([run.y for run in parts])
    starts, m = np.cumsum([len(run) for run in parts])[:-1], u.shape[1]
    is_whole = np.ones(len(u) - _LAGS, dtype=bool)  # a window that lies within one run
    is_whole[(starts[:, None] - np.arange(1, _LAGS + 1)).ravel()] = False
    steps, largest = np.full(m, np.inf), np.abs(np.diff(u, axis=0)).max(axis=0, initial=0.0)
    if is_whole.sum() < 30 * _LAGS * (m + y.shape[1]) or not largest.all():
        return steps
    y = (y - y.mean(axis=0)) / np.maximum(y.std(axis=0), TINY)
    inputs = (u - u.mean(axis=0)) / largest

    def limited(columns: Array, tried: Array) -> Array:
        return np.vstack([slewed(part, tried) for part in np.split(columns, starts)])

    def misfit(i: int, column: Array) -> float:
        signals = np.column_stack([np.ones(len(y)), y, np.delete(inputs, i, axis=1), column])
        past = np.hstack([signals[k : k - _LAGS] for k in range(_LAGS)])[is_whole]
        gram, now = past.T @ past, y[_LAGS:][is_whole]
        gram += 1e-12 * np.diag(np.diag(gram) + len(y))
        errors = now - past @ np.linalg.solve(gram, past.T @ now)
        return float(np.log(errors.var(axis=0) + 1e-20).sum() / 2)

    coarse = np.geomspace(1, 0.01, 12)
    tried = limited(np.tile(inputs, len(coarse)), coarse.repeat(m)).reshape(len(y), -1, m)
    for i in range(m):
        misfits = [misfit(i, column) for column in tried[:, :, i].T]
        if min(misfits) < misfits[0] + np.log(0.98):
            fine = coarse[np.argmin(misfits)] * np.geomspace(1.5, 1 / 1.5, 41)
            columns = limited(inputs[:, [i]], fine)
            best = int(np.argmin([misfit(i, column) for column in columns.T]))
            steps[i], inputs[:, i] = fine[best] * largest[i], columns[:, best]
    return steps


def _longest(runs: Runs) -> list[Trajectory]:
    parts, left = [], _SEARCHED
    for run in sorted(runs, key=len, reverse=True):
        if min(len(run), left) > _LAGS:
            parts.append(run[:left])
            left -= len(parts[-1])
    return parts


def shown_steps(runs: Runs, steps: Array, model: Model) -> Array:
    """A limit that the commands rarely met rests on those few samples, which may be glitches.

    It is then raised to what the outputs have shown: their fastest change, over the `model`'s gain.
    """
    run = max(runs, key=len)[:_SEARCHED]
    is_rare = np.mean(np.abs(np.diff(run.u, axis=0)) > steps, axis=0) < _RARELY
    if not (is_rare & np.isfinite(steps)).any() or not model.settles(len(run)):
        return steps
    gain = model.equation.response(np.ones(1))[0].real
    shown = np.abs(np.diff(run.y, axis=0) @ np.linalg.pinv(gain).T).max(axis=0)
    return np.where(is_rare, np.maximum(steps, shown), steps)
