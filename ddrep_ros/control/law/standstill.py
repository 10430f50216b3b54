"""Whether a robot has stopped answering its commands, as in a protective stop."""

from __future__ import annotations

import numpy as np

from ...arguments import Array
from ...model.model import Model
from ...motion.limits import Limits, half_range
from ...specifications import CLEAR, LITTLE, MUCH, NEGLIGIBLE
from .plan_law import State

_EXPECTED = 10.0  # times the band of noise, by which the model says that it should have moved
_FROZEN, _OVERPOWERED = 0.15, 0.6  # seconds
_CANCELLED = 0.85  # see `Monitor.cancelled`


def still_band(model: Model) -> Array:
    """An output that stays within this has not moved."""
    return np.asarray(CLEAR * np.sqrt(np.abs(np.diag(model.noise))) + NEGLIGIBLE * model.y_scale)


class Standstill:
    """Two signs count.

    The robot is frozen: it stays put while a command changes by far more than broke its stiction
    in the experiment. Or it is limp: an input sits at its limit, and none of its effect arrives.

    Changes count from the command at the last motion, which is noisy. Over a long rest the model
    drifts by that noise, so the large change alone must also have had the time to show.
    """

    def __init__(self, model: Model, dither: Array, limits: Limits) -> None:
        half = half_range(*limits.inputs(len(dither)), model.u_scale)
        self._effort = np.clip(CLEAR * dither, LITTLE * half, MUCH * half)
        self._band = still_band(model)
        self._dt = model.dt
        self._since_moved, self._since_frozen = State(model.equation), State(model.equation)
        self._y, self._u = np.full(len(model.y0), np.inf), model.u0
        self._frozen = self._limp = 0
        self.is_straining = False  # the commands are rising, and nothing has moved yet

    @property
    def is_certain(self) -> bool:
        frozen = self._frozen >= max(_FROZEN / self._dt, 5) and self._is_overdue(self._since_frozen)
        return frozen or self._limp >= max(_OVERPOWERED / self._dt, 30)

    def record(self, y: Array, u: Array, saturated: bool, cancelled: float) -> None:
        self._limp = self._limp + 1 if saturated and cancelled > _CANCELLED else 0
        if (np.abs(y - self._y) > self._band).any():
            self._y, self._u, self._frozen, self.is_straining = y, u, 0, False
            self._since_moved.xi[:] = 0.0
            return
        change, overdue = u - self._u, self._is_overdue(self._since_moved)
        strain = float((np.abs(change) / self._effort).max())
        self.is_straining = overdue and strain > LITTLE
        self._frozen = self._frozen + 1 if overdue and (strain > 1 or saturated) else 0
        self._advance(self._since_moved, change)
        if self._frozen == 1:
            self._since_frozen.xi[:] = 0.0
        if self._frozen:
            self._advance(self._since_frozen, change)

    def _is_overdue(self, expected: State) -> bool:
        return bool((np.abs(expected.y) > _EXPECTED * self._band).any())

    def _advance(self, expected: State, change: Array) -> None:
        if not (np.abs(expected.y) > 100 * _EXPECTED * self._band).any():  # it may be unstable
            expected.advance(expected.y, change)
