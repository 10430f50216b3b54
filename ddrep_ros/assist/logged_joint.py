"""One joint of an ordinary log, as a model from its set-points r alone:

    y = T (r - backlash(r) - force(r) / C)

Ordinary motions are too smooth for the paper's representation, so T is a servo of three numbers.
The force has the usual regressors, and C is the shape of controller that explains most.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..arguments import TINY, Array
from ..model.nonlinear.regressors import FRICTION, own_columns
from ..model.ridge import FOLDS, Ridge
from ..specifications import LITTLE
from . import servo
from .feedforward import information_of
from .inverse import POINTS, REACH, filtered, spectrum, taps_of

_PLAYS = np.r_[0.0, np.geomspace(0.1, 3, 8)]  # of the error's spread: half of the backlash


class Record(NamedTuple):
    """Of one run. `columns` are the regressors along `sent`, and `rows` those to be fitted."""

    sent: Array
    y: Array
    columns: Array
    rows: slice


@dataclass(frozen=True, eq=False)
class LoggedJoint:
    """`shape` is T's dead time, damping and period over 2 pi, in samples. `gains` are C's.

    `weights` has that of the travel that is lost in the `play`, and then the regressors'.
    """

    shape: Array
    gains: Array
    play: float
    dt: float
    weights: Array
    information: Array

    @property
    def response(self) -> Array:
        """T at the `POINTS`."""
        (dead, damping, swing), s = self.shape, np.log(POINTS)
        return np.asarray(
            np.exp(-dead * s) / (1 + (damping + LITTLE * swing) * s + (swing * s) ** 2)
        )

    @property
    def lag(self) -> float:
        """In samples."""
        return float(self.shape @ [1, 1, LITTLE])

    @property
    def lost(self) -> float:
        """Half of the backlash."""
        return float(self.weights[0] * self.play)

    def errors(self, record: Record) -> Array:
        """What it does not foresee of a whole run."""
        rows, target = self.problem([record._replace(rows=slice(None))], slice(None))
        return np.asarray(target - rows @ self.weights)

    def unexplained(self, records: list[Record]) -> Array:
        """The spectrum of those errors, over the set-points'."""
        errors = np.concatenate([np.diff(self.errors(each)[each.rows]) for each in records])
        steps = np.concatenate([np.diff(each.sent) for each in records])
        return np.asarray(spectrum(errors) / (spectrum(steps) + TINY))

    def sag(self, records: list[Record], joints: int) -> float:
        """The most by which the pose alone takes it from its set-point."""
        pose = [0, *range(3, 3 + joints)]
        offsets = np.vstack([self.offsets(each, pose)[:, 2:] for each in records])
        return float(np.abs(offsets @ self.weights[1:][pose]).max())

    def problem(self, records: list[Record], used: list[int] | slice) -> tuple[Array, Array]:
        """With these regressors: what each takes from the position, and what is missing of it."""
        return self.followed(records, [self.offsets(each, used) for each in records])

    def offsets(self, record: Record, used: list[int] | slice) -> Array:
        forces = servo.as_offset(record.columns[:, used], self.gains, self.dt)
        return np.column_stack([record.sent, _lost(record.sent, self.play), forces])

    def followed(self, records: list[Record], offsets: list[Array]) -> tuple[Array, Array]:
        taps = taps_of(self.response[:, None, None], np.eye(1))
        pairs = zip(offsets, records, strict=True)
        table = np.vstack([filtered(taps, each)[record.rows] for each, record in pairs])
        return table[:, 1:], table[:, 0] - np.concatenate([each.y[each.rows] for each in records])


def fit_joint(
    records: list[Record], joint: int, joints: int, groups: Array, dt: float
) -> LoggedJoint:
    """T, the play and C in turn, with the joint's own terms. Held-out data choose the others."""
    spread = np.std(np.concatenate([(each.sent - each.y)[each.rows] for each in records])) + TINY
    own, none = [0, FRICTION, 3 + joint], np.zeros(0)
    found = LoggedJoint(np.ones(3), servo.SHAPES[0], 0.0, dt, none, none)

    def left(rows: Array, target: Array) -> Array:
        return np.asarray((target - rows @ servo.least_squares(rows, target)[0]) / spread)

    def misfit(tried: LoggedJoint) -> float:
        """The backlash and the friction cannot help a motion along."""
        rows, target = tried.problem(records, own)
        weights, squares = servo.least_squares(rows, target)
        return squares if 0 <= weights[0] <= 1 + LITTLE else np.inf

    def with_best_servo(start: LoggedJoint) -> LoggedJoint:
        offsets = [start.offsets(each, own) for each in records]
        best = least_squares(
            lambda shape: left(*replace(start, shape=shape).followed(records, offsets)),
            start.shape,
            bounds=([-2, 0, 0], REACH / 4),
            ftol=1e-4,
        )
        return replace(start, shape=best.x)

    for _ in range(2):
        found = with_best_servo(found)
        found = min((replace(found, play=spread * each) for each in _PLAYS), key=misfit)
        other = min((replace(found, gains=each) for each in servo.SHAPES), key=misfit)
        found = other if misfit(other) < (1 - LITTLE) * misfit(found) else found
    found = with_best_servo(found)

    labels = groups + 2
    labels[own_columns(joint, joints)], labels[own] = 1, 0
    ridge = Ridge(*found.problem(records, slice(None)), np.r_[0, labels], FOLDS)
    ridge.choose(1 - LITTLE, always=[0])
    weights, information = information_of(ridge)
    return replace(found, weights=weights, information=information[1:, 1:])


def _lost(sent: Array, play: float) -> Array:
    """By how much a link lags its gear, which has this much play to each side."""
    lost, rows = 0.0, []
    for step in np.diff(sent, prepend=sent[0]).tolist():
        lost = min(max(lost + step, -play), play)
        rows.append(lost)
    return np.array(rows)
