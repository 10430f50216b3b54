"""No hunting: at rest, the observer chases no error that it would only overshoot.

Against a joint that sticks, the estimate grows until the joint breaks free. If it then jumps past
its goal, the same begins on the other side, and never ends. Feedback alone has no such cycle
(Armstrong and Amin, "PID control in the presence of static friction", Automatica 32, 1996).
"""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from ..specifications import CLEAR, LASTING, STEADY


class Stiction:
    """`estimate` takes the observer's place while the robot is stuck near its goal, or is None.

    Near is within twice what an output has lately erred on both sides, with the plan at rest. So a
    robot that comes to its goal from one side is brought all the way, and so is one under a load.
    Stuck means that an error's mean is larger than its ringing, and stays as it is.
    """

    def __init__(self, scale: Array) -> None:
        self._scale = scale
        self.estimate: Array | None = None
        self.reset()

    def reset(self) -> None:
        self._extremes, self._mean = np.zeros((2, len(self._scale))), 0 * self._scale
        self._release()

    def record(self, error: Array, speed: Array, estimate: Array) -> None:
        """Take y - plan, the plan's speed per sample, and the estimate that was used."""
        error, way = error / self._scale, STEADY * speed / self._scale
        if way.dot(way) > error.dot(error):
            self._release()
            return
        if self.estimate is None:
            faded = self._extremes * (1 - 1 / (CLEAR * LASTING))
            self._extremes = np.maximum(faded, [error, -error])
        if np.abs(error).max() >= 2 * self._extremes.min(axis=0).max():
            self._release()
            return
        self._errors.append(error)
        if len(self._errors) == 2 * STEADY:
            self._judge(np.array(self._errors), estimate)
            del self._errors[: STEADY // 2]

    def _judge(self, errors: Array, estimate: Array) -> None:
        first, mean = np.reshape(errors, (2, STEADY, -1)).mean(axis=1)
        if self.estimate is None:
            if np.abs(mean - first).max() < np.abs(mean).max() / 4:
                self.estimate, self._mean = estimate, mean
        elif np.abs(mean - self._mean).max() > np.abs(self._mean).max():
            self._release()

    def _release(self) -> None:
        self.estimate = None
        self._errors: list[Array] = []
