"""Watching the design in charge: does the robot answer as predicted, and what holds it?"""

from __future__ import annotations

import numpy as np

from ...arguments import Array
from ...design.design import Design
from ...law.monitor import Monitor
from ...law.standstill import Standstill
from ...signals.limits import Limits, half_range
from .guard import Guard
from .runner import Replica

INNOVATION, MISMATCH = 3.0, 0.5  # above these, the robot is not its model: see `Monitor`
_LASTING = 0.3  # seconds over which the feedback's effort is averaged


class Supervision:
    """`effort` is the lasting part of the feedback's, from the samples that can be trusted."""

    def __init__(self, design: Design, limits: Limits, replica: Replica) -> None:
        model = design.model.for_control
        dither = np.array(design.shake or model.u_scale)
        self.monitor, self.standstill = Monitor(model, dither), Standstill(model, dither, limits)
        self.guard = Guard(design)
        self.monitor.recall(replica.past)
        # At rest, friction swallows small inputs, which reads as a change of gain of up to 1.
        self._mismatch = 1.0 if design.mechanics else MISMATCH
        self.effort: Array = replica.effort
        self.at_limit, self._leash = False, replica.pilot.leash
        self._share = min(design.dt / _LASTING, 0.5)
        low, high = limits.inputs(len(dither))
        margin = 0.01 * half_range(low, high, dither)
        self._low, self._high = low + margin, high - margin

    @property
    def is_unresponsive(self) -> bool:
        """The pilot tries once more after it finds the robot held."""
        return self.standstill.is_certain or self._leash.holds > 1

    @property
    def is_mismatched(self) -> bool:
        return self.monitor.innovation > INNOVATION or self.monitor.mismatch > self._mismatch

    def record(self, replica: Replica, u: Array, is_leashed: bool) -> None:
        pilot = replica.pilot
        self.monitor.record(replica.y.tolist(), pilot.input.tolist())
        self.at_limit = is_leashed or bool(((u <= self._low) | (u >= self._high)).any())
        self.standstill.record(replica.y, pilot.input, self.at_limit, self.monitor.cancelled)
        if replica.drove:
            self.guard.record(replica.effort, pilot.input - replica.effort)
        if not replica.drove:
            self.effort = replica.effort
        elif not (
            self.at_limit or self.standstill.is_straining or self.monitor.latest > INNOVATION
        ):
            self.effort = self.effort + self._share * (replica.effort - self.effort)
