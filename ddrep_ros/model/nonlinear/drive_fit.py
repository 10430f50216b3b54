"""Learning `Curves` and a `Schedule`. Both are w = u + sum of theta f(u, y, v), in A(q) y = B(q) w.

That is linear in theta for a given B, and in A and B for a given theta. So A and B are projected
out, and theta is found by Gauss-Newton steps (Kaufman's form of variable projection). Each group
of terms is kept only if it lowers the error on held-out stretches.

In the first step A is held. A curve can strip a baseline's feedback from a two-level excitation,
and the closed loop, with its other poles, may be easier to predict than the robot. Only a true
curve helps the poles that were found without it.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...runs import Trajectory
from ..model import Model
from ..ridge import Ridge
from .drive import LEAST_GAIN, Curves, Schedule, foreseen_speeds

_HINGES = 15
_DEAD_BANDS = (0.04, 0.08, 0.13, 0.2)  # of the largest command
_LEAST_SLOPE = 0.4  # across a dead band, or else noise would throw the command from side to side
_MOST_LAGS, _MOST_SLOPES = 16, 200
_STEPS = 3
_DELAYS = (0, 1, 2, 3, 5)  # samples
_SOON = 8  # samples after the dead time, in which an input shows which way it pushes
_BORNE_OUT = 20.0  # the fall of the held-out squared error, in variances. Chance gives below 0


class Terms(NamedTuple):
    """Column j of `values` adds to the inputs by row j of `inputs`, and belongs to `groups[j]`.

    One that `resists` the motion has to take energy out of it, or is no force of the robot's.
    """

    values: Array
    inputs: Array
    groups: Array
    resists: Array

    def beside(self, other: Terms) -> Terms:
        groups = np.r_[self.groups, other.groups + self.groups.max() + 1]
        return Terms(
            np.hstack([self.values, other.values]),
            np.vstack([self.inputs, other.inputs]),
            groups,
            np.r_[self.resists, other.resists],
        )


def fit_curves(run: Trajectory, model: Model) -> Curves | None:
    """Beside a schedule's terms, since drag would otherwise pass for a curve that flattens."""
    if not _varies(run):
        return None
    knots, shapes, kinds = zip(*map(_shapes, run.u.T), strict=True)
    m, count = len(knots), len(kinds[0])
    values = [
        np.interp(u, x, y) for u, x, ys in zip(run.u.T, knots, shapes, strict=True) for y in ys
    ]
    inputs = np.arange(m).repeat(count)
    terms = Terms(
        np.transpose(values), np.eye(m)[inputs], m * np.concatenate(kinds) + inputs, inputs < 0
    )
    if schedule := _borne_out(run, model):
        terms = terms.beside(schedule[1])
    theta = _fitted(run, model.lags, terms)[: m * count].reshape(m, count)
    if not theta.any():
        return None
    commands, widths = np.array(knots), np.diff(knots)
    slopes = 1 + np.diff(np.einsum("ik,ikj->ij", theta, shapes)) / widths
    slopes /= np.average(slopes, axis=1, weights=widths)[:, None]
    rises = np.clip(slopes, 0, 1 / LEAST_GAIN) * widths
    return Curves(commands, np.cumsum(np.column_stack([commands[:, 0], rises]), axis=1))


def _shapes(u: Array) -> tuple[Array, Array, Array]:
    """For one input: the knots, each shape's values at them, and its kind, the plainest first.

    The kinds are a bend, a propeller's two sides, a dead band, and hinges for anything else.
    """
    hinges = np.quantile(u, np.linspace(0, 1, _HINGES + 2))
    bands = np.abs(u).max() * np.array(_DEAD_BANDS)
    x = np.sort(np.clip(np.r_[hinges, 0.0, bands, -bands], u.min(), u.max()))
    x += 1e-6 * u.std() * np.arange(len(x))  # a PRBS has few levels
    kinds = [
        [(x - u.mean()) ** 2],
        [np.abs(x), x * np.abs(x)],
        [x.clip(-band, band) for band in bands],
        [np.abs(x - hinge) for hinge in hinges[1:-1]],
    ]
    shapes, line = np.vstack(kinds), np.column_stack([np.ones(len(u)), u - u.mean()])
    values = np.transpose([np.interp(u, x, shape) for shape in shapes])
    level, slope = np.linalg.lstsq(line, values, rcond=None)[0]  # B takes that part
    bends = shapes - level[:, None] - np.outer(slope, x - u.mean())
    bends *= (np.abs(bends).max(axis=1) > 1e-4 * np.ptp(shapes, axis=1))[:, None]
    return x, bends, np.repeat(range(len(kinds)), [*map(len, kinds)])


def invertible(curves: Curves) -> Curves:
    """The nearest curves that are safe to undo. They differ around a dead band, and at their ends.

    An outer piece rests on few samples, yet goes on to the limits. If it were flatter than the
    robot, large commands would raise the loop's gain. So it has at least the mean slope.
    """
    effects, widths = curves.effects.copy(), np.diff(curves.commands)
    beyond = effects - _LEAST_SLOPE * curves.commands
    above = np.maximum.accumulate(beyond, axis=1)
    below = np.minimum.accumulate(beyond[:, ::-1], axis=1)[:, ::-1]
    effects = _LEAST_SLOPE * curves.commands + (above + below) / 2
    span, commands = widths.sum(axis=1), curves.commands
    ends = [
        np.maximum(curves.slope(commands[:, i] + s * span / 20, span / 20), 1.0)
        for i, s in ((0, 1), (-1, -1))
    ]
    return Curves(
        np.column_stack([commands[:, 0] - span, commands, commands[:, -1] + span]),
        np.column_stack([effects[:, 0] - ends[0] * span, effects, effects[:, -1] + ends[1] * span]),
    )


def fit_schedule(run: Trajectory, model: Model) -> Schedule | None:
    if not (found := _borne_out(run, model)):
        return None
    blank, terms = found
    theta, forces = _fitted(run, model.lags, terms), len(blank.drag)
    if not theta.any():
        return None
    drag = theta[:forces, None] * terms.inputs[:forces]
    schedule = replace(blank, slopes=theta[forces:].reshape(blank.slopes.shape), drag=drag)
    excess = (1 - schedule.lowest_gain) / (1 - LEAST_GAIN)
    return replace(schedule, slopes=schedule.slopes / max(excess, 1.0))


def _borne_out(run: Trajectory, model: Model) -> tuple[Schedule, Terms] | None:
    """A blank schedule and its terms, with a force only if its curvature shows.

    The speeds look back beyond the N lags. In a log under feedback, that alone predicts better.
    """
    if not (blank := _blank_schedule(run, model)):
        return None
    terms, forces = _schedule_terms(run, model, blank), slice(len(blank.drag))
    speeds, bent = (
        foreseen_speeds(model, run, round(blank.delay)) / blank.speed,
        terms.values.copy(),
    )
    bent[:, forces] -= speeds @ _regressed(bent[:, forces], speeds)
    terms.values[:, forces] *= _fitted(run, model.lags, terms._replace(values=bent))[forces] != 0
    return blank, terms


def _blank_schedule(run: Trajectory, model: Model) -> Schedule | None:
    """With the data's ranges. An angle that wraps has none to vary over."""
    m, p = run.u.shape[1], run.y.shape[1]
    if p * m * m > _MOST_SLOPES or not _varies(run):
        return None
    low, high = run.y.min(axis=0), run.y.max(axis=0)
    span = np.where(np.isin(range(p), run.angles), 1e100, (high - low) / 2)
    speed = np.abs(foreseen_speeds(model, run, 0)).max(axis=0) + 1e-100
    slopes, drag = np.zeros((p, m, m)), np.zeros((3 * p, m))
    blank = Schedule((low + high) / 2, span, run.u.mean(axis=0), slopes, speed, drag, 0)

    def misfit(schedule: Schedule) -> float:
        forces = _schedule_terms(run, model, schedule)
        values, inputs = forces.values[:, : 2 * p], forces.inputs[: 2 * p] / run.u.std(axis=0)
        y, u = _standardised(run)
        rows, errors = _sensitivity(y, u, min(model.lags, _MOST_LAGS), values, inputs, False)
        return float(np.sum((errors - rows @ _regressed(errors, rows)) ** 2))

    return min((replace(blank, delay=delay) for delay in _DELAYS), key=misfit)


def _schedule_terms(run: Trajectory, model: Model, blank: Schedule) -> Terms:
    """A force acts on its own output. A group is one force, or the gains that vary with one y."""
    m, p = run.u.shape[1], run.y.shape[1]
    forces = blank.force_terms(run.y, foreseen_speeds(model, run, round(blank.delay)))
    early = model.standardised.impulse(round(model.dead_time / model.dt) + _SOON).sum(axis=0)
    pushing = np.tile(np.linalg.pinv(early).T * model.u_scale, (3, 1))  # each output alone
    by, into, of = np.array([*product(range(p), range(m), range(m))]).T
    gains = blank.pose(run.y)[:, by] * (run.u - blank.mean)[:, of]
    is_angle = np.isin(range(p), run.angles)
    forces[:, -p:][:, is_angle], gains[:, is_angle[by]] = 0.0, 0.0
    each = np.arange(3 * p)
    return Terms(forces, pushing, each, each < 2 * p).beside(
        Terms(gains, np.eye(m)[into], by, by < 0)
    )


def _varies(run: Trajectory) -> bool:
    return bool(np.ptp(run.u, axis=0).all() and np.ptp(run.y, axis=0).all())


def _standardised(run: Trajectory) -> list[Array]:
    return [(each - each.mean(axis=0)) / each.std(axis=0) for each in (run.y, run.u)]


def _fitted(run: Trajectory, lags: int, terms: Terms) -> Array:
    """theta, for the terms in the inputs' own units."""
    (features, inputs, groups, resists), lags, scale = (
        terms,
        min(lags, _MOST_LAGS),
        run.u.std(axis=0),
    )
    y, u = _standardised(run)
    theta, adds = np.zeros(len(inputs)), inputs / scale
    if len(run) < 10 * (lags * (y.shape[1] + len(scale)) + len(inputs) / y.shape[1]):
        return theta
    for step in range(_STEPS):
        driving: list[int] = []
        w = u + (features * theta) @ adds
        rows, errors = _sensitivity(y, w, lags, features, adds, holds_a=step == 0)
        ridge = Ridge(rows, errors + rows @ theta, groups)
        while True:
            ridge.choose(np.exp(-_BORNE_OUT / len(rows) / 2), never=driving)
            theta = ridge.weights()[:, 0]
            if not (resists & (theta > 0)).any():
                break
            driving += groups[resists & (theta > 0)].tolist()
        if not theta.any():
            break
    return theta


def _sensitivity(
    y: Array, w: Array, lags: int, features: Array, adds: Array, holds_a: bool
) -> tuple[Array, Array]:
    """B(q) f, less what other A and B could do as well; and the errors. Both are whitened."""
    n, p = len(y) - lags, y.shape[1]
    past = np.hstack([np.hstack([y, w])[lags - k : -k] for k in range(1, lags + 1)])
    past -= past.mean(axis=0)
    taps = _regressed(y[lags:], past)
    errors = y[lags:] - y[lags:].mean(axis=0) - past @ taps
    whiten = np.linalg.inv(np.linalg.cholesky(errors.T @ errors / n + 1e-10 * np.eye(p))).T
    b = adds @ (taps @ whiten).reshape(lags, -1, p)[:, p:]
    lagged = np.array([features[lags - k : -k].T for k in range(1, lags + 1)])
    rows = (b.transpose(1, 2, 0) @ lagged.swapaxes(0, 1)).T.reshape(n, -1)
    free = past.reshape(n, lags, -1)[:, :, p:].reshape(n, -1) if holds_a else past
    rows = rows - rows.mean(axis=0) - free @ _regressed(rows, free)
    return rows.reshape(n * p, -1), (errors @ whiten).ravel()


def _regressed(targets: Array, on: Array) -> Array:
    return np.linalg.solve(on.T @ on + 1e-9 * len(on) * np.eye(on.shape[1]), on.T @ targets)
