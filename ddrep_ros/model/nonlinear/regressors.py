"""What the force on a joint is regressed on: the features of `Mechanics`, along a whole motion.

    d = gravity(y) + M(y) a + C (v, v) + friction(v, y) + jerk and snap, for a gear that flexes

The groups are in the order of `GROUPS`. Speeds and accelerations are per sample.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from ...arguments import Array
from ...specifications import STEADY
from .mechanics import Features
from .mechanics_fit import degree_for

GROUPS = ("plain", "quadratic gravity", "cubic gravity", "coupling", "flexing", "loaded friction")
POLYNOMIALS = (1, 2, 3)  # the groups that an arm's links stand in for
MOTOR_TERMS, ROTOR = 7, 5  # how many `motor_terms` there are, and which of them is the rotor's
FRICTION = 1  # the column of the dry friction; column 0 is the constant
STRETCHES = 15  # of an experiment, so that each fold of a `Ridge` has some of its dither
SMOOTHING = 1.5  # samples, on measurements and on all that is compared with them
# Shares of a joint's top speed: it is told to move; it is seen to slide; its friction has settled.
_MOVING, _SLIDING, _STRIBECK = 1e-4, 0.03, 0.1
_CREEP = 0.002  # the same: a plan that is slower is only rounding its corners
_GUARD = 5  # samples around a standstill in which a joint is not taken to slide


def features_of(paths: list[Array]) -> Features:
    low, high = np.vstack(paths).min(axis=0), np.vstack(paths).max(axis=0)
    speed = np.abs(np.vstack([np.diff(path, axis=0) for path in paths])).max(axis=0)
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


def motor_terms(features: Features, y: Array, motors: Array, load: Array) -> Array:
    """What a motor spends on itself, as `(rows, joints, terms)`: an offset, friction and its rotor.

    Dry friction grows with the load, and at a crawl. The last term is for efforts that come late.
    """
    speed, load = smooth(np.gradient(motors, axis=0)), smooth(load, 2 * _GUARD)
    side, slow = np.sign(speed), np.exp(-np.abs(speed) / (_STRIBECK * features.speed))
    bend = np.pad(np.diff(y, 2, axis=0), ((1, 1), (0, 0)), "edge")
    terms = [side**0, side, side * np.abs(load), side * slow, np.gradient(y, axis=0), bend]
    return np.stack([*terms, np.gradient(load, axis=0)], axis=2)


def side_of(features: Features, y: Array, fading: float = np.inf) -> Array:
    """The way that each joint last moved, as 1 or -1. At rest it fades in these many samples."""
    speed, time = np.gradient(y, axis=0), np.arange(len(y))[:, None]
    is_moving = np.abs(speed) > features.crawl
    last_moved = np.maximum.accumulate(is_moving * time)
    side = np.sign(np.take_along_axis(speed * is_moving, last_moved, axis=0))
    return np.asarray(side * np.exp((last_moved - time) / fading))


def plain_size(joints: int) -> int:
    """How many columns the plain group has."""
    return 5 + 2 * joints


def own_columns(joint: int, joints: int) -> list[int]:
    """Of the plain group, those of the joint alone: constant, friction, rotor and gear."""
    return [0, FRICTION, 2, 3 + joints + joint, 3 + 2 * joints, 4 + 2 * joints]


def regressors(
    features: Features, y: Array, asked: Array | None = None, fading: float = STEADY
) -> Iterator[list[Array]]:
    """For each joint, its groups of columns. y is measured, or planned for the path `asked` for.

    A joint that stops keeps the side of its friction, and so arrives, and turns without a spike.
    At rest, friction may take any side, so there a plan lets go of it in `fading` samples.
    """
    _, v, a = motion_of(y)
    jerk = np.gradient(a, axis=0)
    snap, speed = np.gradient(jerk, axis=0), smooth(v) if asked is None else v
    side = side_of(features, smooth(y)) if asked is None else side_of(features, asked, fading)
    side = np.where(np.abs(speed) > _CREEP * features.speed, np.sign(speed), side)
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
