"""Watching the design in charge: does the robot answer as predicted, and what holds it?"""

from __future__ import annotations

import numpy as np

from ...arguments import Array
from ...control.design import Design
from ...control.law.monitor import Monitor
from ...control.law.standstill import Standstill
from ...motion.limits import Limits, half_range
from ...specifications import INNOVATION
from .followers import Follower
from .guard import Guard

_LASTING = 0.3  # seconds over which the feedback's effort is averaged


class Supervision:
    """`effort` is the lasting part of the feedback's, from the samples that can be trusted."""

    def __init__(self, design: Design, limits: Limits, follower: Follower) -> None:
        model = design.model.for_control
        dither = np.array(design.shake)
        self.monitor, self.standstill = Monitor(model, dither), Standstill(model, dither, limits)
        self.guard = Guard(design)
        self.monitor.recall(follower.past)
        self._mismatch = design.most_mismatch
        self.effort: Array = follower.effort
        self.at_limit, self._leash = False, follower.pilot and follower.pilot.leash
        self._share = min(design.dt / _LASTING, 0.5)
        low, high = limits.inputs(len(dither))
        margin = 0.01 * half_range(low, high, dither)
        self._low, self._high = low + margin, high - margin

    @property
    def is_unresponsive(self) -> bool:
        """The pilot tries once more after it finds the robot held."""
        return self.standstill.is_certain or bool(self._leash and self._leash.holds > 1)

    @property
    def is_mismatched(self) -> bool:
        return self.monitor.innovation > INNOVATION or self.monitor.mismatch > self._mismatch

    def record(self, follower: Follower, u: Array, is_leashed: bool) -> None:
        w = follower.law.input
        self.monitor.record(follower.y.tolist(), w.tolist())
        self.at_limit = is_leashed or bool(((u <= self._low) | (u >= self._high)).any())
        self.standstill.record(follower.y, w, self.at_limit, self.monitor.cancelled)
        if follower.drove:
            self.guard.record(follower.effort, w - follower.effort)
        if not follower.drove:
            self.effort = follower.effort
        elif not (
            self.at_limit or self.standstill.is_straining or self.monitor.latest > INNOVATION
        ):
            self.effort = self.effort + self._share * (follower.effort - self.effort)
