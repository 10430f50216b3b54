"""Bounds on a robot's inputs and outputs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import MAX_MAGNITUDE, Array
from ..errors import DdrepError


@dataclass(frozen=True, eq=False)
class Limits:
    """Each is one value, or one per channel. `input_rate` is in input units per second."""

    input_min: ArrayLike = -np.inf
    input_max: ArrayLike = np.inf
    input_rate: ArrayLike = np.inf
    output_min: ArrayLike = -np.inf
    output_max: ArrayLike = np.inf

    def inputs(self, size: int) -> tuple[Array, Array]:
        """The lowest and highest command for each input."""
        return _interval(self.input_min, self.input_max, size, "input")

    def outputs(self, size: int) -> tuple[Array, Array]:
        """The lowest and highest value allowed for each output."""
        return _interval(self.output_min, self.output_max, size, "output")

    def rates(self, size: int) -> Array:
        """The fastest change of each input, per second."""
        rates = arguments.vector(self.input_rate, size, "input_rate", infinite=True)
        if (rates <= 0).any():
            raise DdrepError(f"input_rate is {rates.tolist()}. Give rates above zero.")
        return rates


def _interval(low: ArrayLike, high: ArrayLike, size: int, name: str) -> tuple[Array, Array]:
    lows = arguments.vector(low, size, f"{name}_min", infinite=True)
    highs = arguments.vector(high, size, f"{name}_max", infinite=True)
    if (lows >= highs).any():
        raise DdrepError(
            f"{name}_min is {lows.tolist()} and {name}_max is {highs.tolist()}. "
            "Put each minimum below its maximum."
        )
    return lows, highs


def half_range(low: Array, high: Array, spread: Array) -> Array:
    """Half of each range. One that is open counts as three times the experiment's spread."""
    return np.where(np.isfinite(high - low), (high - low) / 2, 3 * spread)


class Limiter:
    """Clips commands to their range and rate. It works on lists, which is faster for few values."""

    def __init__(self, limits: Limits, size: int, dt: float) -> None:
        low, high = np.clip(limits.inputs(size), -MAX_MAGNITUDE / 10, MAX_MAGNITUDE / 10)
        steps = limits.rates(size) * dt
        self._bounds = list(zip(low.tolist(), high.tolist(), steps.tolist(), strict=True))

    def __call__(self, wanted: list[float], previous: list[float], steps: float = 1) -> list[float]:
        """Clip `wanted` in place, `steps` of dt after `previous`.

        The range wins over the rate, and NaN holds `previous`.
        """
        for i, (low, high, step) in enumerate(self._bounds):
            value, last, step = wanted[i], previous[i], step * steps
            if not last - step <= value <= last + step:
                value = last + step if value > last else last - step if value < last else last
            wanted[i] = low if value < low else high if value > high else value
        return wanted
