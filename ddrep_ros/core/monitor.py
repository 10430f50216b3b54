"""Whether a robot still behaves like its model."""

from __future__ import annotations

import math

import numpy as np

from .arx import Arx
from .model import Model
from .window import Window

_MEMORY = 25  # samples
_NOISE = 3.0  # errors below this many times the experiment's say nothing


class Monitor:
    """Predicts each output one step ahead, and compares the errors with two yardsticks.

    `surprise` is their RMS over that in the experiment. `mismatch` is their RMS over that of the
    inputs' part in the prediction: 0 for a perfect model, 1 for a robot that ignores its inputs,
    2 for one whose gain has flipped. It stays 0 while noise can explain the errors. Means are
    taken out first, so a steady load counts for neither.
    """

    def __init__(self, model: Model) -> None:
        p, system = len(model.y0), model.equation
        floor = np.diag((1e-9 * model.y_scale) ** 2 + 1e-6 * np.diag(model.noise))
        whiten = np.linalg.inv(np.linalg.cholesky(model.noise + floor))
        errors = system.error_taps()
        driven = errors * (np.arange(errors.shape[2]) >= p)
        b = np.concatenate([whiten @ errors, whiten @ driven], axis=1)
        self._window = Window(Arx(np.zeros((model.lags, 2 * p, 2 * p)), b), model)
        self._colour = np.linalg.inv(whiten)
        self._outputs, self._lags, self._last = p, model.lags, model.y0.tolist()
        self._seen, self._means = 0, [0.0] * (2 * p)
        self._error = self._driven = 0.0

    @property
    def surprise(self) -> float:
        return math.sqrt(self._error / self._outputs)

    @property
    def mismatch(self) -> float:
        if self.surprise < _NOISE:
            return 0.0
        return min(math.sqrt(self._error / (self._driven + 1e-30)), 1e6)

    def predict(self) -> list[float]:
        """The y(t) that the model expects next."""
        self._window.measure(self._last)
        error = self._colour @ self._window.evaluate()[: self._outputs]
        return list((self._last - error).tolist())

    def record(self, y: list[float], u: list[float]) -> None:
        """Take y(t) and the u(t) that was applied."""
        self._window.measure(y)
        values = self._window.evaluate()
        self._window.apply(u)
        self._last = y
        self._seen += 1
        if self._seen > self._lags:
            share = 1 / min(self._seen - self._lags, _MEMORY)
            changes = [value - mean for value, mean in zip(values, self._means, strict=True)]
            self._means = [m + share * c for m, c in zip(self._means, changes, strict=True)]
            if share < 1:
                self._error += (math.hypot(*changes[: self._outputs]) ** 2 - self._error) * share
                self._driven += (math.hypot(*changes[self._outputs :]) ** 2 - self._driven) * share
