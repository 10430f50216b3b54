"""An assistant's trial: one new motion, once as it is and once corrected."""

from __future__ import annotations

import numpy as np

from ...arguments import Array
from ...assist.assistant import Assistant
from ...assist.experiment import pace, room
from ...assist.motion import Motion
from ...motion.easing import ease
from ...report.page import Comparison
from ..state_machine import FAILED, PASSED, Found

_HERTZ = (0.3, 0.5)  # of the first joint's sine, and of the last one's
_SHORTEST, _REST = 4.0, 0.5  # seconds: of the sines, and before and after them
_SHARE = 0.6  # of the experiment's room, speed and acceleration
_BETTER = 0.9  # of the error without it: less of a gain may be chance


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
        self._motions = [
            Motion(corrected.reference, corrected.reference, 0 * time, None),
            corrected,
        ]
        self._paths: list[Array] = []
        self._names = assistant.joints or [f"joint {i + 1}" for i in range(len(start))]
        self._dt = assistant.dt

    @property
    def motion(self) -> Motion | None:
        """The one that is due."""
        return next(iter(self._motions[len(self._paths) :]), None)

    def record(self, positions: Array) -> None:
        self._paths.append(positions)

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
        errors = np.array(self._paths) - self._motions[0].reference
        plain, corrected = np.sqrt(np.nanmean(errors**2, axis=(1, 2)))
        change = f"{1e3 * plain:.3g} → {1e3 * corrected:.3g} mrad"
        if corrected < _BETTER * plain:
            return Found(PASSED, f"The assistant is kept. On a new motion: {change}.")
        return Found(FAILED, f"the assistant is no better than the controller alone, {change}")
