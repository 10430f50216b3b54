"""Each joint's controller as a PID, C = kp + ki / s + kd s. `gains` are one joint's three.

A force d that it does not expect is cancelled by the effort d, or by the set-point offset d / C.
"""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy.signal import lfilter

from ..arguments import TINY, Array
from ..motion.smoothing import smoothed

# The shapes that are tried where no effort shows the gains: ki / kp per second, kd / kp in seconds.
SHAPES = [
    np.array([1.0, *each]) for each in product((0, 1, 2, 4, 8, 16, 32), (0, 0.015, 0.04, 0.1))
]
_WIDTH = 8  # samples of smoothing
_SLOWEST = 0.1  # per second: an integrator that is slower does nothing within a motion


def as_offset(force: Array, gains: Array, dt: float) -> Array:
    """force / C, by the trapezoid rule and from a steady start."""
    (kp, ki, kd), start = _per_sample(gains, dt), force[:1]
    denominator = np.array([[1, 0, -1], [1, 2, 1], [1, -2, 1]]).T @ [kp, ki / 2, 2 * kd]
    offset = lfilter([1, 0, -1], denominator, force - start, axis=0)
    return np.asarray(offset if ki else offset + start / kp)


def as_force(offset: Array, gains: Array, dt: float) -> Array:
    """C offset. With an integrator, that is up to a constant."""
    return np.asarray(_terms(offset) @ _per_sample(gains, dt))


def measured_gains(error: Array, effort: Array, others: Array, dt: float) -> Array | None:
    """From effort = C error + a feedforward of the controller's own, which `others` explain.

    None if the effort is not that of such a controller.
    """
    terms = np.column_stack([_terms(error), np.gradient(np.gradient(error)), others])
    rows, target = (smoothed(np.diff(each, axis=0), _WIDTH) for each in (terms, effort[:, None]))
    kp, ki, kd = least_squares(rows, target[:, 0])[0][:3] * [1, 1 / dt, dt]
    return np.array([kp, ki * (ki > _SLOWEST * kp), max(kd, 0.0)]) if kp > 0 else None


def least_squares(rows: Array, target: Array) -> tuple[Array, float]:
    """The solution, and the sum of its squared errors."""
    scale = np.sqrt(np.mean(rows**2, axis=0)) + TINY
    unit, ridge = rows / scale, 1e-7 * len(rows) * np.eye(len(scale))
    solution = np.linalg.solve(unit.T @ unit + ridge, unit.T @ target)
    return solution / scale, float(np.sum((target - unit @ solution) ** 2))


def _terms(error: Array) -> Array:
    return np.column_stack([error, np.cumsum(error) - error / 2, np.gradient(error)])


def _per_sample(gains: Array, dt: float) -> Array:
    """A little damping keeps 1 / C from ringing at half the sample rate."""
    kp, ki, kd = gains
    return np.array([kp, ki * dt, max(kd / dt, kp / 4)])
