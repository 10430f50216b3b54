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
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..model.nonlinear.body import Body
from ..model.nonlinear.elastic import sharp_motion
from ..model.nonlinear.links_fit import fit_links, link_columns
from ..model.nonlinear.mechanics import Features
from ..model.nonlinear.regressors import (
    FRICTION,
    POLYNOMIALS,
    STRETCHES,
    features_of,
    own_columns,
    plain_size,
    regressors,
    sliding,
    smooth,
)
from ..model.ridge import NOTABLY_LESS, Ridge
from ..specifications import NEGLIGIBLE, STEADY
from . import servo
from .arm import LOADS, Arm
from .inverse import Inverse

_LEFT_OUT = 1e3  # the ridge of a group that held-out data do not bear out
_PRIOR, _FORGETTING = 5.0, 20.0  # seconds of motion: that the experiment counts as, and of memory
_NO_WORSE = 1.1  # of the held-out error: the links hold in other poses too, so a tie is theirs
_ROUNDING = 0.7  # samples over which a step of the force is spread
_EARLY = (0.0, 0.25, 0.5, 0.75, 1.0)  # shares of a joint's lag that may come before its controller


Problem = tuple[Array, Array, Array]


class Pass(NamedTuple):
    """One motion as it went: the set-points and the efforts that were sent, and the positions."""

    sent: Array
    forces: Array
    y: Array
    mass: float = 0.0  # of the part, as it was thought to be


@dataclass(eq=False)
class Feedforward:
    """For each joint: its controller's `gains`, and the `weights` of its regressors.

    A force is sent as an effort if `by_efforts`, and else as an offset, `early` by some samples.
    `prior` and `recent` are the plain regressors' information: from the experiment, and from since.
    `stiction` is the error that friction held against the controller's spring in the experiment.
    With an `arm`, `bearing` weighs its `loads`, and the regressors explain only what those leave.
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
    bearing: Array
    arm: Arm | None = None

    @classmethod
    def of(
        cls,
        dt: float,
        inverse: Inverse,
        flown: Pass,
        efforts: Array | None,
        takes_efforts: bool,
        body: Body | None,
    ) -> Feedforward:
        """From the experiment. If the controller `takes_efforts` and they show it, it gets some."""
        (sent, _, y, _), features = flown, features_of([flown.sent])
        none, gains, bearing = 0 * y[0], None, np.zeros((y.shape[1], LOADS))
        if efforts is not None and takes_efforts:
            gains = _measured_gains(features, sent, y, efforts, dt)
        by_efforts = gains is not None
        found = cls(dt, inverse, features, by_efforts, none, none, none, none, none, none, bearing)
        found.gains, found.early = found._likely_gains(sent, y) if gains is None else (gains, none)
        fits = [_fit(*each) for each in found._problems(flown)]
        if body:
            rigid = found._with_arm(body, flown, efforts)
            others = [_fit(*each, POLYNOMIALS) for each in rigid._problems(flown)]
            ratios = [ours[2] / plain[2] for ours, plain in zip(others, fits, strict=True)]
            is_elastic = rigid.arm and rigid.arm.is_elastic  # which the efforts have borne out
            if is_elastic or np.exp(np.log(ratios).mean()) < _NO_WORSE:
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

    def forces(self, reference: Array, aim: Array, mass: float) -> Array:
        """An integrator already carries what is there at the start.

        At rest an effort keeps the side of friction: letting go of it would pluck the gear.
        """
        path, fading = _advanced(reference + aim, self.early), np.inf if self.by_efforts else STEADY
        terms = regressors(self.features, path, _advanced(reference, self.early), fading)
        columns = [np.hstack(groups) @ w for groups, w in zip(terms, self.weights, strict=True)]
        forces = smooth(np.column_stack(columns) + self._by_arm(path, mass), _ROUNDING)
        return np.asarray(forces - forces[0] * (self.gains[:, 1] > 0))

    def offsets(self, forces: Array) -> Array:
        pairs = zip(forces.T, self.gains, strict=True)
        return np.column_stack([servo.as_offset(force, gains, self.dt) for force, gains in pairs])

    def misfit(self, flown: Pass) -> Array:
        """What it leaves unexplained of a motion, as an offset."""
        problems = zip(self._problems(flown), self.weights, strict=True)
        return np.column_stack([target - rows @ w for (rows, target, _), w in problems])

    def refine(self, flown: Pass) -> None:
        """An integrator adds a constant of its own to each motion, which is left out."""
        moving = self.dt * sliding(self.features, flown.y).sum(axis=0)
        for j, (rows, target, _) in enumerate(self._problems(flown)):
            if self.gains[j, 1] and (one := rows[:, 0]).any():
                rows = rows - np.outer(one, one @ rows / (one @ one))
            plain = slice(len(self.prior[j]))
            weighted = self.dt / _PRIOR * rows[:, plain].T
            kept = np.exp(-moving[j] / _FORGETTING)
            self.recent[j] = kept * self.recent[j] + weighted @ rows[:, plain]
            gradient = weighted @ (target - rows @ self.weights[j])
            self.weights[j, plain] += np.linalg.solve(self.prior[j] + self.recent[j], gradient)

    def _problems(self, flown: Pass) -> Iterator[Problem]:
        """For each joint: the regressors and the force, as offsets, and each column's group."""
        sent, efforts, y, mass = flown
        offset, path = smooth(sent - y - self.linear(y)), _advanced(y, self.early)
        slides, efforts = sliding(self.features, path), smooth(efforts - self._by_arm(path, mass))
        for j, groups in enumerate(regressors(self.features, path)):
            force = servo.as_force(offset[:, j], self.gains[j], self.dt) + efforts[:, j]
            table = np.column_stack([smooth(np.hstack(groups)), force]) * slides[:, [j]]
            table = servo.as_offset(table, self.gains[j], self.dt)
            labels = np.repeat(range(len(groups)), [group.shape[1] for group in groups])
            yield table[:, :-1], table[:, -1], labels

    def _by_arm(self, path: Array, mass: float) -> Array:
        if not (self.arm and self.bearing.any()):
            return 0 * path
        return np.asarray(np.sum(self.arm.loads(path, mass) * self.bearing, axis=2))

    def _with_arm(self, body: Body, flown: Pass, efforts: Array | None) -> Feedforward:
        """Efforts show the links best. Without them, the controller's errors have to."""
        path, bearing = _advanced(flown.y, self.early), 0 * self.bearing
        if efforts is None:
            columns = link_columns(body, self.dt, *sharp_motion(path))
            problems = (
                (shared, plain[:, own_columns(j, len(bearing))], force)
                for j, (shared, plain, force) in enumerate(self._beside(flown, columns))
            )
            links = fit_links(body, self.dt, problems)
            bearing[:, 0] = links.scale
            return replace(self, arm=Arm.rigid(links, flown.y[0]), bearing=bearing)
        arm = Arm.of(body, self.dt, self.features, flown.y, efforts)
        loads = arm.loads(path, 0.0)
        loads[..., -1] *= np.abs(loads[..., -1]).max(axis=0) > NEGLIGIBLE * np.abs(loads).max()
        columns = np.dstack([_advanced(efforts, self.early), loads])
        for j, (table, plain, force) in enumerate(self._beside(flown, columns)):
            # How far the controller yields shows best on friction, which no linear term mimics.
            rows = np.column_stack([table[:, [0, -1]], np.delete(plain, FRICTION, axis=1)])
            bearing[j, 0] = max(servo.least_squares(rows, force)[0][0] * arm.links.scale[j], 0.0)
            rows, rest = np.hstack([table[:, 2:], plain]), force - bearing[j, 0] * table[:, 1]
            bearing[j, 1:] = servo.least_squares(rows, rest)[0][: LOADS - 1]
        return replace(self, arm=arm, bearing=bearing)

    def _beside(self, flown: Pass, columns: Array) -> Iterator[Problem]:
        """For each joint, as offsets: these columns, its plain regressors, and the force."""
        slides = sliding(self.features, _advanced(flown.y, self.early))
        columns = smooth(columns) * slides[:, :, None]
        for j, (rows, force, _) in enumerate(self._problems(flown)):
            shared = servo.as_offset(columns[:, j], self.gains[j], self.dt)
            yield shared, rows[:, : plain_size(len(self.gains))], force

    def _likely_gains(self, sent: Array, y: Array) -> tuple[Array, Array]:
        """Without efforts only the shape of C shows: that by which the plain terms explain most."""
        offset, found = smooth(sent - y - self.linear(y)), []
        paths = [_advanced(y, share * self.inverse.lag) for share in _EARLY]
        plain = [[smooth(groups[0]) for groups in regressors(self.features, p)] for p in paths]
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
    ridge = Ridge(rows, target, groups, STRETCHES)
    ridge.choose(NOTABLY_LESS, always=[0], never=without)
    return *information_of(ridge), ridge.errors[0]


def information_of(ridge: Ridge) -> tuple[Array, Array]:
    """Its weights, and their information per sample. A group left out may yet be learned."""
    ridges, scale = np.minimum(ridge.ridges, _LEFT_OUT) + 1e-6, ridge.scale
    information = ridge.whole[:-1, :-1] + np.diag(ridges[ridge.groups])
    weights = np.linalg.solve(information, ridge.whole[:-1, -1])
    return weights / scale, information * np.outer(scale, scale)


def _advanced(path: Array, samples: Array) -> Array:
    """Each column some samples earlier. At its ends it goes on at the speed that it has there."""
    more = int(np.abs(samples).max()) + 1
    padded = np.pad(path, ((more, more), (0, 0)), "reflect", reflect_type="odd")
    time, columns = np.arange(-more, len(path) + more), zip(padded.T, samples, strict=True)
    return np.column_stack([np.interp(time[more:-more] + k, time, column) for column, k in columns])
