"""What the force on a joint is regressed on: the features of `Mechanics`, along a whole motion.

    d = gravity(y) + M(y) a + C (v, v) + friction(v, y) + jerk and snap, for a gear that flexes

The groups are in the order of `GROUPS`. Speeds and accelerations are per sample.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from ..arguments import Array
from ..model.nonlinear.mechanics import Features
from ..model.nonlinear.mechanics_fit import degree_for

GROUPS = ("plain", "quadratic gravity", "cubic gravity", "coupling", "flexing", "loaded friction")
POLYNOMIALS = (1, 2, 3)  # the groups that an arm's links stand in for
FRICTION = 1  # the column of the dry friction; column 0 is the constant
SMOOTHING = 1.5  # samples, on measurements and on all that is compared with them
# Shares of a joint's top speed: it is told to move; it is seen to slide; its friction has settled.
_MOVING, _SLIDING, _STRIBECK = 1e-4, 0.03, 0.1
_GUARD = 5  # samples around a standstill in which a joint is not taken to slide


def features_of(path: Array) -> Features:
    low, high, speed = path.min(axis=0), path.max(axis=0), np.abs(np.diff(path, axis=0)).max(axis=0)
    return Features(
        (low + high) / 2, (high - low) / 2, speed, _MOVING * speed, degree_for(len(low))
    )


def smooth(signal: Array, width: float = SMOOTHING) -> Array:
    return np.asarray(gaussian_filter1d(signal, width, axis=0, mode="nearest"))


def sliding(features: Features, y: Array) -> Array:
    """1 where a measured joint slides, and 0 near where it sticks: its friction is then unknown."""
    slides = np.abs(smooth(np.gradient(y, axis=0))) > _SLIDING * features.speed
    return smooth(1.0 * minimum_filter1d(slides, _GUARD, axis=0), 1.0)


def motion_of(y: Array) -> tuple[Array, Array, Array]:
    v = np.gradient(y, axis=0)
    return y, v, np.gradient(v, axis=0)


def plain_size(joints: int) -> int:
    """How many columns the plain group has."""
    return 5 + 2 * joints


def own_columns(joint: int, joints: int) -> list[int]:
    """Of the plain group, those of the joint alone: constant, friction, rotor and gear."""
    return [0, FRICTION, 2, 3 + joints + joint, 3 + 2 * joints, 4 + 2 * joints]


def regressors(features: Features, y: Array, *, is_measured: bool) -> Iterator[list[Array]]:
    """For each joint, its groups of columns.

    A joint that stops keeps the side of its friction, and so arrives, and turns without a spike.
    """
    _, v, a = motion_of(y)
    jerk = np.gradient(a, axis=0)
    snap, speed = np.gradient(jerk, axis=0), smooth(v) if is_measured else v
    is_moving = np.abs(speed) > features.crawl
    last_moved = np.maximum.accumulate(is_moving * np.arange(len(y))[:, None])
    side = np.sign(np.take_along_axis(speed * is_moving, last_moved, axis=0))
    sizes = [features.monomials(n) for n in (0, 1, 2, features.degree)]
    one, pose, square, cube, _, products = np.split(
        features.of(y.T, v.T).T, [*sizes, sizes[-1] + y.shape[1]], axis=1
    )
    coupling = np.hstack([products, (pose[:, :, None] * a[:, None]).reshape(len(y), -1)])
    stribeck = np.exp(-np.abs(speed) / (_STRIBECK * features.speed))
    for j in range(y.shape[1]):
        plain = np.column_stack([one, side[:, j], v[:, j], pose, a, jerk[:, j], snap[:, j]])
        load = np.column_stack([pose, pose**2, np.abs(a[:, j]), stribeck[:, j]])
        yield [plain, square, cube, coupling, np.hstack([jerk, snap]), load * side[:, [j]]]
