"""Isolated spikes: a sensor's glitches, as opposed to a robot's steps."""

from __future__ import annotations

import numpy as np

from ...arguments import Array

_HEIGHT = 10.0  # times the 95th percentile of the signal's own steps
_RETURN = 0.2  # of the spike's height: how near the signal must come back


def spikes(values: Array) -> Array:
    """Mark one or two samples that leap far from both neighbours, while those agree."""
    found = np.zeros(len(values), dtype=bool)
    steps = np.abs(np.diff(values))
    if np.count_nonzero(steps) < 20:
        return found
    least = _HEIGHT * np.percentile(steps[steps > 0], 95)
    for start in (np.flatnonzero(steps > least) + 1).tolist():
        for stop in range(start + 1, min(start + 3, len(values))):
            before, after, inside = values[start - 1], values[stop], values[start:stop]
            height = min(np.abs(inside - before).min(), np.abs(inside - after).min())
            if height > least and abs(after - before) < _RETURN * height and not found[start - 1]:
                found[start:stop] = True
                break
    return found
