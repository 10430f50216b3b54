"""One motion, from when it is sent to the controller until the robot has been through it."""

from __future__ import annotations

import math

import numpy as np
from scipy.interpolate import CubicSpline

from ...arguments import Array
from ...assist.motion import Motion
from ...motion.waypoints import Points

POSITIONS, SET_POINTS = "positions", "set-points"
SETTLING = 0.3  # seconds after its last row, by which it is taken to be over
_LAG = 0.5  # seconds by which a robot may follow its set-points late
_GAP = 4.5  # samples: a longer time between two measurements is a gap
_TRANSIT = 0.25  # seconds in which a message reaches the controller, at most
# Of our own motions, in seconds: how often a piece is sent, how far it goes, and how it then stops.
RENEWAL, _PIECE, _BRAKING = 0.25, 1.5, 0.4


class Flight:
    """Its first row is due at `origin`. Without a stamp, that is at first only when it was sent."""

    def __init__(self, motion: Motion, dt: float, origin: float, is_stamped: bool = True) -> None:
        self.motion, self.dt, self.origin, self.is_stamped = motion, dt, origin, is_stamped
        self.sent_at, self.sent_until = -math.inf, origin + _PIECE  # by the last piece
        self._measured: dict[str, list[tuple[float, Array]]] = {}

    @property
    def end(self) -> float:
        return self.origin + self.dt * (len(self.motion.positions) - 1)

    def points(self, rows: slice = slice(None)) -> tuple[Points, Array | None]:
        """And their efforts. The times count from the first of these rows."""
        motion = self.motion
        points = Points.zeros(*motion.positions[rows].shape)
        points.times[:], points.orders[:] = self.dt * np.arange(len(points)), 2
        points.states[:, 0], points.states[:, 1] = motion.positions[rows], motion.velocities[rows]
        has_efforts = motion.efforts is not None and motion.efforts.any()
        return points, motion.efforts[rows] if motion.efforts is not None and has_efforts else None

    def piece(self, time: float) -> tuple[float, Points, Array | None]:
        """The stamp, points and efforts from this time on. It ends at rest, unless it is renewed.

        It begins in the past, so the controller joins it where it is, with no lead-in.
        """
        first = min(int((time - self.origin) / self.dt), len(self.motion.positions) - 1)
        points, efforts = self.points(slice(first, first + round(_PIECE / self.dt)))
        stamp = self.origin + self.dt * first
        self.sent_at, self.sent_until = time, stamp + points.times[-1]
        position, speed = points.states[-1, :2]
        if self.sent_until >= self.end - self.dt / 2:
            points.states[-1, 1], self.sent_until = 0.0, math.inf
            return stamp, points, efforts
        last = Points.zeros(1, len(position))
        last.times[:], last.orders[:] = points.times[-1] + _BRAKING, 2
        ends = self.motion.positions.min(axis=0), self.motion.positions.max(axis=0)
        last.states[0, 0] = np.clip(position + speed * _BRAKING / 2, *ends)
        efforts = None if efforts is None else np.vstack([efforts, 0 * position])
        return stamp, points.followed_by(last), efforts

    def at(self, rows: Array, times: Array) -> Array:
        own = self.origin + self.dt * np.arange(len(rows))
        return np.column_stack([np.interp(times, own, column) for column in rows.T])

    def astray(self, y: Array, time: float) -> Array:
        """How far each joint is from all set-points that it may still be following."""
        positions = self.motion.positions
        last = min(max(round((time - self.origin) / self.dt), 0), len(positions) - 1)
        recent = positions[max(last - round(_LAG / self.dt), 0) : last + 1]
        return np.asarray(np.abs(y - y.clip(recent.min(axis=0), recent.max(axis=0))))

    def record(self, signal: str, time: float, values: Array) -> None:
        found = self._measured.setdefault(signal, [])
        if (not found or time > found[-1][0]) and np.isfinite(values).all():
            found.append((time, values))

    def align(self) -> float:
        """Find its origin from the controller's set-points. Gives how far those then still differ.

        That is a share of how far the motion goes, and is 0 if the controller has told none.
        """
        if len(self._measured.get(SET_POINTS, ())) < 2:
            return 0.0
        times, seen = map(np.array, zip(*self._measured[SET_POINTS], strict=True))
        rows, is_within = self.motion.positions, times > min(self.origin + _TRANSIT, times[-2])
        times, seen = times[is_within], seen[is_within]

        def misfit(shift: float) -> float:
            sparse = slice(None, None, len(times) // 200 + 1)
            return float(np.mean((self.at(rows, times[sparse] - shift) - seen[sparse]) ** 2))

        shift, span = 0.0, 0.0 if self.is_stamped else _TRANSIT
        for _ in range(3):
            shift, span = min(shift + np.linspace(-span, span, 21), key=misfit), span / 10
        left = np.sqrt(misfit(shift)) / (np.ptp(rows, axis=0).max() + 1e-300)
        self.origin += shift
        return float(left)

    def measured(self, signal: str) -> Array | None:
        """On the rows' own times, with NaN in a gap. One in the experiment is bridged too."""
        if len(self._measured.get(signal, ())) < 2:
            return None
        times, values = map(np.array, zip(*self._measured[signal], strict=True))
        reference = self.motion.reference
        wanted = self.origin + self.dt * np.arange(len(reference))
        due = np.clip(wanted, times[0], times[-1])
        found: Array = CubicSpline(times - times[0], values)(due - times[0])
        gaps = np.diff(times)[np.minimum(np.searchsorted(times, due, "right"), len(times) - 1) - 1]
        is_moving = np.gradient(reference, axis=0).any(axis=1)
        usual = max(self.dt, float(np.median(np.diff(times))))
        is_gap = np.maximum(gaps, np.abs(wanted - due)) > _GAP * usual
        found[is_gap & is_moving & (not self.motion.is_experiment)] = np.nan
        return found
