"""Running a difference equation in real time: one matrix-vector product per sample."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import MAX_MAGNITUDE, Array
from ..errors import DdrepError
from ..model.arx import Arx
from ..model.model import Model
from ..signals.trajectory import TURN

_SLACK = 128  # samples between two moves of the buffer


def floats(values: Any, size: int, name: str) -> list[float]:
    """One sample as a list of finite numbers."""
    try:
        sample: list[float] = values.tolist() if type(values) is np.ndarray else list(values)
        if len(sample) == size and math.hypot(*sample) < MAX_MAGNITUDE:
            return sample
    except (TypeError, OverflowError):
        pass
    array = arguments.real_array(values, name).ravel()
    if len(array) != size:
        raise DdrepError(f"{name} has {len(array)} values. Give {size}: one per channel.")
    if not np.abs(array).max() < MAX_MAGNITUDE:
        raise DdrepError(
            f"{name} is {array.tolist()}, which is not finite. The sample was ignored: "
            "stop the robot, or pass a prediction in its place."
        )
    return list(array.tolist())


class Window:
    """The recent past of a law from (y - y0, u - u0) to z, where z(t) does not need u(t).

    Each sample is a row [1, y, z, u] of a buffer, so the law's arguments are one contiguous
    slice, and nothing is shifted or allocated. A sample is `measure`, then `apply`; `evaluate`
    comes after `measure`, or before it for a strictly causal law.
    """

    def __init__(self, law: Arx, model: Model) -> None:
        p, n, lags = len(model.y0), law.outputs, law.lags
        width = 1 + law.inputs + n
        y, z, u = slice(1, 1 + p), slice(1 + p, 1 + p + n), slice(1 + p + n, width)
        taps = np.zeros((n, lags + 1, width))
        b = law.b[::-1].transpose(1, 0, 2)
        taps[:, :, y], taps[:, :, u] = b[:, :, :p], b[:, :, p:]
        taps[:, :-1, z] = law.a[::-1].transpose(1, 0, 2)
        taps[:, -1, 0] = -law.b.sum(axis=0) @ np.r_[model.y0, model.u0]
        reach = lags * width + 1 + p
        self._dot = np.ascontiguousarray(taps.reshape(n, -1)[:, :reach]).dot
        self._rest = np.r_[1.0, model.y0, np.zeros(n), model.u0]
        self._rows = rows = np.empty((lags + _SLACK, width))
        flat = rows.reshape(-1)
        self._slots = [
            (rows[lags + i, y], flat[i * width :][:reach], rows[lags + i, z], rows[lags + i, u])
            for i in range(_SLACK)
        ]
        self._lags, self._outputs, self._states, self._angles = lags, p, z, model.angles
        self.centre: list[float] = model.y0.tolist()  # angles are taken within half a turn of it
        self.clear()

    def clear(self) -> None:
        """Rest at the operating point."""
        self._rows[:] = self._rest
        self._index = 0
        self._y, self._past, self.z, self._u = self._slots[0]

    def forget(self) -> None:
        """Zero every stored z."""
        self._rows[self._index : self._index + self._lags + 1, self._states] = 0.0

    def extend_back(self, matrix: Array) -> None:
        """Infer the oldest stored samples of (y, u) from the newest, through `matrix`."""
        columns = np.r_[1 : self._states.start, self._states.stop : len(self._rest)]
        now = self._index + self._lags
        old, new = np.array(matrix.shape) // len(columns)
        rest = self._rest[columns]
        earlier = matrix @ (self._rows[now - new : now, columns] - rest).ravel()
        self._rows[now - new - old : now - new, columns] = rest + earlier.reshape(old, -1)

    def measure(self, y: ArrayLike) -> None:
        """Store y(t). A bad sample raises, and changes nothing."""
        sample = floats(y, self._outputs, "y")
        for i in self._angles:
            sample[i] -= TURN * round((sample[i] - self.centre[i]) / TURN)
            past = self._rows[self._index : self._index + self._lags, 1 + i]
            past += TURN * round((sample[i] - past[-1]) / TURN)
        self._y[...] = sample

    def evaluate(self) -> list[float]:
        """Compute and store z(t)."""
        return self._dot(self._past, self.z).tolist()  # type: ignore[no-any-return]

    def apply(self, u: Sequence[float]) -> None:
        """Store u(t), and move on to t + 1."""
        self._u[...] = u
        self._index += 1
        if self._index == _SLACK:
            self._rows[: self._lags] = self._rows[_SLACK:].copy()
            self._index = 0
        self._y, self._past, self.z, self._u = self._slots[self._index]
