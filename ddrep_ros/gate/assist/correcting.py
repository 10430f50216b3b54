"""From a trajectory that starts at rest to the corrected one, of the same stamp and length."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...assist.assistant import Assistant
from ...assist.motion import Motion, velocities_of
from ...errors import DdrepError
from ...motion.easing import ease
from ...motion.spline import Spline
from ...motion.waypoints import Point, Waypoints
from ...specifications import NEGLIGIBLE
from ..config.joints import LEAD, Joints

BRIEF, _LONGEST = 0.25, 600.0  # seconds: a trajectory that is no longer is a piece of a stream


class Corrected(NamedTuple):
    """The rows of `motion` are `dt` apart, from the `stamp`, or with 0 from when they arrive.

    They are on the measurements' turn of each endless joint, which is `turns` from the sender's.
    """

    motion: Motion
    dt: float
    stamp: float
    turns: Array

    @property
    def adds_anything(self) -> bool:
        motion = self.motion
        has_efforts = motion.efforts is not None and motion.efforts.any()
        return bool(
            has_efforts or motion.slowed > 1 or (motion.positions != motion.reference).any()
        )


def corrected(
    waypoints: Waypoints, assistant: Assistant, joints: Joints, y: Array, now: float, payload: float
) -> Corrected | None:
    """For a robot that rests at y. None for a trajectory that is better passed on as it is."""
    names, points, stamp = waypoints
    origin = min(stamp, now) if stamp else now
    points = points.delayed(stamp - origin if stamp else 0.0)
    seconds = float(points.times[-1])
    ends_at_rest = np.abs(points.states[-1, 1]).max() < NEGLIGIBLE * joints.size.min()
    is_whole = len(names) == len(joints.names) and ends_at_rest
    if not (is_whole and seconds - (now - origin) > BRIEF and seconds < _LONGEST):
        return None
    points = replace(points, states=points.states[:, :, [*map(names.index, joints.names)]])
    turns = joints.nearest_turn(points.positions[0], y)
    points = points.displaced(turns)
    lead_in = [Point(0.0, y, 0 * y, 0 * y)] if points.times[0] > 0 else []
    path = Spline.through([*lead_in, *points], 0.0)
    if not _is_near(path.at(np.array([now - origin]))[0], y, joints):
        return None
    rows = path.at(np.linspace(0, seconds, math.ceil(seconds / assistant.dt - 1e-6) + 1))
    try:  # a row more at each end tells that it rests there
        motion = assistant.correct(np.pad(rows, ((1, 1), (0, 0)), "edge"), payload)
    except DdrepError:  # between its points it passes a bound
        return None
    dt = seconds / (len(rows) - 1) if motion.slowed == 1 else assistant.dt
    motion = _inner_rows(assistant.held_by_set_points(motion), dt)
    return Corrected(motion, dt, origin if stamp else 0.0, turns)


def joined(found: Corrected, set_point: Array | None, y: Array, joints: Joints) -> Corrected | None:
    """Starting from the controller's set-point. None if the robot is no longer where it starts."""
    motion = found.motion
    if not _is_near(motion.reference[0], y, joints):
        return None
    if not found.adds_anything or set_point is None:
        return found
    if not _is_near(set_point, motion.positions[0], joints):
        return found
    time = found.dt * np.arange(len(motion.positions))[:, None]
    positions = motion.positions + (set_point - motion.positions[0]) * (1 - ease(time / BRIEF))
    return found._replace(motion=_with_positions(motion, positions, found.dt))


def _is_near(first: Array, second: Array, joints: Joints) -> bool:
    return bool((np.abs(first - second) <= LEAD * joints.size).all())


def _inner_rows(motion: Motion, dt: float) -> Motion:
    def inner(rows: Array) -> Array:
        return np.vstack([rows[0], rows[2:-2], rows[-1]])

    efforts = None if motion.efforts is None else inner(motion.efforts)
    motion = replace(motion, reference=inner(motion.reference), efforts=efforts)
    return _with_positions(motion, inner(motion.positions), dt)


def _with_positions(motion: Motion, positions: Array, dt: float) -> Motion:
    velocities = velocities_of(positions, dt)
    velocities[[0, -1]] = 0.0
    return replace(motion, positions=positions, velocities=velocities)
