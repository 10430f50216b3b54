"""Bounds on a robot's inputs and outputs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import Array
from ..errors import DdrepError


@dataclass(frozen=True, eq=False)
class Limits:
    """Each is one value, one per channel, or None for no limit.

    `input_rate` is in input units per second, and `input_acceleration` per second squared.
    """

    input_min: ArrayLike | None = -np.inf
    input_max: ArrayLike | None = np.inf
    input_rate: ArrayLike | None = np.inf
    output_min: ArrayLike | None = -np.inf
    output_max: ArrayLike | None = np.inf
    input_acceleration: ArrayLike | None = None

    def inputs(self, size: int) -> tuple[Array, Array]:
        """The lowest and highest command for each input."""
        return _interval(self.input_min, self.input_max, size, "input")

    def outputs(self, size: int) -> tuple[Array, Array]:
        """The lowest and highest value allowed for each output."""
        return _interval(self.output_min, self.output_max, size, "output")

    def rates(self, size: int) -> Array:
        """The fastest change of each input, per second."""
        return _speeds(self.input_rate, size, "input_rate")

    def accelerations(self, size: int) -> Array:
        """The fastest change of each input's rate, per second."""
        return _speeds(self.input_acceleration, size, "input_acceleration")


def _vector(values: ArrayLike | None, default: float, size: int, name: str) -> Array:
    return arguments.vector(default if values is None else values, size, name, infinite=True)


def _speeds(values: ArrayLike | None, size: int, name: str) -> Array:
    speeds = _vector(values, np.inf, size, name)
    if (speeds <= 0).any():
        raise DdrepError(f"{name} is {speeds.tolist()}. Give values above zero.")
    return speeds


def _interval(
    low: ArrayLike | None, high: ArrayLike | None, size: int, name: str
) -> tuple[Array, Array]:
    lows = _vector(low, -np.inf, size, f"{name}_min")
    highs = _vector(high, np.inf, size, f"{name}_max")
    if (lows >= highs).any():
        raise DdrepError(
            f"{name}_min is {lows.tolist()} and {name}_max is {highs.tolist()}. "
            "Put each minimum below its maximum."
        )
    return lows, highs


def half_range(low: Array, high: Array, spread: Array) -> Array:
    """Half of each range. One that is open counts as three times the experiment's spread."""
    return np.where(np.isfinite(high - low), (high - low) / 2, 3 * spread)
