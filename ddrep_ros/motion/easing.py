"""The minimum-jerk move from rest to rest."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array

PEAK_SPEED, _PEAK_ACCELERATION = 15 / 8, 10 / 3**0.5


def ease(x: Array) -> Array:
    """From 0 to 1 as x goes from 0 to 1, with no speed or acceleration at either end."""
    x = np.clip(x, 0, 1)
    return np.asarray(x**3 * (10 - 15 * x + 6 * x * x))


def ease_duration(way: ArrayLike, speed: Array, acceleration: Array) -> Array:
    """The least time in which `ease` covers this way within this speed and this acceleration."""
    size: Array = np.abs(way)
    by_acceleration = np.sqrt(_PEAK_ACCELERATION * size / acceleration)
    return np.asarray(np.maximum(PEAK_SPEED * size / speed, by_acceleration))
