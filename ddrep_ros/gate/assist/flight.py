"""One trajectory, from when it is sent to the controller until the robot has been through it."""

from __future__ import annotations

import math

import numpy as np
from scipy.interpolate import CubicSpline

from ...arguments import Array
from ...assist.motion import Motion, velocities_of
from ...motion.easing import ease
from ...motion.waypoints import Point
from ..events import Dispatch

SETTLING, _FADING = 0.3, 1.0  # seconds after a motion: that its correction stays, and then fades
_LAG = 0.5  # seconds by which a robot may follow its set-points
_BLENDING = 0.2  # seconds in which the set-points go over from those of the last flight
_GAP = 3.5  # rows without a measurement that are still bridged


class Flight:
    """Row k is due at `origin` + k dt, on the robot's clock. It ends at its goal, with no effort.

    It continues from the `last` flight, whose effort fades as the controller's integrator takes
    that over.
    """

    positions: Array
    efforts: Array

    def __init__(self, motion: Motion, dt: float, origin: float, last: Flight | None) -> None:
        self.dt, self.origin, self.rows = dt, origin, len(motion.reference)
        tail = ((0, math.ceil(_FADING / dt) + 1), (0, 0))
        self.reference = reference = np.pad(motion.reference, tail, "edge")
        time = dt * np.arange(len(reference))[:, None]
        kept = 1 - ease((time - self.rows * dt) / _FADING)
        positions = reference + kept * (np.pad(motion.positions, tail, "edge") - reference)
        efforts = (
            0 * positions if motion.efforts is None else kept * np.pad(motion.efforts, tail, "edge")
        )
        if last and origin < last.end:
            before = last.at(last.positions, origin + time[:, 0])
            positions += (before - positions) * (1 - ease(time / _BLENDING))
            efforts += (last.at(last.efforts, np.array([origin])) - efforts[0]) * (
                1 - ease(time / _FADING)
            )
        self.positions, self.efforts, self._is_experiment = positions, efforts, motion.is_experiment
        self._measured: dict[str, list[tuple[float, Array]]] = {}

    @property
    def settled(self) -> float:
        return self.origin + self.dt * (self.rows - 1)

    @property
    def end(self) -> float:
        return self.origin + self.dt * (len(self.positions) - 1)

    def dispatch(self, slack: float) -> Dispatch:
        velocities, times = (
            velocities_of(self.positions, self.dt),
            self.dt * np.arange(len(self.positions)),
        )
        velocities[-1] = 0.0
        efforts = self.efforts if self.efforts.any() else None
        return Dispatch(self.origin, times, self.positions, velocities, efforts, slack)

    def at(self, rows: Array, times: Array) -> Array:
        own = self.origin + self.dt * np.arange(len(rows))
        return np.column_stack([np.interp(times, own, column) for column in rows.T])

    def set_point(self, time: float) -> Point:
        before, now, after = self.at(self.positions, time + self.dt * np.array([-1.0, 0.0, 1.0]))
        return Point(time, now, (after - before) / (2 * self.dt))

    def astray(self, y: Array, time: float) -> Array:
        """How far each joint is from all set-points that it may still be following."""
        last = min(max(round((time - self.origin) / self.dt), 0), len(self.positions) - 1)
        recent = self.positions[max(last - round(_LAG / self.dt), 0) : last + 1]
        return np.asarray(np.abs(y - y.clip(recent.min(axis=0), recent.max(axis=0))))

    def record(self, signal: str, time: float, values: Array) -> None:
        found = self._measured.setdefault(signal, [])
        if time <= self.end and (not found or time > found[-1][0]) and np.isfinite(values).all():
            found.append((time, values))

    def flown(self, until: float) -> Motion:
        """What was asked for and what was really sent, up to this time."""
        rows = slice(min(round((until - self.origin) / self.dt) + 1, self.rows))
        positions = self.positions[rows]
        velocities = velocities_of(positions, self.dt)
        return Motion(
            self.reference[rows], positions, velocities, self.efforts[rows], self._is_experiment
        )

    def measured(self, signal: str, rows: int) -> Array | None:
        """On the rows' own times, with NaN in a gap. One in the experiment is bridged too."""
        if len(self._measured.get(signal, ())) < 2:
            return None
        times, values = map(np.array, zip(*self._measured[signal], strict=True))
        due = np.clip(self.origin + self.dt * np.arange(rows), times[0], times[-1])
        found: Array = CubicSpline(times - times[0], values)(due - times[0])
        gaps = np.diff(times)[np.minimum(np.searchsorted(times, due, "right"), len(times) - 1) - 1]
        is_moving = np.gradient(self.reference[:rows], axis=0).any(axis=1)
        usual = max(self.dt, float(np.median(np.diff(times))))
        found[(gaps > _GAP * usual) & is_moving & (not self._is_experiment)] = np.nan
        return found
