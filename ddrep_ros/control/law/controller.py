"""The output-feedback controller, as it runs."""

from __future__ import annotations

from dataclasses import dataclass
from operator import add
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import Array, floats
from ...model.model import Model
from ...motion.limits import Limiter, Limits
from ...paper.arx import Arx
from ...runs import TURN, Trajectory
from .window import Window

if TYPE_CHECKING:
    import control


@dataclass(frozen=True, eq=False)
class ControlLaw:
    """u(t) - u0 = -K chi(t) + feedforward (reference - y0), and the weights that it is optimal for.

    `feedback` takes (y - y0, u - u0) to -K chi and, with integral action, the estimated bias.
    """

    feedback: Arx
    feedforward: Array
    Q: Array
    R: Array
    integral: Array


class Controller:
    """Steps a control law. Its state is the inputs as applied, so limits cannot wind it up."""

    def __init__(self, model: Model, law: ControlLaw, limits: Limits) -> None:
        self.model, self.law, self.limits = model, law, limits
        self._window = Window(law.feedback, model)
        self._limit = Limiter(limits, len(model.u0), model.dt)
        self._reference: list[float] | None = None
        self._offset: list[float] = model.u0.tolist()
        self.reset()

    def reset(self, past: Trajectory | None = None) -> None:
        """Continue from `past`, the run up to now. By default, from rest at the operating point."""
        if past is not None:
            self.model.check_past(past, self.model.lags)
        self._window.clear()
        self._applied: list[float] = self.model.u0.tolist()
        self._limit.record(self._applied, self._applied)
        if past is not None:
            for t in range(len(past)):
                self.record(past.y[t], past.u[t])
                if t < self.model.lags:  # errors of a window that is not yet full are no bias
                    self._window.forget()

    def step(self, y: ArrayLike, reference: ArrayLike | None = None) -> Array:
        """Take y(t) and give u(t). Without a reference, hold the operating point."""
        window = self._window
        if reference is not None or self._reference is not None:
            self._set_reference(reference)
        window.measure(y)
        self._applied = u = self._limit([*map(add, self._offset, window.evaluate())], self._applied)
        window.apply(u)
        return np.array(u)

    def record(self, y: ArrayLike, u: ArrayLike) -> None:
        """Take y(t) and the u(t) that was really applied, whoever chose it."""
        applied = floats(u, len(self._applied), "u")
        self._window.measure(y)
        self._window.evaluate()
        self._window.apply(applied)
        self._limit.record(applied, self._applied)
        self._applied = applied

    def _set_reference(self, reference: ArrayLike | None) -> None:
        model = self.model
        wanted = None if reference is None else floats(reference, len(model.y0), "reference")
        if wanted == self._reference:
            return
        shift = np.zeros(len(model.y0)) if wanted is None else wanted - model.y0
        for i in model.angles:
            shift[i] -= TURN * round(shift[i] / TURN)
        self._reference = wanted
        self._window.centre = (model.y0 + shift).tolist()
        self._offset = (model.u0 + self.law.feedforward @ shift).tolist()

    def to_control(self) -> control.StateSpace:
        """The unlimited controller from y to u about the operating point, sign included."""
        return as_control_system(self.law.feedback, len(self.model.u0), self.model.dt)

    def __repr__(self) -> str:
        return f"Controller({self.model!r})"


def as_control_system(feedback: Arx, m: int, dt: float) -> control.StateSpace:
    """Of a law from (y, u) whose first m signals are the command, when that is applied as it is."""
    import control

    a, p = feedback.a.copy(), feedback.inputs - m
    a[:, :, :m] += feedback.b[1:, :, p:]
    A, B, C, D = Arx(a, feedback.b[:, :, :p]).state_space()
    return control.ss(A, B, C[:m], D[:m], dt)
