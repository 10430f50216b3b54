"""The disturbance observer around a controller that is not ours: u(t) = u0(t) - d^(t)."""

from __future__ import annotations

import numpy as np

from ...arguments import Array
from ...model.model import Model
from ...motion.limits import Limits
from ...runs import TURN
from .input_change import InputChange
from .observer import Observer, ObserverLaw
from .plan_law import State


class LoneObserver:
    """It works in the linear model's `input`. `effort` is what it added to that."""

    def __init__(self, model: Model, law: ObserverLaw, change: InputChange) -> None:
        self._model, self._change, self._angles = model, change, list(model.angles)
        self._observer, self._predictor = Observer(model, law, Limits()), State(model.equation)
        self.reset()

    def reset(self) -> None:
        self._observer.reset()
        self._predictor.xi[:] = 0.0
        self._y: Array | None = None  # the latest, with its angles unwrapped
        self._has_seen = False  # the measurement of the sample that is not yet recorded
        self.input, self.effort = self._model.u0, 0 * self._model.u0

    @property
    def disturbance(self) -> Array:
        """The estimate, in the inputs' units."""
        return np.asarray(self._change.T @ self._observer.estimate)

    @property
    def expected(self) -> Array:
        """The model's prediction of the next measurement."""
        return np.asarray(self._model.y0 + self._predictor.y)

    def corrected(self, y: Array, command: Array) -> Array:
        """Take y(t) and u0(t), and give u(t). The disturbance acts behind the curves."""
        self._see(y)
        return self._change.command(self._change.linear(command) - self._observer.estimate)

    def record(self, y: Array, u: Array) -> None:
        """Take y(t) and the u(t) that was applied."""
        if not self._has_seen:
            self._see(y)
        assert self._y is not None
        self.input, self.effort = self._change.linear(u), -self._observer.estimate
        self._observer.apply(self.input)
        self._predictor.advance(self._y - self._model.y0, self.input - self._model.u0)
        self._has_seen = False

    def _see(self, y: Array) -> None:
        last, y = y if self._y is None else self._y, y.copy()
        y[self._angles] -= TURN * np.round((y - last)[self._angles] / TURN)
        self._change.move_to(y, y - last)
        self._observer.observe(y, near=y if self._angles else None)
        self._y, self._has_seen = y, True
