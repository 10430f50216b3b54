"""How far a robot is from a path, whenever it gets there."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arguments import TINY, Array

_NEIGHBOURS = 4  # corners, on whose two sides the nearest point is looked for


def off_path(points: Array, path: Array) -> Array:
    """For each row of `points`, its distance from the line through the rows of `path`."""
    corners = path[np.r_[True, np.diff(path, axis=0).any(axis=1)]]
    corners = np.vstack([corners[:1], corners, corners[-1:]])
    nearest = cKDTree(corners[1:-1]).query(points, [*range(1, _NEIGHBOURS + 1)])[1]
    nearest = 1 + np.minimum(nearest, len(corners) - 3)  # (points, neighbours)
    starts, ends = np.hstack([nearest - 1, nearest]), np.hstack([nearest, nearest + 1])
    side, offset = corners[ends] - corners[starts], points[:, None] - corners[starts]
    along = np.clip((offset * side).sum(axis=2) / ((side * side).sum(axis=2) + TINY), 0, 1)
    return np.asarray(np.linalg.norm(offset - along[:, :, None] * side, axis=2).min(axis=1))
