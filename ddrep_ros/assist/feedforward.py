"""The correction of any motion: a linear part, and the force that the controller does not expect.

What a robot was sent, less where it went, shows that force along the path that it really took.
It is regressed where it matters, as the offset d / C of the set-points, and only while the joint
slides. Every motion refines its plain terms, by recursive least squares that forgets only while it
moves.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..arguments import Array
from ..model.nonlinear.body import Body
from ..model.nonlinear.links_fit import fit_links, link_columns
from ..model.nonlinear.mechanics import Features
from ..model.nonlinear.rigid import Links
from ..model.ridge import NOTABLY_LESS, Ridge
from . import servo
from .inverse import Inverse
from .regressors import (
    FRICTION,
    POLYNOMIALS,
    features_of,
    motion_of,
    own_columns,
    plain_size,
    regressors,
    sliding,
    smooth,
)

_STRETCHES = 15  # so that each fold has some of the dither
_LEFT_OUT = 1e3  # the ridge of a group that held-out data do not bear out
_PRIOR, _FORGETTING = 5.0, 20.0  # seconds of motion: that the experiment counts as, and of memory
_NO_WORSE = 1.1  # of the held-out error: the links hold in other poses too, so a tie is theirs
_ROUNDING = 0.7  # samples over which a step of the force is spread
_EARLY = (0.0, 0.25, 0.5, 0.75, 1.0)  # shares of a joint's lag that may come before its controller


@dataclass(eq=False)
class Feedforward:
    """For each joint: its controller's `gains`, and the `weights` of its regressors.

    A force is sent as an effort if `by_efforts`, and else as an offset, `early` by some samples.
    `prior` and `recent` are the plain regressors' information: from the experiment, and from since.
    `stiction` is the error that friction held against the controller's spring in the experiment.
    With `links`, the regressors explain only what those leave.
    """

    dt: float
    inverse: Inverse
    features: Features
    by_efforts: bool
    gains: Array
    early: Array
    weights: Array
    prior: Array
    recent: Array
    stiction: Array
    links: Links | None = None

    @classmethod
    def of(
        cls,
        dt: float,
        inverse: Inverse,
        sent: Array,
        y: Array,
        efforts: Array | None,
        body: Body | None,
    ) -> Feedforward:
        """From the experiment. With the controller's `efforts`, it is to be sent efforts too."""
        features, none = features_of(sent), np.zeros(y.shape[1])
        gains = None if efforts is None else _measured_gains(features, sent, y, efforts, dt)
        found = cls(dt, inverse, features, gains is not None, none, none, none, none, none, none)
        found.gains, found.early = found._likely_gains(sent, y) if gains is None else (gains, none)
        fits = [_fit(*each) for each in found._problems(sent, 0 * y, y)]
        if body:
            rigid = replace(found, links=fit_links(body, dt, found._link_problems(body, sent, y)))
            others = [_fit(*each, without=POLYNOMIALS) for each in rigid._problems(sent, 0 * y, y)]
            ratios = [ours[2] / plain[2] for ours, plain in zip(others, fits, strict=True)]
            if np.exp(np.log(ratios).mean()) < _NO_WORSE:
                found, fits = rigid, others
        found.weights, found.prior, _ = map(np.array, zip(*fits, strict=True))
        plain = plain_size(y.shape[1])
        found.prior = found.prior[:, :plain, :plain].copy()
        found.recent = 0 * found.prior
        found.stiction = np.abs(found.weights[:, FRICTION]) / found.gains[:, 0]
        return found

    def linear(self, path: Array) -> Array:
        """With efforts, the mechanics hold the linear robot too."""
        return 0 * path if self.by_efforts else self.inverse.linear(path)

    def forces(self, reference: Array) -> Array:
        """An integrator already carries what is there at the start."""
        path = _advanced(reference, self.early)
        terms = regressors(self.features, path, is_measured=False)
        columns = [np.hstack(groups) @ w for groups, w in zip(terms, self.weights, strict=True)]
        forces = smooth(np.column_stack(columns) + self._by_links(path), _ROUNDING)
        return np.asarray(forces - forces[0] * (self.gains[:, 1] > 0))

    def offsets(self, forces: Array) -> Array:
        pairs = zip(forces.T, self.gains, strict=True)
        return np.column_stack([servo.as_offset(force, gains, self.dt) for force, gains in pairs])

    def misfit(self, sent: Array, efforts: Array, y: Array) -> Array:
        """What it leaves unexplained of a motion, as an offset."""
        problems = zip(self._problems(sent, efforts, y), self.weights, strict=True)
        return np.column_stack([target - rows @ w for (rows, target, _), w in problems])

    def refine(self, sent: Array, efforts: Array, y: Array) -> None:
        """An integrator adds a constant of its own to each motion, which is left out."""
        moving = self.dt * sliding(self.features, y).sum(axis=0)
        for j, (rows, target, _) in enumerate(self._problems(sent, efforts, y)):
            if self.gains[j, 1] and (one := rows[:, 0]).any():
                rows = rows - np.outer(one, one @ rows / (one @ one))
            plain = slice(len(self.prior[j]))
            weighted = self.dt / _PRIOR * rows[:, plain].T
            kept = np.exp(-moving[j] / _FORGETTING)
            self.recent[j] = kept * self.recent[j] + weighted @ rows[:, plain]
            gradient = weighted @ (target - rows @ self.weights[j])
            self.weights[j, plain] += np.linalg.solve(self.prior[j] + self.recent[j], gradient)

    def _problems(
        self, sent: Array, efforts: Array, y: Array
    ) -> Iterator[tuple[Array, Array, Array]]:
        """For each joint: the regressors and the force, as offsets, and each column's group."""
        offset, path = smooth(sent - y - self.linear(y)), _advanced(y, self.early)
        slides, efforts = sliding(self.features, path), smooth(efforts - self._by_links(path))
        for j, groups in enumerate(regressors(self.features, path, is_measured=True)):
            force = servo.as_force(offset[:, j], self.gains[j], self.dt) + efforts[:, j]
            table = np.column_stack([smooth(np.hstack(groups)), force]) * slides[:, [j]]
            table = servo.as_offset(table, self.gains[j], self.dt)
            labels = np.repeat(range(len(groups)), [group.shape[1] for group in groups])
            yield table[:, :-1], table[:, -1], labels

    def _by_links(self, path: Array) -> Array:
        return self.links.efforts(*motion_of(path)) if self.links else 0 * path

    def _link_problems(
        self, body: Body, sent: Array, y: Array
    ) -> Iterator[tuple[Array, Array, Array]]:
        """For each joint, as offsets: the links' columns, its own, and the force."""
        path = _advanced(y, self.early)
        columns = smooth(link_columns(body, self.dt, *motion_of(path)))
        columns *= sliding(self.features, path)[:, :, None]
        for j, (rows, force, _) in enumerate(self._problems(sent, 0 * y, y)):
            shared = servo.as_offset(columns[:, j], self.gains[j], self.dt)
            yield shared, rows[:, own_columns(j, y.shape[1])], force

    def _likely_gains(self, sent: Array, y: Array) -> tuple[Array, Array]:
        """Without efforts only the shape of C shows: that by which the plain terms explain most."""
        offset, found = smooth(sent - y - self.linear(y)), []
        paths = [_advanced(y, share * self.inverse.lag) for share in _EARLY]
        plain = [
            [smooth(g[0]) for g in regressors(self.features, p, is_measured=True)] for p in paths
        ]
        for j, lag in enumerate(self.inverse.lag):
            tried = [*product(range(len(_EARLY)), servo.SHAPES)]
            rows = (servo.as_offset(plain[k][j], gains, self.dt) for k, gains in tried)
            k, gains = tried[np.argmin([servo.least_squares(r, offset[:, j])[1] for r in rows])]
            found.append([*gains, _EARLY[k] * lag])
        return np.array(found)[:, :3], np.array(found)[:, 3]


def _measured_gains(
    features: Features, sent: Array, y: Array, efforts: Array, dt: float
) -> Array | None:
    """A controller may add gravity and a velocity term. It may also damp on a gear's other side."""
    gravity = features.of(y.T, 0 * y.T).T[:, 1 : features.monomials(features.degree)]
    jerk = np.gradient(np.gradient(np.gradient(y, axis=0), axis=0), axis=0)
    others = np.hstack([gravity, np.gradient(sent, axis=0), jerk])
    gains = [
        servo.measured_gains(e, u, others, dt) for e, u in zip((sent - y).T, efforts.T, strict=True)
    ]
    return None if any(each is None for each in gains) else np.array(gains)


def _fit(
    rows: Array, target: Array, groups: Array, without: tuple[int, ...] = ()
) -> tuple[Array, Array, Array]:
    """The weights, their information per sample, and the held-out error, which chose the ridges."""
    ridge = Ridge(rows, target, groups, _STRETCHES)
    ridge.choose(NOTABLY_LESS, always=[0], never=without)
    ridges = np.minimum(ridge.ridges, _LEFT_OUT) + 1e-6
    information, scale = ridge.whole[:-1, :-1] + np.diag(ridges[groups]), ridge.scale
    weights = np.linalg.solve(information, ridge.whole[:-1, -1])
    return weights / scale, information * np.outer(scale, scale), ridge.errors[0]


def _advanced(path: Array, samples: Array) -> Array:
    """Each column some samples earlier. At its ends it goes on at the speed that it has there."""
    more = int(np.abs(samples).max()) + 1
    padded = np.pad(path, ((more, more), (0, 0)), "reflect", reflect_type="odd")
    time, columns = np.arange(-more, len(path) + more), zip(padded.T, samples, strict=True)
    return np.column_stack([np.interp(time[more:-more] + k, time, column) for column, k in columns])
