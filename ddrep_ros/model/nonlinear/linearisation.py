"""A robot that is not quite linear: what can be taken out of it, and what is left to bear.

A driver's own rate limit and the `Mechanics` are taken out, as changes of the input. What still
varies with the pose is described by local models, which a design has to be robust to.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import chdtrc

from ...arguments import Array
from ...errors import DdrepError
from ...signals.trajectory import Runs, Trajectory
from ..arx import Arx
from ..fit import fit
from ..model import Model
from .mechanics import Mechanics
from .mechanics_fit import WIDTHS, fit_mechanics, linearised

_CLEARLY, _NO_WORSE, _NEARLY = 0.95, 1.1, 1.25  # of the held-out one-step error
_SEARCHED = 8000  # samples on which a rate limit is looked for
_REGION = 20  # percent of the samples, at one end of an output's range
_CHANCE = 1e-6


@dataclass(eq=False)
class Linearisation:
    """`model` is fitted to `runs`, which have the changed input. `steps` are per sample."""

    runs: list[Trajectory]
    model: Model
    steps: Array
    mechanics: Mechanics | None = None
    doubt: list[float] = field(default_factory=list)  # factors by which the gain may be wrong


def linearise(runs: list[Trajectory], lags: int | None, method: str) -> Linearisation:
    """Each change is kept only if the linear model then predicts held-out data no worse."""
    model = fit(runs, lags, method)
    result = Linearisation(runs, model, np.full(len(model.u0), np.inf))
    if method == "paper" or not model.for_control.lag_errors:
        return result

    def adopts(changed: list[Trajectory], bar: float) -> bool:
        try:
            other = fit(changed, lags)
        except DdrepError:
            return False
        if _error(other) > bar * _error(result.model):
            return False
        result.runs, result.model = changed, other
        return True

    steps = _rate_limits(max(runs, key=len)[:_SEARCHED])
    if np.isfinite(steps).any():
        slewed = [Trajectory(_slewed(r.u, steps), r.y, r.dt, angles=r.angles) for r in runs]
        if adopts(slewed, _CLEARLY):
            result.steps = steps
    if found := next(filter(None, (fit_mechanics(result.runs, w) for w in WIDTHS)), None):
        long_enough = [run for run in result.runs if len(run) > 2]
        if adopts([linearised(run, found[0]) for run in long_enough], _NO_WORSE):
            result.mechanics, result.doubt = found
            if lags is None:
                result.model = _shortened(result.runs, result.model.for_control)
    return result


def _shortened(runs: list[Trajectory], model: Model) -> Model:
    """The model with the fewest lags that predicts nearly as well.

    What the mechanics miss is slow, and more lags would learn to foretell it. That is integral
    action, and beside the observer's it costs margin and makes a joint with stiction hunt.
    """
    errors = model.lag_errors
    enough = [n for n, e in errors.items() if n >= 4 and e <= _NEARLY * min(errors.values())]
    lags = min([*enough, model.lags])
    return replace(fit(runs, lags).for_control, lag_errors=errors)


def _error(model: Model) -> float:
    """In the outputs' own units, so that it compares between fits."""
    least = min(model.for_control.lag_errors.values(), default=np.inf)
    return least * float(np.exp(np.log(model.y_scale).mean()))


def _slewed(u: Array, steps: Array) -> Array:
    """What a driver makes of u if it moves by at most `steps` per sample."""
    result = np.empty(np.broadcast_shapes(u.shape, steps.shape))
    last = u[0]
    for t, wanted in enumerate(u):
        result[t] = last = np.minimum(np.maximum(wanted, last - steps), last + steps)
    return result


def _rate_limits(run: Trajectory) -> Array:
    """For each input, the step under which a short model fits clearly best, or else infinity."""
    steps, lags, m = np.full(run.u.shape[1], np.inf), 3, run.u.shape[1]
    largest = np.abs(np.diff(run.u, axis=0)).max(axis=0, initial=0.0)
    if len(run) < 30 * lags * (m + run.y.shape[1]) or not largest.all():
        return steps
    y = (run.y - run.y.mean(axis=0)) / np.maximum(run.y.std(axis=0), 1e-300)
    inputs = (run.u - run.u.mean(axis=0)) / largest

    def misfit(i: int, column: Array) -> float:
        signals = np.column_stack([np.ones(len(y)), y, np.delete(inputs, i, axis=1), column])
        past = np.hstack([signals[k : k - lags] for k in range(lags)])
        gram = past.T @ past + 1e-12 * len(y) * np.eye(past.shape[1])
        errors = y[lags:] - past @ np.linalg.solve(gram, past.T @ y[lags:])
        return float(np.log(errors.var(axis=0) + 1e-20).sum() / 2)

    coarse = np.geomspace(1, 0.01, 12)
    tried = _slewed(np.tile(inputs, len(coarse)), coarse.repeat(m)).reshape(len(y), -1, m)
    for i in range(m):
        misfits = [misfit(i, column) for column in tried[:, :, i].T]
        if min(misfits) < misfits[0] + np.log(0.98):
            fine = coarse[np.argmin(misfits)] * np.geomspace(1.5, 1 / 1.5, 41)
            columns = _slewed(inputs[:, [i]], fine)
            best = int(np.argmin([misfit(i, column) for column in columns.T]))
            steps[i], inputs[:, i] = fine[best] * largest[i], columns[:, best]
    return steps


def local_gains(runs: Runs, model: Model) -> list[Array]:
    """Matrices E such that, near one end of an output's range, the robot is the model times E.

    They are fitted to the model's errors there, from the fast part of the input. One that chance
    explains is left out, so a linear robot has none.
    """
    run, system, p, m = (
        max(runs, key=len)[:_SEARCHED],
        model.standardised,
        len(model.y0),
        len(model.u0),
    )
    if m > 12 or len(run) < model.lags + 50 * m * m / p:
        return []
    noise = model.noise + np.diag((1e-7 * model.y_scale) ** 2)
    whiten = np.linalg.inv(np.linalg.cholesky(noise))
    errors = model.residuals(run) @ whiten.T
    fast = np.diff(run.u, axis=0, prepend=run.u[:1]) / model.u_scale
    taps = (whiten * model.y_scale) @ system.b
    effects = [
        Arx(system.a, taps[:, :, [i]]).forced(fast[:, [j]]) for i in range(m) for j in range(m)
    ]
    rows, pose, found = np.stack(effects, axis=2), run.y[model.lags - 1 : -1], []
    for side in (*pose.T, *-pose.T):
        inside = side >= np.percentile(side, 100 - _REGION)
        table, target = rows[inside].reshape(-1, m * m), errors[inside].ravel()
        change = np.linalg.lstsq(table.T @ table, table.T @ target, rcond=1e-10)[0]
        explained = np.sum((table @ change) ** 2) / max(target.var(), 1.0)
        if chdtrc(m * m, explained / 2) < _CHANCE:
            believed = change.reshape(m, m) * (1 - m * m / explained)
            found.append(np.eye(m) + believed * model.u_scale[:, None] / model.u_scale)
    return found
