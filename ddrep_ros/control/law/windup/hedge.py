"""Model-recovery anti-windup, for a limit on the inputs' acceleration.

Such a limit delays a large command by more than any loop can bear. So what it withholds, d, is
made part of the plan: the model's response G d is added to the planned outputs. Planner and
feedback then act as if there were no limit, and a stable robot catches up as d dies out.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....arguments import Array
from ....errors import ControlError
from ....model.model import Model
from ....motion.limits import Limiter, Limits
from ....specifications import NEARLY_ALL, NEGLIGIBLE
from ..plan_law import State


class Hedge:
    """`withheld` is the latest d as the linear model takes it, and `response.y` the next G d."""

    def __init__(self, model: Model, limits: Limits) -> None:
        if np.abs(model.poles()).max() >= 1 - NEGLIGIBLE:
            raise ControlError(
                "input_acceleration suits only a robot that comes to rest under a steady command, "
                "and this one does not. Leave it out, and use input_rate."
            )
        m = len(model.u0)
        shared = Limits(*limits.inputs(m), input_acceleration=NEARLY_ALL * limits.accelerations(m))
        self._limit, self.response = Limiter(shared, m, model.dt), State(model.equation)
        self._range = limits.inputs(m)
        self.enter(model.u0, model.u0)

    def enter(self, u: Array, previous: Array) -> None:
        """Start from the last two commands of whatever drove the robot."""
        self.response.xi[:] = 0.0
        self.withheld, self._last = 0 * u, u.tolist()
        self._limit.record(self._last, previous.tolist())

    def step(self, wanted: Array, linear_input: Callable[[Array], Array]) -> None:
        """Take the whole command that is wanted."""
        self._last = self._limit(wanted.tolist(), self._last)
        self.withheld = linear_input(np.array(self._last)) - linear_input(wanted.clip(*self._range))
        self.response.advance(self.response.y, self.withheld)
