"""A FollowJointTrajectory goal: its tolerances, and upstream's result codes."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import DdrepError
from ..config.joints import Joints

SUCCESSFUL, INVALID_GOAL, PATH_TOLERANCE_VIOLATED, GOAL_TOLERANCE_VIOLATED = 0, -1, -4, -5

# MoveIt sends no tolerances, and starts its next motion only from within 0.01 of the last goal.
TOLERANCE, GRACE = 0.01, 1.0  # radians or metres, and seconds

_SMOOTHING = 4  # samples over which measured velocities are differenced
_QUANTITIES = ("position", "velocity", "acceleration")

Tolerance = tuple[str, float, float, float]  # a joint, and its three tolerances


def tolerances(given: Iterable[Tolerance], joints: list[str], default: float = np.inf) -> Array:
    """`(3, joints)`. Zero keeps the default, which only positions have, and -1 lifts it."""
    table = np.full((3, len(joints)), np.inf)
    table[0] = default
    for name, *values in given:
        if name not in joints or not all(value >= 0 or value == -1 for value in values):
            raise DdrepError(
                f"It has the tolerances {values} for {name}. Give 0, -1 or more, for {joints}."
            )
        for n, value in enumerate(values):
            if value:
                table[n, joints.index(name)] = value if value > 0 else np.inf
    return table


class GoalFeedback(NamedTuple):
    """The states are `(3, joints)`: positions, velocities and accelerations."""

    goal: Goal
    desired: Array
    actual: Array


class Result(NamedTuple):
    goal: Goal
    code: int
    sentence: str


@dataclass(eq=False)
class Goal:
    """`grace` is the seconds past the end that it may take; 0 is the default.

    `request` is the goal as it came, for a controller that judges it by itself.
    """

    joints: list[str]
    path: Array
    goal: Array
    grace: float
    request: Any = None

    def judge(self, state: GoalFeedback, overtime: float, at_rest: float) -> Result | None:
        """The result, if there is one yet.

        `overtime` counts from the last point, and `at_rest` from when the plan came to rest after
        it. A plan that the limits have slowed is given its time, unless the goal has a `grace`.
        """
        error = np.abs(state.desired - state.actual)
        if overtime < 0:
            broken = self._broken(error, self.path)
            return (
                Result(self, PATH_TOLERANCE_VIOLATED, f"On the path, {broken}.") if broken else None
            )
        broken = self._broken(error, self.goal) if at_rest > 0 else "the limits still hold it back"
        if not broken:
            return Result(self, SUCCESSFUL, "The goal is reached.")
        if overtime > self.grace > 0 or (not self.grace and at_rest > GRACE):
            late = f"{overtime:.2g} s after the last point, {broken}."
            return Result(self, GOAL_TOLERANCE_VIOLATED, late)
        return None

    def _broken(self, error: Array, allowed: Array) -> str:
        for n, j in np.argwhere(error > allowed):
            return (
                f"the {_QUANTITIES[n]} of {self.joints[j]} is off by {error[n, j]:.3g}, where "
                f"{allowed[n, j]:g} is allowed"
            )
        return ""


class Judge:
    """Holds the `goal` in force against the measurements, and sends its feedback and its result."""

    def __init__(self, joints: Joints, send: Callable[[GoalFeedback | Result], None]) -> None:
        self.goal: Goal | None = None
        self._joints, self._send, self._at_rest = joints, send, 0.0
        self._recent: deque[Array] = deque(maxlen=2 * _SMOOTHING + 1)

    def record(self, y: Array) -> None:
        self._recent.append(y)

    def abort(self, why: str) -> None:
        self._end(Result(self.goal, INVALID_GOAL, why) if self.goal else None)

    def cancel(self, goal: Goal) -> bool:
        """Whether it was the one in force."""
        return bool(
            self._end(Result(goal, SUCCESSFUL, "Cancelled.") if goal is self.goal else None)
        )

    def judge(
        self, desired: Array, overtime: float, dt: float, is_still: bool = True
    ) -> Result | None:
        """`is_still` says that the plan has come to rest."""
        if self.goal is None or len(self._recent) <= 2 * _SMOOTHING:
            return None
        old, middle, new = (self._recent[k * _SMOOTHING] for k in range(3))
        span, by_joint = _SMOOTHING * dt, self._joints.by_joint
        curve = (new - 2 * middle + old) / span**2
        position, velocity = by_joint(new, (new - middle) / span + curve * span / 2)
        position += self._joints.nearest_turn(position, desired[0])
        state = GoalFeedback(
            self.goal, desired, np.array([position, velocity, by_joint(curve, curve)[0]])
        )
        self._send(state)
        self._at_rest = (self._at_rest + dt) * (is_still and overtime >= 0)
        return self._end(self.goal.judge(state, overtime, self._at_rest))

    def _end(self, result: Result | None) -> Result | None:
        if result:
            self._send(result)
            self.goal = None
        return result
