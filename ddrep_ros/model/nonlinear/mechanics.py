"""What depends on the pose and on the direction: gravity, friction and a changing inertia.

It is written as a change of input. With y the pose and v its change per sample,

    u = linear(y, v) + extra(y, v) + T(y) (w - linear(y, v)).

From the new input w to y the robot is linear, and the paper's representation is fitted to that.
`linear` is the part of the command that holds a linear robot at y and v. `extra` is the rest of
gravity, friction and the centrifugal forces. T is the inertia over that in the middle of the data.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement as combinations
from math import comb

import numpy as np

from ...arguments import Array
from .drive import BEYOND


@dataclass(frozen=True, eq=False)
class Features:
    """The functions of pose and speed that are regressed on, in this order:

    the monomials of the pose up to `degree`, lowest first; the direction of sliding, which sets
    in at the speed `crawl`; and the products of two speeds. The pose runs from -1 to 1 over the
    data, about `centre`, and so does the speed.
    """

    centre: Array
    span: Array
    speed: Array
    crawl: Array
    degree: int

    def of(self, y: Array, v: Array) -> Array:
        """For one sample, or for columns of them."""
        origin, unit, first, second, third = self._table
        factors = ((np.concatenate([y, v, v, y[:1]]).T - origin) * unit).T
        p = len(y)
        factors[2 * p :] = np.tanh(factors[2 * p :])
        factors[-1] = 1.0
        factors = np.minimum(np.maximum(factors, -BEYOND), BEYOND)
        return np.asarray(factors[first] * factors[second] * factors[third])

    def monomials(self, degree: int) -> int:
        """How many of the features are monomials of the pose up to this degree."""
        return comb(len(self.centre) + degree, degree)

    @cached_property
    def _table(self) -> tuple[Array, ...]:
        """Each feature is a product of three of (pose, speed, sliding, 1), picked by index."""
        p = len(self.centre)
        pose, speed, one = range(p), range(p, 2 * p), 3 * p
        products = [c for n in range(self.degree + 1) for c in combinations(pose, n)]
        products += [(i,) for i in range(2 * p, one)] + [*combinations(speed, 2)]
        picks = np.array([(*product, one, one, one)[:3] for product in products]).T.copy()
        origin = np.r_[self.centre, np.zeros(2 * p + 1)]
        return origin, 1 / np.r_[self.span, self.speed, self.crawl, 1.0], *picks


@dataclass(frozen=True, eq=False)
class Mechanics:
    """Each matrix has a row per regressor, and takes those to the command.

    `linear` acts on (1, y, v), `extra` on the features, and `inertia` takes the first features to
    the entries of T. A command acts `delay` samples after it is sent.
    """

    features: Features
    linear: Array
    extra: Array
    inertia: Array
    delay: float

    @property
    def friction(self) -> Array:
        """The command that each joint's own sliding takes."""
        return np.abs(self.extra[self.features.monomials(self.features.degree) :].diagonal())

    def at(self, y: Array, v: Array) -> tuple[Array, Array]:
        """The offset and the matrix T of u = offset + T w."""
        features = self.features.of(y, v)
        T = features[: len(self.inertia)].dot(self.inertia).reshape(len(y), -1)
        linear = self.linear[0] + np.concatenate([y, v]).dot(self.linear[1:])
        return linear + features.dot(self.extra) - T.dot(linear), T

    def along(self, y: Array, v: Array) -> tuple[Array, Array]:
        """The same for rows of y and v."""
        features = self.features.of(y.T, v.T).T
        T = (features[:, : len(self.inertia)] @ self.inertia).reshape(*y.shape, -1)
        linear = self.linear[0] + np.hstack([y, v]) @ self.linear[1:]
        return linear + features @ self.extra - np.einsum("tij,tj->ti", T, linear), T
