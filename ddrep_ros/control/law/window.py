"""Running a difference equation in real time: one matrix-vector product per sample."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import Array, floats
from ...model.model import Model
from ...paper.arx import Arx
from ...runs import TURN

_SLACK = 128  # samples between two moves of the buffer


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

    def shift(self, change: Array) -> None:
        """Add a constant to every stored (y, u)."""
        past = self._rows[self._index : self._index + self._lags]
        past[:, 1 : self._states.start] += change[: self._outputs]
        past[:, self._states.stop :] += change[self._outputs :]

    def record(self, y: Array, u: Array) -> None:
        """`measure` and `apply` in one, for samples that need no check and no unwrapping."""
        self._y[...] = y
        self.apply(u)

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

    def apply(self, u: Sequence[float] | Array) -> None:
        """Store u(t), and move on to t + 1."""
        self._u[...] = u
        self._index += 1
        if self._index == _SLACK:
            self._rows[: self._lags] = self._rows[_SLACK:].copy()
            self._index = 0
        self._y, self._past, self.z, self._u = self._slots[self._index]
