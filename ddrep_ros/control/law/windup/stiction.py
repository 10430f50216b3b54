"""No hunting: at rest, the observer chases no error that it would only overshoot.

Against a joint that sticks, the estimate grows until the joint breaks free. If it then jumps past
its goal, the same begins on the other side, and never ends. Feedback alone has no such cycle
(Armstrong and Amin, "PID control in the presence of static friction", Automatica 32, 1996).
"""

from __future__ import annotations

import numpy as np

from ....arguments import Array
from ....specifications import STEADY

_MEMORY = 500  # samples over which an error at rest is forgotten
_GLANCE = STEADY // 2  # samples between two judgements
_STILL, _RINGING = 0.01, 0.25  # of the error: by how much it, or else its mean, may vary when stuck


class Stiction:
    """`estimate` takes the observer's place while the robot is stuck near its goal, or is None.

    Near is within twice what an output has lately erred on both sides, with the plan at rest. So a
    robot that comes to its goal from one side is brought all the way, and so is one under a load.
    Stuck means that the error stays as it is, or its mean does, on a link that rings. If it then
    changes by its own size, the robot was not stuck.
    """

    def __init__(self, scale: Array) -> None:
        self._scale = scale
        self.estimate: Array | None = None
        self._errors: list[Array] = []
        self.reset()

    def reset(self) -> None:
        self._extremes, self._stuck_at = np.zeros((2, len(self._scale))), 0 * self._scale
        self._release()

    def record(self, error: Array, speed: Array, estimate: Array) -> None:
        """Take y - plan, the plan's speed per sample, and the estimate that was used."""
        error, way = error / self._scale, STEADY * speed / self._scale
        if way.dot(way) > error.dot(error):
            self._release()
            return
        if self.estimate is None:
            faded = self._extremes * (1 - 1 / _MEMORY)
            self._extremes = np.maximum(faded, [error, -error])
        if np.abs(error).max() >= 2 * self._extremes.min(axis=0).max():
            self._release()
            return
        self._errors.append(error)
        if len(self._errors) % _GLANCE == 0:
            self._judge(np.array(self._errors), estimate)

    def _judge(self, errors: Array, estimate: Array) -> None:
        is_free, is_full = self.estimate is None, len(errors) == 2 * STEADY
        first, last = errors[:STEADY].mean(axis=0), errors[-STEADY:].mean(axis=0)
        if is_free and _is_within(errors[-_GLANCE:], errors[-1], _STILL):
            self.estimate, self._stuck_at, self._errors = estimate, errors[-1], []
        elif is_free and is_full and _is_within(first, last, _RINGING):
            self.estimate, self._stuck_at, self._errors = estimate, last, []
        elif not is_free and is_full and not _is_within(last, self._stuck_at, 1.0):
            self._release()
        elif is_full:
            del self._errors[:_GLANCE]

    def _release(self) -> None:
        self.estimate = None
        self._errors = []


def _is_within(errors: Array, centre: Array, share: float) -> bool:
    return bool(np.abs(errors - centre).max() < share * np.abs(centre).max())
