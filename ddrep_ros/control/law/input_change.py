"""The change of input that makes a robot linear: curves(u) = offset(y, v) + T(y) w."""

from __future__ import annotations

import numpy as np

from ...arguments import Array
from ...model.model import Model
from ...model.nonlinear.drive import Curves, Schedule
from ...model.nonlinear.mechanics import Mechanics
from ...model.nonlinear.rigid import RigidMechanics
from ...motion.limits import Limits


class InputChange:
    """Between the command u and the linear model's input w, where it was last moved to."""

    def __init__(
        self,
        model: Model,
        curves: Curves | None,
        frames: Mechanics | RigidMechanics | Schedule | None,
        limits: Limits,
    ) -> None:
        m = len(model.u0)
        self._curves, self._frames, self._scale = curves, frames, model.u_scale
        self._range, self._step = np.array(limits.inputs(m)), limits.rates(m) * model.dt
        self._offset, self.T = np.zeros(m), np.eye(m)

    def move_to(self, y: Array, speed: Array) -> None:
        if self._frames:
            self._offset, self.T = self._frames.at(y, speed)

    def linear(self, u: Array) -> Array:
        effect = self._curves.effect(u) if self._curves else u
        return np.linalg.solve(self.T, effect - self._offset) if self._frames else effect

    def command(self, w: Array) -> Array:
        effect: Array = self._offset + self.T.dot(w)
        return self._curves.command(effect) if self._curves else effect

    def room(self, u: Array) -> Array:
        """Two rows: by how much each w alone may fall and rise before u is at a limit."""
        ends = self._range
        if self._curves:
            ends, u = self._curves.effect(ends), self._curves.effect(u)
        return np.asarray((ends - u) / self.T.diagonal())

    def step(self, u: Array) -> Array:
        """By how much each w may change in one sample, near u."""
        step = self._step
        if self._curves:
            step = step * self._curves.slope(u, np.minimum(step, self._scale))
        return np.asarray(step / self.T.diagonal())
