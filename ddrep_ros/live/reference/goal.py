"""A FollowJointTrajectory goal: its tolerances, and upstream's result codes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ...arguments import Array
from ...errors import DdrepError

SUCCESSFUL, INVALID_GOAL, PATH_TOLERANCE_VIOLATED, GOAL_TOLERANCE_VIOLATED = 0, -1, -4, -5

_QUANTITIES = ("position", "velocity", "acceleration")

Tolerance = tuple[str, float, float, float]  # a joint, and its three tolerances


def tolerances(given: Iterable[Tolerance], joints: list[str]) -> Array:
    """`(3, joints)`. Zero is the default and -1 lifts it, and the default is no limit."""
    table = np.full((3, len(joints)), np.inf)
    for name, *values in given:
        if name not in joints or not all(value >= 0 or value == -1 for value in values):
            raise DdrepError(
                f"It has the tolerances {values} for {name}. Give 0, -1 or more, for {joints}."
            )
        table[:, joints.index(name)] = [value if value > 0 else np.inf for value in values]
    return table


@dataclass(eq=False)
class Goal:
    """`grace` is the seconds past the end that it may take; 0 waits for ever.

    `report(desired, actual)` gets the feedback, and `finish(code, sentence)` the result, once.
    """

    joints: list[str]
    path: Array
    goal: Array
    grace: float
    report: Callable[[Array, Array], None]
    finish: Callable[[int, str], None]

    def judge(
        self, overtime: float, desired: Array, actual: Array, arrived: bool
    ) -> tuple[int, str] | None:
        """The result, if there is one yet. The states are `(3, joints)`.

        `overtime` counts from the last point, and `arrived` says that the plan has reached it.
        """
        self.report(desired, actual)
        error = np.abs(desired - actual)
        if overtime < 0:
            broken = self._broken(error, self.path)
            return (PATH_TOLERANCE_VIOLATED, f"On the path, {broken}.") if broken else None
        broken = self._broken(error, self.goal) if arrived else "the limits still hold it back"
        if not broken:
            return SUCCESSFUL, "The goal is reached."
        if 0 < self.grace < overtime:
            return GOAL_TOLERANCE_VIOLATED, f"{self.grace:g} s after the last point, {broken}."
        return None

    def _broken(self, error: Array, allowed: Array) -> str:
        for n, j in np.argwhere(error > allowed):
            return (
                f"the {_QUANTITIES[n]} of {self.joints[j]} is off by {error[n, j]:.3g}, where "
                f"{allowed[n, j]:g} is allowed"
            )
        return ""
