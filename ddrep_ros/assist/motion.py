"""A trajectory as the robot's controller gets it, and the room that the limits leave in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ..arguments import Array
from ..errors import DdrepError
from ..motion.limits import Limits
from ..motion.waypoints import OVERSPEED

_JERK = 1.9  # times the reference's own


@dataclass(frozen=True, eq=False, repr=False)
class Motion:
    """Rows, dt apart, of what was asked for and of what to send in its place.

    The robot is meant to follow `reference` some seconds late: by `delay`, which is at most its
    own lag. `reference` takes `slowed` times as long as asked for, if that was too fast for the
    limits. `share` is how much of the correction they left room for. `payload` is in kilograms.
    """

    reference: Array
    positions: Array
    velocities: Array
    efforts: Array | None
    is_experiment: bool = False
    delay: float = 0.0
    slowed: float = 1.0
    share: float = 1.0
    payload: float = 0.0

    def __repr__(self) -> str:
        rows, joints = self.positions.shape
        figures = (
            f"{name}={vars(self)[name]:.3g}" for name in ("delay", "slowed", "share", "payload")
        )
        return f"Motion(rows={rows}, joints={joints}, {', '.join(figures)})"


def velocities_of(positions: Array, dt: float) -> Array:
    return np.asarray(np.gradient(positions, dt, axis=0))


def later(rows: Array, samples: float) -> Array:
    """The rows delayed by any number of samples. Beyond their ends they stay as they are."""
    time = np.arange(len(rows))
    return np.column_stack([np.interp(time - samples, time, column) for column in rows.T])


def check_range(limits: Limits, reference: Array) -> None:
    low, high = limits.inputs(reference.shape[1])
    for row, joint in np.argwhere((reference < low) | (reference > high)):
        raise DdrepError(
            f"At row {row}, joint {joint + 1} would go to {reference[row, joint]:.4g}, beyond its "
            f"limits of {low[joint]:g} to {high[joint]:g}. Keep the motion within them."
        )


def slowed(limits: Limits, dt: float, reference: Array) -> tuple[Array, float]:
    """The same path within the limits on speed and acceleration, and how many times as long."""
    joints = reference.shape[1]
    speed = np.abs(np.diff(reference, axis=0)) / dt / limits.rates(joints)
    acceleration = np.abs(np.diff(reference, 2, axis=0)) / dt**2 / limits.accelerations(joints)
    factor = max(speed.max(), np.sqrt(acceleration.max(initial=0.0)))
    if factor <= OVERSPEED:
        return reference, 1.0
    time = np.arange(len(reference))
    path = CubicHermiteSpline(time, reference, velocities_of(reference, 1.0))
    for _ in range(10):  # the spline may be a little faster between the rows than at them
        rows = path(np.linspace(0, time[-1], int(np.ceil(factor * time[-1])) + 1))
        rows = rows.clip(reference.min(axis=0), reference.max(axis=0))
        steps = np.abs(np.diff(rows, axis=0)) / dt / limits.rates(joints)
        bends = np.abs(np.diff(rows, 2, axis=0)) / dt**2 / limits.accelerations(joints)
        if (excess := max(steps.max(), np.sqrt(bends.max(initial=0.0)))) <= 1:
            break
        factor *= 1.01 * excess
    return rows, (len(rows) - 1) / time[-1]


class Room:
    """What may be added to a reference, so that the controller's cubics stay within the limits.

    Where the reference itself passes a limit between its rows, the set-points pass it no further.
    Some drives trip on jerk. So the acceleration steps by about twice the reference's own at most,
    or by what is `borne` anyway, in units per sample squared.
    """

    def __init__(self, limits: Limits, dt: float, reference: Array, borne: Array) -> None:
        joints, self._asked = reference.shape[1], _as_interpolated(reference)
        _, speed, acceleration, jerk = (np.abs(each).max(axis=0, initial=0) for each in self._asked)
        most = [
            np.maximum(limits.rates(joints) * dt, speed),
            np.maximum(limits.accelerations(joints) * dt**2, acceleration),
            np.maximum(_JERK * jerk, borne),
        ]
        self._bounds = [limits.inputs(joints), *((-each, each) for each in most)]

    def share(self, added: Array) -> float:
        """How much of it there is room for, up to all. One share for all joints keeps the path."""
        shares = [1.0]
        for asked, more, (low, high) in zip(
            self._asked, _as_interpolated(added), self._bounds, strict=True
        ):
            room = np.where(more > 0, high - asked, asked - low)
            is_tight = np.abs(more) > np.maximum(room, 1e-9 * np.abs(more).max(initial=0.0))
            shares.append(np.min(room[is_tight] / np.abs(more[is_tight]), initial=1.0))
        return max(float(min(shares)), 0.0)


def _as_interpolated(rows: Array) -> list[Array]:
    """Of the cubics through the rows, per sample: each extreme of the position, the speed and the
    acceleration, and the steps that the acceleration takes at the rows.
    """
    steps, speeds = np.diff(rows, axis=0), velocities_of(rows, 1.0)
    midway = 1.5 * steps - (speeds[:-1] + speeds[1:]) / 4
    leaving = 6 * steps - 4 * speeds[:-1] - 2 * speeds[1:]
    arriving = -6 * steps + 2 * speeds[:-1] + 4 * speeds[1:]
    accelerations = np.vstack([leaving, arriving])
    return [rows, np.vstack([speeds, steps, midway]), accelerations, leaving[1:] - arriving[:-1]]
