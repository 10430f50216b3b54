"""Bounds on a robot's inputs and outputs, and keeping commands within them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import MAX_MAGNITUDE, Array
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


class Limiter:
    """Clips commands to their range, rate and acceleration. Lists are faster for few values.

    `steps` is the time since the `previous` command, in samples. To know the commands' speed, the
    limiter has to `record` each one that another chose.
    """

    def __init__(self, limits: Limits, size: int, dt: float) -> None:
        largest = MAX_MAGNITUDE / 10
        low, high = np.clip(limits.inputs(size), -largest, largest)
        steps = limits.rates(size) * dt
        self._bounds = list(zip(low.tolist(), high.tolist(), steps.tolist(), strict=True))
        most = (limits.accelerations(size) * dt**2).tolist()
        self._accelerations = {i: value for i, value in enumerate(most) if value < math.inf}
        self._speed = [0.0] * size
        self._wanted: list[float] = []
        self._allowed: list[float] = []

    def __call__(self, wanted: list[float], previous: list[float], steps: float = 1) -> list[float]:
        """Clip `wanted` in place. The range wins over the others, and NaN holds `previous`."""
        if self._accelerations:
            self._approach(wanted, previous, steps)
        for i, (low, high, step) in enumerate(self._bounds):
            value, last, step = wanted[i], previous[i], step * steps
            if not last - step <= value <= last + step:
                value = last + step if value > last else last - step if value < last else last
            wanted[i] = low if value < low else high if value > high else value
        if self._accelerations:
            self._allowed = wanted.copy()
            self.record(wanted, previous, steps)
        return wanted

    def is_reached(self, u: Array, previous: Array) -> bool:
        """Whether any command is at an end of its range, or changes as fast as it may."""
        return any(
            value <= max(low, last - step) or value >= min(high, last + step)
            for value, last, (low, high, step) in zip(u, previous, self._bounds, strict=True)
        )

    def record(self, applied: list[float], previous: list[float], steps: float = 1) -> None:
        for i in self._accelerations:
            self._speed[i] = (applied[i] - previous[i]) / steps
        if applied != self._allowed:
            self._wanted = list(applied)

    def _approach(self, wanted: list[float], previous: list[float], steps: float) -> None:
        """Close in on what is wanted no faster than it takes to brake, so as never to pass it.

        A command that keeps to the limit by itself is left as it is.
        """
        before = self._wanted or previous
        self._wanted = [p if math.isnan(w) else w for w, p in zip(wanted, previous, strict=True)]
        for i, acceleration in self._accelerations.items():
            low, high, _ = self._bounds[i]
            most, last, change = acceleration * steps**2, previous[i], self._speed[i] * steps
            step = min(max(self._wanted[i], low), high) - last
            if abs(step - change) > most:
                gap = min(max(before[i], low), high) - last
                step += math.copysign(_braking(abs(gap), most), gap) - gap
            step = min(max(step, -_braking(last - low, most)), _braking(high - last, most))
            wanted[i] = last + min(max(step, change - most), change + most)


def _braking(distance: float, deceleration: float) -> float:
    """The longest step v for which v + (v - a) + (v - 2a) + ... is within the distance."""
    n = math.floor(math.sqrt(2 * max(distance, 0.0) / deceleration + 0.25) - 0.5)
    return distance / (n + 1) + deceleration * n / 2
