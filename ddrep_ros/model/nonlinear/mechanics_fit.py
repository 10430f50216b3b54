"""Learning the `Mechanics` from the experiment, as far as held-out data bear them out.

The command is regressed on the motion that it caused,

    u = c + K y + D v + M a  +  gravity(y) + F sign(v) + C (v, v) + dM(y) a,

with every term smoothed alike. Each nonlinear term is a group of the `Ridge`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import comb

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky, solve_triangular

from ...arguments import TINY, Array
from ...motion.smoothing import differences, resolution, smoothed
from ...runs import Runs, Trajectory
from ..ridge import FOLDS, NOTABLY_LESS, Ridge, mean_ratio
from .drive import LEAST_GAIN
from .mechanics import Features, Mechanics
from .rigid import RigidMechanics

WIDTHS = (12, 36)  # samples of smoothing: for a rigid arm, and for one that rings
_SLOW = 60  # samples: see `_faster`
_SLOPED = 5  # the last two groups, from this one on, are the terms of dM of degree 1 and 2
DELAYS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)  # samples
_MOST_TERMS, _MOST_SAMPLES = 130, 30_000
_WORTHWHILE = 0.85  # of the linear regression's held-out error
_CROSSOVER = 0.3  # radians per sample, at which T is the ratio of the local to the central robot
_MOST_DOUBT = 2.1


@dataclass(frozen=True, eq=False)
class Learned:
    """`mechanics` is None where they are not worth using, or cannot be used.

    `doubt` has the least and greatest factor by which their T may be wrong. `friction` is each
    joint's dry one, and `inertia` its own in the middle of the data, both in its command's units.
    `predicted` and `measured` give the smoothed commands of any runs.
    """

    mechanics: Mechanics | RigidMechanics | None
    doubt: list[float]
    friction: Array
    inertia: Array
    predicted: Callable[[Runs], Array]
    measured: Callable[[Runs], Array]


def usable(runs: Runs, width: int) -> Runs:
    """None of them, for a robot that has not one input per output."""
    if not runs or runs[0].u.shape != runs[0].y.shape or runs[0].y.shape[1] > 14:
        return []
    return [run[:_MOST_SAMPLES] for run in runs if len(run) > 10 * width]


def fit_mechanics(runs: Runs, width: int) -> Learned | None:
    runs = usable(runs, width)
    if not runs or runs[0].angles or (features := features_of(runs)) is None:
        return None
    rows, groups = _rows(runs, features, width)
    if len(rows) < 20 * np.sum(groups == 0):
        return None
    rows = _faster(rows, width)
    simple = rows[:, groups <= 1] / np.maximum(np.abs(rows[:, groups <= 1]).max(axis=0), TINY)
    delay = min(DELAYS, key=lambda d: _misfit(simple, _faster(commands(runs, d, width), width)))
    target = _faster(commands(runs, delay, width), width)
    fits, is_worthwhile = _regressed(rows, target, groups)
    mechanics, *others = (_assembled(gains, features, delay) for gains in fits)
    p = len(features.centre)
    learned = Learned(
        None,
        [],
        mechanics.friction,
        fits[0][1 + 2 * p :].diagonal() * runs[0].dt ** 2,
        lambda runs: _rows(runs, features, width)[0] @ fits[0],
        lambda runs: commands(runs, delay, width),
    )
    if not is_worthwhile:
        return learned
    safe = replace(mechanics, inertia=_invertible(mechanics))
    doubt = _doubt(safe, [other.inertia - mechanics.inertia for other in others])
    return replace(learned, mechanics=safe, doubt=doubt)


def linear_input(run: Trajectory, mechanics: Mechanics | RigidMechanics) -> Array:
    """The rows of w."""
    time = np.arange(len(run))
    speed = np.diff(run.y, axis=0)
    when = time + mechanics.delay
    v = np.column_stack([np.interp(when, time[:-1], each) for each in speed.T])
    offset, T = mechanics.along(run.y, v)
    return np.asarray(np.linalg.solve(T, (run.u - offset)[..., None])[..., 0])


def features_of(runs: Runs) -> Features | None:
    y = np.vstack([run.y for run in runs])
    speeds = np.abs(np.vstack([differences(run.y)[1] for run in runs]))
    low, high, p = y.min(axis=0), y.max(axis=0), y.shape[1]
    if not speeds.max(axis=0).all():
        return None
    jitter = np.median(np.abs(np.diff(runs[0].y, 4, axis=0)), axis=0) / 8
    crawl = np.maximum(np.maximum(jitter, resolution(runs[0].y) / 2), 0.01 * speeds.mean(axis=0))
    return Features((low + high) / 2, (high - low) / 2, speeds.max(axis=0), crawl, degree_for(p))


def degree_for(joints: int) -> int:
    """Of the polynomials in the pose."""
    return 3 if comb(joints + 3, 3) <= _MOST_TERMS else 2


def _rows(runs: Runs, features: Features, width: int) -> tuple[Array, Array]:
    """The smoothed regressors, and each one's group. Group 0 is the linear robot."""
    p, tables = len(features.centre), []
    linear, square, whole = (features.monomials(n) for n in (1, 2, features.degree))
    for run in runs:
        y, v, a = differences(run.y[int(DELAYS[-1]) :])
        pose, motion = np.hsplit(features.of(y.T, v.T).T, [whole])
        varying = (pose[:, 1:square, None] * a[:, None]).reshape(len(y), -1)
        parts = [
            np.hstack([pose[:, :linear], v, a]),
            motion[:, :p],
            pose[:, linear:square],
            pose[:, square:],
            motion[:, p:],
            varying[:, : p * p],
            varying[:, p * p :],
        ]
        tables.append(smoothed(np.hstack(parts), width))
    return np.vstack(tables), np.repeat(range(len(parts)), [part.shape[1] for part in parts])


def commands(runs: Runs, delay: float, width: int) -> Array:
    """The mean command over the two intervals that each acceleration spans, smoothed."""
    pieces = []
    for run in runs:
        time = np.arange(len(run))
        when = time[int(DELAYS[-1]) : -1] - delay
        u = np.column_stack([np.interp(when, time, each) for each in run.u.T])
        pieces.append(smoothed((u[:-1] + u[1:]) / 2, width))
    return np.vstack(pieces)


def _faster(rows: Array, width: int) -> Array:
    """Smoothed rows, with the slow part turned down.

    What the features miss of gravity is slow, and would otherwise leak into the inertia.
    """
    return np.asarray(rows[1:] - (1 - width / _SLOW) * rows[:-1])


def _misfit(rows: Array, target: Array) -> float:
    errors = target - rows @ np.linalg.lstsq(rows, target, rcond=None)[0]
    return float(np.log(errors.var(axis=0) + TINY).mean())


def _regressed(rows: Array, target: Array, groups: Array) -> tuple[list[Array], bool]:
    """The gains on all rows, then without each fold; and whether they beat linear ones."""
    ridge = Ridge(rows, target, groups)
    ridge.choose(NOTABLY_LESS, always=[0])
    is_exact = mean_ratio(ridge.plain_errors, target.std(axis=0)) < 1e-6
    is_worthwhile = mean_ratio(ridge.errors, ridge.plain_errors) <= _WORTHWHILE and not is_exact
    scale = ridge.scale[np.isfinite(ridge.ridges[groups]) & (groups >= _SLOPED)]

    def symmetric(gram: Array, cross: Array) -> Array:
        factor, last = cholesky(gram, check_finite=False), slice(-len(scale), None)
        aim, corner = solve_triangular(factor, cross, trans="T"), factor[last, last] * scale
        aim[last] = corner @ _symmetric(corner, aim[last], ridge.errors)
        return np.asarray(solve_triangular(factor, aim))

    is_symmetric = is_worthwhile and len(scale) > 0
    if is_symmetric:
        is_symmetric = mean_ratio(ridge.held_out(ridge.ridges, symmetric), ridge.errors) < 1
    solver = symmetric if is_symmetric else None
    return [ridge.weights(without, solver) for without in (None, *range(FOLDS))], is_worthwhile


def _symmetric(factor: Array, target: Array, noise: Array) -> Array:
    """Least squares for the coefficients dM[k, j, i] of input i, with dM[k, i, j] the same.

    Forces and their joints have a symmetric inertia. The light joints' commands are the least
    noisy, so this lets them tell the heavy joints about their coupling.
    """
    p = len(noise)
    pairs = np.zeros((p, p), dtype=int)
    pairs[np.triu_indices(p)] = range(comb(p + 1, 2))
    pairs = np.maximum(pairs, pairs.T)
    unknown = (np.arange(len(factor) // p)[:, None, None] * comb(p + 1, 2) + pairs).reshape(-1, p)
    gram, cross = np.zeros((unknown.max() + 1,) * 2), np.zeros(unknown.max() + 1)
    for own, column, spread in zip(unknown.T, target.T, noise, strict=True):
        gram[np.ix_(own, own)] += factor.T @ factor / spread**2
        cross[own] += factor.T @ column / spread**2
    return np.asarray(cho_solve(cho_factor(gram, check_finite=False), cross)[unknown])


def _assembled(gains: Array, features: Features, delay: float) -> Mechanics:
    p = len(features.centre)
    sizes = [1, p, p, p, p, features.monomials(features.degree) - p - 1, comb(p + 1, 2)]
    constant, K, D, M, friction, gravity, centrifugal, dM = np.split(gains, np.cumsum(sizes))
    K = K / features.span[:, None]
    linear = np.vstack([constant - features.centre @ K, K, D])
    extra = np.vstack([np.zeros((p + 1, p)), gravity, friction, centrifugal])
    s = _CROSSOVER
    share = s**2 * np.linalg.pinv((K + s * D + s**2 * M).T)
    change = dM.reshape(-1, p, p).transpose(0, 2, 1) @ share
    inertia = np.concatenate([np.eye(p)[None], change])
    return Mechanics(features, linear, extra, inertia.reshape(len(inertia), -1), delay)


def _poses(mechanics: Mechanics, spread: float) -> Array:
    """The features of T at random poses. A `spread` above 1 puts more on the region's edges."""
    features = mechanics.features
    z = np.random.default_rng(0).uniform(-spread, spread, (1000, len(features.centre)))
    y = (features.centre + features.span * z).T
    return features.of(y, 0 * y).T[:, : len(mechanics.inertia)]


def _invertible(mechanics: Mechanics) -> Array:
    """The coefficients of T, changed so that it is safely invertible even in the corners.

    Where an eigenvalue is too low it is raised, and the polynomial is fitted to that. What is
    still too low after a few rounds is cured by drawing T toward the identity.
    """
    poses, inertia, p = _poses(mechanics, 2.0), mechanics.inertia, len(mechanics.features.centre)
    identity = np.zeros_like(inertia)
    identity[0] = np.eye(p).ravel()
    for _ in range(5):
        values, vectors = np.linalg.eig((poses @ inertia).reshape(-1, p, p))
        lack = np.maximum(1.5 * LEAST_GAIN - values.real, 0)
        lift = ((vectors * lack[:, None]) @ np.linalg.pinv(vectors)).real
        inertia = inertia + 2 * np.linalg.lstsq(poses, lift.reshape(len(poses), -1), rcond=None)[0]
    lowest = np.linalg.eigvals((poses @ inertia).reshape(-1, p, p)).real.min()
    share = min(1.0, (1 - LEAST_GAIN) / max(1 - lowest, 1e-9))
    return np.asarray(identity + share * (inertia - identity))


def _doubt(mechanics: Mechanics, changes: list[Array]) -> list[float]:
    """The jackknife: how T changes over the region when a stretch of the data is left out."""
    poses, p = _poses(mechanics, 1.5), len(mechanics.features.centre)
    T = (poses @ mechanics.inertia).reshape(-1, p, p)
    relative = np.linalg.eigvals(
        [np.linalg.solve(T, (poses @ c).reshape(T.shape)) for c in changes]
    )
    spread = np.sqrt(FOLDS - 1) * np.percentile(np.abs(relative).max(axis=2), 97)
    most = float(min(1 + spread, _MOST_DOUBT))
    return [most**-0.5, most]
