"""No wind-up: the plan never leads the robot by more than the robot can follow."""

from __future__ import annotations

import numpy as np

from ....arguments import TINY, Array
from ....model.model import Model
from ....motion.easing import ease
from ....motion.limits import Limits, half_range
from ....specifications import CLEAR, LITTLE, MOST_ERROR, MUCH, STEADY
from ..standstill import still_band
from ..tracker import extended

_STICTION = 3.0  # times the dry friction: from sliding one way to breaking free the other
_SOON = 5  # samples after the dead time, in which an effort shows as speed, or fades
_OWED = 25.0  # times its error: a way that the effort should have caused. A drive may store it all
_PAUSE = 30  # samples that planner and observer wait
_GLANCES = 7  # samples that may be skipped while it is slack


class Leash:
    """An output is held if it stands still under an effort that would send it off at top speed, or
    under a smaller one, beyond stiction, that should have carried it far by now.

    Then the plan starts anew from the robot, with the disturbance from before. A robot that only
    lags, as behind a drive's own saturation, may be carrying a load, so there the plan stays where
    it is. Either way, planner and observer pause, the observer until a held output has moved.
    Then the reference is approached at no more than the experiment's top speed.
    Everything is a deviation from the operating point.

    `holds` counts how often the same output was found held, and has not moved.
    """

    def __init__(
        self, model: Model, top_speed: Array, friction: Array, limits: Limits, ignored: list[int]
    ) -> None:
        p, self._soon = len(model.y0), round(model.dead_time / model.dt) + _SOON
        impulse = model.equation.impulse(self._soon + 1)
        self._speeds = np.take_along_axis(impulse, np.abs(impulse).argmax(axis=0)[None], 0)[0]
        self._speeds[ignored] = 0.0
        self._band, self._top_speed = still_band(model), top_speed
        # Friction that was not learned shows in the model's errors, and so in the band.
        self._sticking = _STICTION * np.maximum(np.abs(self._speeds) @ friction, self._band)
        self._half = half_range(*limits.inputs(len(model.u0)), model.u_scale)
        full = np.abs(self._speeds * self._half)
        least, most = np.outer((LITTLE, MUCH), full.max(axis=1) + TINY)
        self._bearable = np.maximum(top_speed, self._sticking).clip(least, most)
        self._lead = MOST_ERROR * half_range(*limits.outputs(p), np.full(p, np.inf)) + self._band
        self._lead[ignored] = np.inf
        self._alertness = 1 / np.r_[self._lead / 2, np.minimum(self._sticking, self._bearable)]
        self.reset()

    def reset(self) -> None:
        p, m = self._speeds.shape
        # For each output, from when it last moved: itself, the effort's effect, and the estimate.
        self._y, self._effect, self._before = np.full(p, np.inf), np.zeros(p), np.zeros((p, m))
        self._still, self._owed, self._last = np.zeros((3, p))
        self._estimate, self._excess = np.zeros((2, m))
        self._point: Array | None = None  # of the way back
        self._age, self._held, self.holds, self._skipped = STEADY, 0, 0, 0

    @property
    def is_pausing(self) -> bool:
        return self._age < 0 or self.holds > 0

    @property
    def is_taut(self) -> bool:
        return self._point is not None

    @property
    def disturbance(self) -> Array:
        """In place of the observer's, during a pause."""
        return np.asarray(
            self._estimate - self._excess * (1 - 1 / _SOON) ** (self._age + _PAUSE + 1)
        )

    def clear_of_noise(self, change: Array) -> Array:
        return np.asarray(change * (np.abs(change) > self._band))

    def is_slack(self, error: Array, effort: Array) -> bool:
        """Whether this sample may go without `record`: it could find nothing, and ran lately."""
        if self._skipped >= _GLANCES or self._point is not None or self.holds:
            return False
        strain = np.concatenate([error, self._speeds.dot(effort) - self._effect]) * self._alertness
        is_slack = bool(strain.dot(strain) < 1)
        self._skipped += is_slack
        return is_slack

    def record(
        self, y: Array, error: Array, speed: Array, effort: Array, estimate: Array, overloaded: bool
    ) -> bool:
        """Take y - plan, the plan's speed, and the feedback's effort. Gives whether it is held.

        So is an arm far from its plan whose feedback is `overloaded`, in its range or its rate.
        Its clipped joints would set it flailing.
        """
        samples, self._skipped = self._skipped + 1, 0
        step, self._last, self._age = (y - self._last) / samples, y, self._age + samples
        effect, moved = self._speeds.dot(effort), np.abs(y - self._y) > self._band
        size, is_fading = np.abs(error), self._age < -STEADY / 2
        self.holds *= not moved[self._held]
        self._y[moved], self._still = y[moved], (self._still + samples) * ~moved
        self._before[moved] = estimate if self._age > 0 else self._estimate
        self._effect = np.where(moved | is_fading, effect, self._effect)
        if overloaded and (size > self._lead).any():
            self._pause(y, estimate, 0 * effort)
            self._age = 0  # it may be carrying a load, so its observer goes on
            return True
        if is_fading or not (is_off := size > self._band).any():
            return False

        push = (
            (self._effect - effect)
            * np.sign(error)
            * is_off
            * (self._still >= self._soon / 2)
            * effort.any()
        )
        push *= push * self._still > CLEAR * self._band  # or else no motion could have shown yet
        self._owed = (self._owed + push) * (push > self._sticking)
        far = np.minimum(_OWED * np.maximum(size, self._band), self._lead)
        strain = np.maximum(push / self._bearable, self._owed / far)
        if strain.max() > 1:
            self._held, self.holds = int(strain.argmax()), self.holds + 1
            self._pause(y, self._before[self._held].copy(), effort + self._before[self._held])
            return True
        way = np.sign(speed.round(12))
        lags = (-error * way > self._lead) & (step * way >= 0) & ((speed - step) * way > 0)
        if self._age >= STEADY and lags.any():  # and neither is pushed away, nor catches up
            self._pause(y - error, estimate, 0 * effort)
        return False

    def paced(self, reference: Array, rows: int) -> Array:
        """These many rows of the way back, which merges into the reference.

        An output that has nearly caught up may go as fast as its reference, or it never would.
        """
        if self._point is None:
            return reference
        ahead = extended(reference, rows) if len(reference) > 1 else reference.repeat(rows, axis=0)
        k, gap = np.arange(rows)[:, None], self._point - ahead[0]
        if self._age > STEADY and (np.abs(gap) < self._band).all():
            self._point = None
            return reference
        own = np.abs(np.diff(ahead, axis=0, prepend=ahead[:1]))
        speed = np.maximum(self._top_speed, own * (np.abs(gap) < STEADY * self._top_speed))
        way = np.cumsum(ease((self._age + k) / STEADY / 2) * (k > 0) * speed, axis=0)
        merging = ahead + gap * np.exp(-k / STEADY)
        paced: Array = np.clip(merging, self._point - way, self._point + way)
        self._point = paced[1]
        return paced

    def _pause(self, point: Array, estimate: Array, excess: Array) -> None:
        self._point, self._estimate = point, estimate
        self._excess = excess / max(np.max(np.abs(excess) / self._half) / MUCH, 1.0)
        self._age, self._owed = -_PAUSE, 0 * point
