"""Validation of what users pass in, and the size limits."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import DdrepError

Array = NDArray[Any]

MAX_CHANNELS = 64  # inputs, and outputs
MAX_LAGS = 512
MAX_WINDOW = 4096  # lags times channels: the order of the matrices that get factorised
MAX_SAMPLES = 20_000_000
MAX_MAGNITUDE = 1e100  # squares of anything larger overflow when summed
TINY = 1e-300  # keeps a quotient or a logarithm finite, and changes no other result

METHODS = ("auto", "paper")


def real_array(values: ArrayLike, name: str) -> Array:
    """Copy `values` into a float array."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex values")
        return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise DdrepError(f"{name} must be an array of real numbers ({error}).") from None


def signal(values: ArrayLike, name: str) -> Array:
    """A finite `(samples, channels)` array; a 1-D array is one channel."""
    samples = len(values) if isinstance(values, Sized) and getattr(values, "shape", True) else 0
    if samples > MAX_SAMPLES:  # before the copy, which might not fit in memory
        raise DdrepError(
            f"{name} has {samples:,} samples, and the limit is {MAX_SAMPLES:,}. "
            "Decimate it, or select a shorter span."
        )
    array = real_array(values, name)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or array.size == 0:
        raise DdrepError(f"{name} has shape {array.shape}. Pass a (samples, channels) array.")
    if array.shape[1] > MAX_CHANNELS:
        raise DdrepError(
            f"{name} has {array.shape[1]} channels, and the limit is {MAX_CHANNELS}. "
            "Arrays are (samples, channels): transpose it, or select fewer channels."
        )
    if not -MAX_MAGNITUDE < array.min() <= array.max() < MAX_MAGNITUDE:
        row, column = np.argwhere(~(np.abs(array) < MAX_MAGNITUDE))[0]
        raise DdrepError(
            f"{name} holds {array[row, column]} at sample {row}, channel {column}. Cut out NaN, "
            "infinite and overflowing samples, and pass the pieces as separate runs."
        )
    return array


def vector(values: ArrayLike, size: int, name: str, *, infinite: bool = False) -> Array:
    """One value per channel. A single value stands for every channel."""
    array = real_array(values, name).ravel()
    if array.size not in (1, size):
        raise DdrepError(f"{name} has {array.size} values. Give {size}: one per channel.")
    if np.isnan(array).any() or (not infinite and np.isinf(array).any()):
        raise DdrepError(f"{name} is {array.tolist()}. Give finite numbers, not NaN or infinity.")
    return np.broadcast_to(array, size).copy()


def shaped(values: ArrayLike, name: str, *shape: int) -> Array:
    """A finite array of exactly this shape."""
    array = real_array(values, name)
    if array.shape != shape:
        raise DdrepError(f"{name} has shape {array.shape}, where {shape} belongs")
    if not (np.abs(array) < MAX_MAGNITUDE).all():
        raise DdrepError(f"{name} holds a value that is not finite")
    return array


def floats(values: Any, size: int, name: str) -> list[float]:
    """One sample as a list of finite numbers."""
    try:
        sample: list[float] = values.tolist() if type(values) is np.ndarray else list(values)
        if len(sample) == size and math.hypot(*sample) < MAX_MAGNITUDE:
            return sample
    except (TypeError, OverflowError):
        pass
    array = real_array(values, name).ravel()
    if len(array) != size:
        raise DdrepError(f"{name} has {len(array)} values. Give {size}: one per channel.")
    if not np.abs(array).max() < MAX_MAGNITUDE:
        raise DdrepError(
            f"{name} is {array.tolist()}, which is not finite. The sample was ignored: "
            "stop the robot, or pass a prediction in its place."
        )
    return list(array.tolist())


def weight(values: ArrayLike, size: int, name: str, *, definite: bool) -> Array:
    """A symmetric weight from a scalar, a diagonal or a matrix."""
    array = real_array(values, name)
    if array.ndim < 2 or array.size == 1:
        array = np.diag(vector(array, size, name))
    if array.shape != (size, size) or not np.isfinite(array).all():
        raise DdrepError(
            f"{name} has shape {array.shape}. Give a finite scalar, {size} diagonal values "
            f"or a {size} by {size} matrix."
        )
    scale = np.sqrt(np.abs(np.diag(array)))
    scale[scale == 0] = 1.0
    unit = array / np.outer(scale, scale)
    lowest = np.linalg.eigvalsh(unit)[0]
    if not np.allclose(unit, unit.T) or lowest < (1e-12 if definite else -1e-12) or not array.any():
        kind = "positive definite" if definite else "positive semidefinite and not zero"
        raise DdrepError(f"{name} must be symmetric, {kind}. Use positive weights.")
    return np.asarray((array + array.T) / 2)


def positive(value: object, name: str) -> float:
    """A finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise DdrepError(f"{name} is {value!r}. Give a positive number.")
    if not 0 < float(value) < math.inf:
        raise DdrepError(f"{name} is {value}. Give a finite number above zero.")
    return float(value)


def count(value: object, name: str, low: int, high: int) -> int:
    """A whole number within `[low, high]`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise DdrepError(f"{name} is {value!r}. Give a whole number from {low} to {high}.")
    if not low <= int(value) <= high:
        raise DdrepError(f"{name} is {value}, outside its limits. Give {low} to {high}.")
    return int(value)


def lag_count(lags: object, channels: int) -> int:
    """The paper's N, within the limits for this many inputs and outputs together."""
    return count(lags, "lags", 1, min(MAX_LAGS, MAX_WINDOW // channels))


def choice(value: object, choices: tuple[str, ...], name: str) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise DdrepError(f"{name} is {value!r}. Choose from: {', '.join(choices)}.")
    return value
