"""No hunting: at rest, the observer chases no error that it would only overshoot.

Against a joint that sticks, the estimate grows until the joint breaks free. If it then jumps past
its goal, the same begins on the other side, and never ends. Feedback alone has no such cycle
(Armstrong and Amin, "PID control in the presence of static friction", Automatica 32, 1996).
"""

from __future__ import annotations

import numpy as np

from ....arguments import Array
from ....specifications import STEADY

_STUCK = 0.02  # of its error: an output that varies by less, for half of STEADY, is stuck


class Stiction:
    """`estimate` takes the observer's place while the robot hunts, or is None.

    It hunts if an output has stuck on both sides of its goal, with the plan at rest. So a robot
    that comes to its goal from one side is brought all the way. The estimate then goes to its mean
    over that cycle, and stays until the plan moves or an error is twice what the cycle had.
    """

    def __init__(self, scale: Array) -> None:
        self._scale = scale
        self.reset()

    def reset(self) -> None:
        self.estimate: Array | None = None
        self._stuck_at = np.zeros((2, len(self._scale)))  # the latest errors, above and below
        self._errors: list[Array] = []
        self._mean, self._samples = 0 * self._scale, 0

    def record(self, error: Array, speed: Array, estimate: Array) -> None:
        """Take y - plan, the plan's speed per sample, and the estimate that was used."""
        error, way = error / self._scale, STEADY * speed / self._scale
        if way.dot(way) > error.dot(error):
            if self._errors or self._samples:
                self.reset()
        elif self.estimate is None:
            self._watch(error, estimate)
        elif np.abs(error).max() < 2 * self._stuck_at.max():
            self.estimate = self.estimate + (self._mean - self.estimate) / STEADY
        else:
            self.reset()

    def _watch(self, error: Array, estimate: Array) -> None:
        self._errors = [*self._errors[1 - STEADY // 2 :], error]
        if self._stuck_at.any():
            self._samples += 1
            self._mean = self._mean + (estimate - self._mean) / self._samples
        if len(self._errors) < STEADY // 2:
            return
        is_stuck = np.ptp(self._errors, axis=0) < _STUCK * np.abs(error)
        sides = np.array([error, -error]) * is_stuck
        self._stuck_at = np.where(sides > 0, sides, self._stuck_at)
        if self._stuck_at.min(axis=0).max() > np.abs(error).max() / 2:
            self.estimate = estimate
