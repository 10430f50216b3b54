"""An assistant's trial: one new motion, once as it is and once corrected."""

from __future__ import annotations

import numpy as np

from ...arguments import Array
from ...assist.assistant import Assistant
from ...assist.experiment import pace, room
from ...assist.motion import Motion, velocities_of
from ...motion.easing import ease
from ...report.page import Comparison
from ..state_machine import FAILED, PASSED, Found

_HERTZ = (0.3, 0.5)  # of the first joint's sine, and of the last one's
_SHORTEST, _REST = 4.0, 0.5  # seconds: of the sines, and before and after them
_SHARE = 0.6  # of the experiment's room, speed and acceleration
_BETTER = 1.1  # times: less of a gain may be chance


class Proof:
    """Sines about where the robot stands. The experiment has only moves from rest to rest."""

    def __init__(self, assistant: Assistant, start: Array, reach: Array, seconds: float) -> None:
        seconds, omega = max(seconds, _SHORTEST), 2 * np.pi * np.linspace(*_HERTZ, len(start))
        time = np.arange(-_REST, seconds + _REST, assistant.dt)[:, None]
        low, high = room(assistant.limits, start, reach)
        speed, acceleration = pace(assistant.limits, reach)
        size = _SHARE * np.min([-low, high, speed / omega, acceleration / omega**2], axis=0)
        envelope = ease(3 * time / seconds) * ease(3 * (1 - time / seconds))
        corrected = assistant.correct(start + size * envelope * np.sin(omega * time))
        rows = corrected.reference
        self._motions = [
            Motion(rows, rows, velocities_of(rows, assistant.dt), None),
            assistant.held_by_set_points(corrected),
        ]
        self._paths: list[Array] = []
        self._names = assistant.joints or [f"joint {i + 1}" for i in range(len(start))]
        self._dt = assistant.dt

    @property
    def motion(self) -> Motion | None:
        """The one that is due."""
        return next(iter(self._motions[len(self._paths) :]), None)

    def record(self, positions: Array | None) -> None:
        self._paths.append(np.nan * self._motions[0].reference if positions is None else positions)

    @property
    def comparison(self) -> Comparison:
        """Once both have been flown."""
        (before, after), reference = self._paths, self._motions[0].reference
        alone = "under its controller alone"
        return Comparison(self._names, self._dt, reference, after, "assisted", before, alone)

    @property
    def verdict(self) -> Found | None:
        if self.motion:
            return None
        verdict = f"in its proof the robot {self.comparison.verdict}"
        if self.comparison.gain > _BETTER:
            return Found(PASSED, f"The assistant is kept: {verdict}.")
        return Found(FAILED, f"the assistant is no better than the controller alone: {verdict}")
