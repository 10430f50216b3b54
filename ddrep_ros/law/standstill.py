"""Whether a robot has stopped answering its commands, as in a protective stop."""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from ..model.model import Model
from ..signals.limits import Limits, half_range
from ..specifications import CLEAR, LITTLE, MUCH, NEGLIGIBLE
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
    """

    def __init__(self, model: Model, dither: Array, limits: Limits) -> None:
        half = half_range(*limits.inputs(len(dither)), model.u_scale)
        self._effort = np.clip(CLEAR * dither, LITTLE * half, MUCH * half)
        self._band = still_band(model)
        self._dt, self._expected = model.dt, State(model.equation)
        self._y, self._u = np.full(len(model.y0), np.inf), model.u0
        self._frozen = self._limp = 0
        self.is_straining = False  # the commands are rising, and nothing has moved yet

    @property
    def is_certain(self) -> bool:
        frozen = self._frozen >= max(_FROZEN / self._dt, 5)
        return frozen or self._limp >= max(_OVERPOWERED / self._dt, 30)

    def record(self, y: Array, u: Array, saturated: bool, cancelled: float) -> None:
        self._limp = self._limp + 1 if saturated and cancelled > _CANCELLED else 0
        if (np.abs(y - self._y) > self._band).any():
            self._y, self._u, self._frozen, self.is_straining = y, u, 0, False
            self._expected.xi[:] = 0.0
            return
        expected, strain = self._expected.y, float((np.abs(u - self._u) / self._effort).max())
        overdue = bool((np.abs(expected) > _EXPECTED * self._band).any())
        self.is_straining = overdue and strain > LITTLE
        self._frozen = self._frozen + 1 if overdue and (strain > 1 or saturated) else 0
        if not (np.abs(expected) > 100 * _EXPECTED * self._band).any():  # it may be unstable
            self._expected.advance(expected, u - self._u)
