"""Whether a robot still behaves like its model."""

from __future__ import annotations

import math
from collections.abc import Iterable
from operator import mul, sub

import numpy as np

from ...arguments import TINY, Array
from ...model.model import Model
from ...paper.arx import Arx
from ...runs import Trajectory
from ...specifications import LASTING, MUCH, STEADY
from .window import Window

_OUTLIER = 8.0  # the most that one sample counts, so that a single knock is soon forgotten
_DOUBT = 4.0  # standard errors
_FAINT = 0.05  # of the experiment's inputs: below it, friction and noise hide the gain
_SLACK = (0.05, 0.12)  # of the inputs' part: the least and the most
_APART = 0.1  # of the outputs' own errors: what any combination of them is expected to err by


class Monitor:
    """Predicts each output one step ahead, and reads two figures from the errors.

    `innovation` is their RMS over that expected: the experiment's, with some slack for large
    inputs.
    `mismatch` is the relative change of the robot's gain, less what chance explains: 0 for a true
    model, 1 for a robot that ignores its inputs, 2 for one whose gain has flipped. It is the
    errors' regression on the inputs' part in the prediction. Means are taken out first, so a steady
    load counts for neither.
    """

    def __init__(self, model: Model, dither: Array | None = None) -> None:
        """`dither` is the size of the experiment's fast input; by default, of all its input."""
        p, system = len(model.y0), model.equation
        # A simulator's outputs err in step, and any larger motion would stand out in a difference.
        floor = np.diag((1e-9 * model.y_scale) ** 2 + _APART**2 * np.diag(model.noise))
        whiten = np.linalg.inv(np.linalg.cholesky(model.noise + floor))
        errors = system.error_taps()
        driven = errors.copy()
        driven[:, :, :p] = 0.0
        b = np.concatenate([whiten @ errors, whiten @ driven], axis=1)
        self._model, self._equation = model, Arx(np.zeros((model.lags, 2 * p, 2 * p)), b)
        self._window = Window(self._equation, model)
        # Errors of timing grow with the inputs, so expect the experiment's share of them.
        effect = np.sum((whiten @ system.b * (model.u_scale if dither is None else dither)) ** 2)
        self._slack = float(np.clip(np.sqrt(p / max(effect, TINY)), *_SLACK))
        self._faint = _FAINT**2 * float(effect)
        self._outputs, self._lags = p, model.lags
        self._seen, self._means = 0, [0.0] * (2 * p)
        self._error = self._driven = self._cross = self._innovation = 0.0
        self.latest = 0.0  # the innovation of the last sample alone

    @property
    def innovation(self) -> float:
        return math.sqrt(self._innovation)

    @property
    def mismatch(self) -> float:
        if self._seen < self._lags + STEADY or self._driven <= self._faint:
            return 0.0
        change = self._cross / self._driven
        rest = max(self._error - change * self._cross, self._outputs) / self._outputs
        samples = min(self._seen - self._lags, LASTING)
        return max(abs(change) - _DOUBT * math.sqrt(rest / (samples * self._driven)), 0.0)

    @property
    def cancelled(self) -> float:
        """The share of the inputs' steady effect that does not arrive: 1 if the drives are off."""
        error, driven = self._means[: self._outputs], self._means[self._outputs :]
        return sum(map(mul, error, driven)) / max(sum(map(mul, driven, driven)), TINY)

    def over(self, run: Trajectory) -> tuple[Array, Array]:
        """The same two figures for each stretch of `LASTING` samples of a run, from sample N on.

        Where the inputs are too faint to show the gain, the mismatch is NaN.
        """
        model, p = self._model, self._outputs
        values = self._equation.forced(np.hstack([run.y - model.centre(run), run.u - model.u0]))
        running = Arx(np.eye(2 * p)[None] * (1 - 1 / STEADY), np.zeros((2, 2 * p, 0)))
        changes = np.diff(running.recurse(values / STEADY, values[:1]), axis=0) * STEADY
        starts = np.arange(0, max(len(changes) - LASTING // 2, 1), LASTING)
        samples = np.diff(np.r_[starts, len(changes)])

        def mean(rows: Array) -> Array:
            return np.asarray(np.add.reduceat(rows, starts) / samples)

        error, driven = changes[:, :p], changes[:, p:]
        size, effect = (error**2).sum(axis=1), (driven**2).sum(axis=1)
        innovation = np.sqrt(mean(np.minimum(size / (p + self._slack**2 * effect), _OUTLIER**2)))
        power, cross = mean(effect) + TINY, mean((error * driven).sum(axis=1))
        rest = np.maximum(mean(size) - cross**2 / power, p) / p
        mismatch = np.abs(cross) / power - _DOUBT * np.sqrt(rest / (samples * power))
        least = np.clip(p, self._faint, MUCH * self._faint / _FAINT**2)  # see `recall`
        return innovation, np.where(power > least, mismatch.clip(0), np.nan)

    def recall(self, past: Iterable[tuple[Array, Array]]) -> None:
        """Take the y and u from before the design drove.

        A robot at rest under feedback gets inputs that are made of its sensor's noise, and so go
        with the errors. They tell of its gain only if their part is larger than the noise.
        """
        for y, u in past:
            self.record(y.tolist(), u.tolist())
        if self._driven < self._outputs:
            self._driven = self._cross = 0.0

    def record(self, y: list[float], u: list[float]) -> None:
        """Take y(t) and the u(t) that was applied."""
        self._window.measure(y)
        values = self._window.evaluate()
        self._window.apply(u)
        self._seen += 1
        if (samples := self._seen - self._lags) > 0:
            changes, share = [*map(sub, values, self._means)], 1 / min(samples, STEADY)
            self._means = [m + share * c for m, c in zip(self._means, changes, strict=True)]
            if samples > 1:
                error, driven = changes[: self._outputs], changes[self._outputs :]
                share = 1 / min(samples - 1, LASTING)
                size, effect = sum(map(mul, error, error)), sum(map(mul, driven, driven))
                self._error += (size - self._error) * share
                self._cross += (sum(map(mul, error, driven)) - self._cross) * share
                self._driven += (effect - self._driven) * share
                ratio = min(size / (self._outputs + self._slack**2 * effect), _OUTLIER**2)
                self._innovation += (ratio - self._innovation) * share
                self.latest = math.sqrt(ratio)
