"""The second part of a trial after an experiment: across the reach, beside what the robot had."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ...arguments import Array
from ...control.design import Design
from ...motion.easing import ease, ease_duration
from ...motion.smoothing import smoothed
from ...specifications import MOST_ERROR, STEADY
from ..config.joints import EFFORT
from ..gate import Shared
from ..reference.generator import OWN_SHARE
from ..state_machine import FAILED, PASSED, Found

_SHARE = 0.7  # of the experiment's reach, of the way to a bound, and of its top speed
_REST = 25  # samples at each end of a move


class Crossing:
    """To one corner of the region about the experiment's `home`, to the opposite one, and back.

    What the robot had is not run again. Its error is read from the commands that the motion took:
    a starter would have had to stretch that far for them, and a reference that is sent straight to
    a position or a velocity would have been off by as much as they lead the robot.
    """

    def __init__(self, shared: Shared, design: Design, home: Array, start: Array) -> None:
        self._shared, settings, joints = shared, shared.settings, shared.joints
        reach, (low, high) = np.array(settings["excitation.reach"]), joints.bounds
        corner = _SHARE * np.minimum(reach, np.minimum(home - low, high - home))
        corner *= (-1) ** np.arange(len(home))
        corner *= np.isin(range(len(home)), design.tracked or range(len(home)))
        speed = _SHARE * design.planner.top_speed
        acceleration = OWN_SHARE * design.limits.accelerations(len(design.inputs)).min()
        legs = []
        for begin, end in pairwise([start, home + corner, home - corner, start]):
            samples = max(ease_duration(end - begin, speed, acceleration * design.dt**2).max(), 1)
            legs.append(begin + np.outer(ease(np.arange(samples + _REST) / samples), end - begin))
        self.rows, self._moves = np.vstack(legs), corner != 0
        self._allowed = np.where(self._moves, MOST_ERROR * (high - low) / 2, np.inf)
        self._y: list[Array] = []
        self._u: list[list[float]] = []
        self.paths: list[list[list[float]]] = []  # once it is done: see `Tried`

    @property
    def left(self) -> int:
        return len(self.rows) - len(self._y)

    def record(self, y: Array, u: list[float]) -> Found | None:
        """Gives the verdict, once there is one."""
        self._y.append(y)
        self._u.append(u)
        recent = slice(max(len(self._y) - STEADY, 0), len(self._y))
        error = np.abs(np.mean(self._y[recent] - self.rows[recent], axis=0))
        for i in np.flatnonzero(error > self._allowed):
            name = self._shared.settings["outputs"][i]
            return Found(FAILED, f"{name} is {error[i]:.2g} off its path. Retune, with less reach")
        return None if self.left else self._verdict()

    def _verdict(self) -> Found:
        y, u, settings = np.array(self._y), np.array(self._u), self._shared.settings
        pairs = [(i, j) for i, j in self._pairs() if self._moves[j]]
        before = np.full_like(y, np.nan)
        self.paths = [self.rows.tolist(), y.tolist()]
        if not pairs:
            ours = _rms((y - self.rows)[:, self._moves])
            return Found(
                PASSED, f"The design is running. Across the reach, it erred by {ours:.2g}."
            )
        (inputs, outputs), kp = map(list, zip(*pairs, strict=True)), settings.gains[0]
        lead = (u - u[0])[:, inputs] - (y - y[0])[:, outputs] * self._is_direct(inputs)
        lag = lead / np.where(self._is_direct(inputs), 1 + kp[inputs], kp[inputs])
        before[:, outputs] = self.rows[:, outputs] - lag
        self.paths.append(before.tolist())
        had, ours = _rms(lag), _rms((y - self.rows)[:, outputs])
        figures = f"{ours:.2g} across the reach, and the robot had about {had:.2g}"
        if ours < had:
            return Found(PASSED, f"The design is running. It erred by {figures}.")
        remedy = "To use it all the same, launch control with its design.json"
        return Found(FAILED, f"the design is no better. It erred by {figures}. {remedy}")

    def _pairs(self) -> list[tuple[int, int]]:
        """Each input with its output, where the robot had something to follow a motion with."""
        joints, kp = self._shared.joints, self._shared.settings.gains[0]
        pairs = ((i, joints.shown_by.get(i, i)) for i in range(min(len(kp), len(self._moves))))
        return [(i, j) for i, j in pairs if kp[i] or self._is_direct([i])[0]]

    def _is_direct(self, inputs: list[int]) -> Array:
        """Whether an input is a set-point for its output."""
        joints = self._shared.joints
        same = [joints.commands[i] == joints.measures[i] not in ("", EFFORT) for i in inputs]
        return np.asarray(np.array(same) | np.isin(inputs, [*joints.shown_by]))


def _rms(error: Array) -> float:
    return float(np.sqrt(np.mean(smoothed(error, STEADY) ** 2)))
