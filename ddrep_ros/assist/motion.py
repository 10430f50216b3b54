"""A trajectory as the robot's controller gets it, and how a correction is kept within limits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arguments import Array
from ..motion.limits import Limits
from .regressors import smooth

_WIDTHS = (0.5, 1, 1.5, 2, 3, 5, 8, 16)  # samples of smoothing that are tried in turn


@dataclass(frozen=True, eq=False)
class Motion:
    """Rows, dt apart, of what was asked for and of what to send in its place."""

    reference: Array
    positions: Array
    velocities: Array
    efforts: Array | None
    is_experiment: bool = False


def velocities_of(positions: Array, dt: float) -> Array:
    return np.asarray(np.gradient(positions, dt, axis=0))


def within(limits: Limits, dt: float, reference: Array, offset: Array) -> Array:
    """The set-points, with each joint's offset smoothed until they fit, and else scaled down.

    Where the reference itself is past a limit, the set-points are no further past it.
    """
    joints, columns = reference.shape[1], []
    steps = limits.rates(joints) * dt, limits.accelerations(joints) * dt**2
    for path, own, low, high, *most in zip(
        reference.T, offset.T, *limits.inputs(joints), *steps, strict=True
    ):
        for width in (0, *_WIDTHS):
            fitted = np.clip(path + (smooth(own, width) if width else own), low, high) - path.clip(
                low, high
            )
            share = min(_share(np.diff(path, n), np.diff(fitted, n), most[n - 1]) for n in (1, 2))
            if share >= 1:
                break
        columns.append(path.clip(low, high) + share * fitted)
    return np.column_stack(columns)


def _share(asked: Array, added: Array, most: float) -> float:
    """How much of what is added there is room for, up to all."""
    room = max(most, np.abs(asked).max(initial=0.0)) - asked * np.sign(added)
    return float(
        np.min(room / np.maximum(np.abs(added), 1e-100), initial=1.0, where=np.abs(added) > 1e-12)
    )
