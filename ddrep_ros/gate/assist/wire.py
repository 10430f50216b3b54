"""A trajectory that is passed on as it came, unless it would break a limit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arguments import Array
from ...errors import DdrepError
from ...motion.limits import Limits
from ...motion.waypoints import OVERSPEED, PEAK_SPEEDS, Points, Waypoints, check_points
from ..config.joints import LEAD, Joints

_NOISE = 1e-4  # of a joint's size: by so much a start that was measured at a limit may be beyond it


def check(waypoints: Waypoints, joints: Joints, limits: Limits, now: float) -> None:
    """Raise if it is unsound, or leaves the range. It may be for some of the joints."""
    names = list(waypoints.names)
    if not names or len(set(names)) < len(names) or not set(names) <= set(joints.names):
        raise DdrepError(f"Its joints are {names}. Name each at most once, of {joints.names}.")
    check_points(waypoints, now)
    columns, count = _columns(waypoints, joints), len(joints.names)
    low = np.maximum(limits.inputs(count)[0], limits.outputs(count)[0])[columns]
    high = np.minimum(limits.inputs(count)[1], limits.outputs(count)[1])[columns]
    positions, noise = waypoints.points.positions, _NOISE * joints.size[columns]
    for _, j in np.argwhere((positions < low - noise) | (positions > high + noise)):
        raise DdrepError(f"It takes {names[j]} outside [{low[j]:g}, {high[j]:g}]. Keep it inside.")


def within_limits(
    waypoints: Waypoints, joints: Joints, limits: Limits, y: Array, now: float
) -> tuple[Waypoints, float]:
    """Slowed along its path if it is too fast, and by what factor. A leap to it is slowed too."""
    columns, count, points = _columns(waypoints, joints), len(joints.names), waypoints.points
    rates, accelerations = limits.rates(count)[columns], limits.accelerations(count)[columns]
    factor = _overspeed(points, rates, accelerations)
    if factor <= OVERSPEED:
        factor = 1.0
    else:
        first = points.times[0]
        states = points.states / factor ** np.arange(3)[:, None]
        points = replace(points, times=first + factor * (points.times - first), states=states)
    left = points.times[0] + (waypoints.stamp - now if waypoints.stamp else 0.0)
    if left >= 0:
        goal = y.copy()
        goal[columns] = points.positions[0]
        way = np.abs(goal + joints.nearest_turn(goal, y) - y)
        is_leap = (way > LEAD * joints.size)[columns]  # a robot may lag its stream by less
        needed = np.max(is_leap * PEAK_SPEEDS[points.orders[0]] * way[columns] / rates)
        if needed > OVERSPEED * left:
            points = points.delayed(float(needed - left))
    return waypoints._replace(points=points), factor


def _overspeed(points: Points, rates: Array, accelerations: Array) -> float:
    """By what factor it would have to be slowed, as far as its points tell."""
    spans = np.diff(points.times)[:, None]
    orders = np.minimum(points.orders[:-1], points.orders[1:])
    from_rest = ~(points.states[:-1, 1].any(axis=1) | points.states[1:, 1].any(axis=1))
    peaks = np.where(from_rest, PEAK_SPEEDS[orders], 1.0)[:, None]
    speeds = np.vstack([peaks * np.diff(points.positions, axis=0) / spans, points.states[:, 1]])
    changes = (orders > 1)[:, None] * np.diff(points.states[:, 1], axis=0) / spans
    bends = np.vstack([changes, points.states[:, 2]])
    return float(max(np.abs(speeds / rates).max(), np.sqrt(np.abs(bends / accelerations).max())))


def _columns(waypoints: Waypoints, joints: Joints) -> list[int]:
    return [joints.names.index(name) for name in waypoints.names]
