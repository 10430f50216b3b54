"""All that an assistant has learned, and its rules for what to believe."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import DdrepError
from ..model.nonlinear.body import Body
from .experiment import DITHERED
from .feedforward import Feedforward
from .inverse import Inverse
from .memory import Lesson, Memory
from .regressors import smooth

_FOLLOWS = 0.7  # of its set-points' spread: a joint that errs by more in the experiment is not led
_BOUND = (2.0, 0.1, 5.0)  # times the experiment's own; within those, this many radians or metres
_WORSE, _UNUSUAL = 1.25, 2.0  # of the last pass's error; of the last new motion's peak
_MISSED = 0.25  # of what the mechanics correct: a brisk motion is expected to keep that much
_PEAK = 5.0  # samples over which a peak of the error is taken
_NOTABLE_FACTOR = 1.1  # the factor by which a correction has helped or hurt
_FADE, _RETURN = 0.5, 0.25  # of the trust: the factor after it hurt, and what it gains by helping


class Outcome(NamedTuple):
    """A motion's RMS error, and as it would have been `uncorrected`, by the model."""

    error: float
    uncorrected: float
    not_learned: str = ""  # why, or nothing if it was


@dataclass(eq=False)
class Knowledge:
    """A correction is the feedforward and a motion's lesson, times the `trust`.

    Beyond the linear part it is at most `bound`, as an offset. An error is learned only if it is
    no surprise: a collision happens once, and a new tool every time. For a new motion, the measure
    is the peak error of the `last` new one, the `usual` one of the experiment, or a share of its
    correction. After a surprise, a motion goes back to the correction that last went well.
    """

    feedforward: Feedforward
    memory: Memory
    bound: Array
    usual: float
    trust: float = 1.0
    last: float = 0.0

    @classmethod
    def of(
        cls, dt: float, sent: Array, y: Array, efforts: Array | None, body: Body | None
    ) -> Knowledge:
        for j in np.flatnonzero((sent - y).std(axis=0) > _FOLLOWS * sent.std(axis=0)):
            raise DdrepError(
                f"Joint {j + 1} did not follow the experiment. Check that its controller is "
                "active, and that the measurements are in the joints' order."
            )
        dithered = int(DITHERED * len(y))
        inverse = Inverse.of(sent[:dithered], y[:dithered], dt)
        feedforward = Feedforward.of(dt, inverse, sent, y, efforts, body)
        needed = np.abs(sent - y - feedforward.linear(y)).max(axis=0)
        bound = np.clip(_BOUND[1], _BOUND[0] * needed, _BOUND[2] * needed)
        usual = _peak(feedforward.misfit(sent, 0 * y, y))
        return cls(feedforward, Memory([]), bound, usual)

    def correction(self, reference: Array) -> tuple[Array, Array]:
        """The set-points' offset, and the efforts."""
        lesson = self._lesson(reference)[0]
        return self.trust * (lesson.offset + lesson.extra), self.trust * lesson.forces

    def learn(self, reference: Array, sent: Array, forces: Array, y: Array) -> Outcome:
        feedforward, (lesson, earlier) = self.feedforward, self._lesson(reference)
        inverse, error = feedforward.inverse, reference - y
        applied = sent - reference + feedforward.offsets(forces)
        base = lesson.offset + feedforward.offsets(lesson.forces)
        uncorrected = error + inverse.effect(applied)
        outcome = Outcome(_rms(error), _rms(uncorrected))
        linear = feedforward.linear(reference)
        if (np.abs(uncorrected - inverse.effect(linear)) > self.bound).any():
            return outcome._replace(not_learned="the robot was stopped, or far off its path")

        in_full = uncorrected - inverse.effect(base + lesson.extra)  # had it been trusted wholly
        if earlier:
            is_surprise = _rms(in_full) > _WORSE * lesson.last
        else:
            expected = _MISSED * _peak(inverse.effect(base - linear))
            is_surprise = _peak(in_full) > _UNUSUAL * max(self.usual, self.last, expected)
            self.last = _peak(in_full)
        lesson.last = _rms(in_full)
        self.memory.keep(lesson, earlier)
        if is_surprise:
            lesson.go_back()
            usual = "in its last pass" if earlier else "usual, as in a collision"
            return outcome._replace(not_learned=f"it erred more than {usual}")

        if lesson.last > _NOTABLE_FACTOR * outcome.uncorrected:
            self.trust *= _FADE
        elif _NOTABLE_FACTOR * lesson.last < outcome.uncorrected:
            self.trust = min(self.trust + _RETURN, 1.0)
        lesson.learn(inverse, in_full, feedforward.stiction, self.bound)
        feedforward.refine(sent, forces, y)
        return outcome

    def _lesson(self, reference: Array) -> tuple[Lesson, Lesson | None]:
        """For this motion, and the stored one that it comes from."""
        feedforward = self.feedforward
        if found := self.memory.find(reference, feedforward.features.span):
            return found[0].timed_as(reference, found[1]), found[0]
        forces = feedforward.forces(reference)
        offset = feedforward.offsets(forces)
        share = self.bound / np.maximum(np.abs(offset).max(axis=0), self.bound)
        if feedforward.by_efforts:
            return Lesson.new(reference, 0 * offset, share * forces), None
        return Lesson.new(
            reference, feedforward.linear(reference) + share * offset, 0 * forces
        ), None


def _rms(error: Array) -> float:
    return float(np.sqrt(np.mean(error**2)))


def _peak(error: Array) -> float:
    return float(np.sqrt(smooth(np.mean(error**2, axis=1), _PEAK).max()))
