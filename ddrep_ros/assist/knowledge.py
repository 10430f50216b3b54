"""All that an assistant has learned, and its rules for what to believe."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arguments import TINY, Array
from ..errors import DdrepError
from ..model.nonlinear.body import Body
from ..specifications import LITTLE
from . import timing
from .experiment import DITHERED, played_speed
from .feedforward import Feedforward
from .inverse import REACH, Inverse
from .memory import Lesson, Memory
from .motion import Room, later
from .path import off_path
from .regressors import smooth
from .timing import Correction

HURT = "the correction did harm, and gives way"
_FOLLOWS = 0.7  # of its set-points' spread: a joint that errs by more in the experiment is not led
_BOUND = (2.0, 0.25, 5.0)  # times the experiment's own; within those, this share of its reach
_WORSE, _UNUSUAL = 1.25, 2.0  # of the last pass's error; of the last new motion's peak
_MISSED = 0.25  # of what is corrected: a brisk motion is expected to keep that much
_PEAK = 5.0  # samples over which a peak of the error is taken
_NOTABLE_FACTOR = 1.1  # the factor by which a correction has helped or hurt
_KEPT = (0.05, 0.5)  # of a correction that hurt: the least and the most
_OURS = 3.0  # times a correction's effect: a larger error has another cause
_RETURN = 0.25  # the most that the trust gains by one motion


class Outcome(NamedTuple):
    """A motion's RMS error, and its largest distance from the path.

    Each is also given as it would have been `uncorrected`, by the model.
    """

    error: float
    uncorrected: float
    not_learned: str = ""  # why, or nothing if it was
    off_path: float = np.nan
    uncorrected_off_path: float = np.nan


@dataclass(eq=False)
class Knowledge:
    """A new motion's correction is the feedforward, times the `trust`. Then it has a lesson.

    Beyond the linear part it is at most `bound`, as an offset. What lasts is a change: a collision
    happens once, and a new tool every time. So a surprise is learned only when it comes again, and
    until then a correction that hurts gives way. A new motion surprises by the measure of the
    `last` new one, the `usual` error of the experiment, or a share of its own correction.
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
        if (speed := played_speed(sent, y)) != 1:
            raise DdrepError(
                f"The controller played the experiment at {speed:.1%} of its speed. Set the speed "
                "slider to 100%, and run it again."
            )
        for j in np.flatnonzero((sent - y).std(axis=0) > _FOLLOWS * sent.std(axis=0)):
            raise DdrepError(
                f"Joint {j + 1} did not follow the experiment. Check that its controller is "
                "active, and that the measurements are in the joints' order."
            )
        dithered = int(DITHERED * len(y))
        inverse = Inverse.of(sent[:dithered], y[:dithered], dt)
        feedforward = Feedforward.of(dt, inverse, sent, y, efforts, body)
        needed = np.abs(sent - y - feedforward.linear(y)).max(axis=0)
        least, share, most = _BOUND
        bound = np.clip(share * feedforward.features.span, least * needed, most * needed)
        usual = _peak(feedforward.misfit(sent, 0 * y, y))
        return cls(feedforward, Memory([]), bound, usual)

    def correction(self, reference: Array, room: Room) -> Correction:
        feedforward, reference = self.feedforward, timing.extended(reference)
        lesson = self._lesson(reference)[0]
        full = Correction(lesson.offset + lesson.extra, lesson.forces)
        felt = full.offset + feedforward.offsets(full.forces)
        return timing.fitted(
            reference, full, feedforward.inverse, room, feedforward.features.span, felt
        )

    def bare(self, reference: Array, sent: Array, forces: Array, y: Array) -> Array:
        """Where the robot would have been without the correction, by the model."""
        applied = sent - reference + self.feedforward.offsets(forces)
        return np.asarray(y - self.feedforward.inverse.effect(applied))

    def learn(
        self, reference: Array, sent: Array, forces: Array, y: Array, delay: float
    ) -> Outcome:
        """`delay` is the samples by which the robot was meant to be late."""
        feedforward, whole = self.feedforward, timing.extended(reference)
        inverse, (lesson, earlier) = feedforward.inverse, self._lesson(whole)
        bare = self.bare(reference, sent, forces, y)
        distances = [float(off_path(each, reference).max()) for each in (y, bare)]
        outcome = Outcome(
            _rms(reference - y), _rms(reference - bare), "", distances[0], distances[1]
        )

        base, linear = lesson.offset + feedforward.offsets(lesson.forces), feedforward.linear(whole)
        meant = later(whole + base + lesson.extra, delay)[REACH:-REACH]
        flown = later(whole, delay)[REACH:-REACH] - bare - inverse.effect(meant - reference)
        # The error that all of the correction would have left, at the time that it belongs to.
        in_full = later(np.pad(flown, ((REACH, REACH), (0, 0)), "edge"), -delay)
        bound = self.bound + _BOUND[0] * np.abs(linear).max(axis=0)
        if (np.abs(in_full[-1]) > bound).any():
            return outcome._replace(not_learned="the robot did not arrive")

        if earlier:
            is_surprise = _rms(flown) > _WORSE * lesson.last
        else:
            expected = _MISSED * _peak(inverse.effect(base)[REACH:-REACH])
            is_surprise = _peak(flown) > _UNUSUAL * max(self.usual, self.last, expected)
            self.last = _peak(flown)
        lesson.last = _rms(flown)
        needed, done = (later(whole, delay)[REACH:-REACH] - bare).ravel(), (y - bare).ravel()
        best = needed @ done / (done @ done + TINY)  # times what was sent
        is_our_doing = _rms(flown) < _OURS * _rms(done)
        if is_our_doing and _has_hurt(outcome, self.usual + LITTLE * np.abs(done).max()):
            lesson.last = max(lesson.last, outcome.uncorrected)
            lesson.give_way(kept := float(np.clip(best, *_KEPT)))
            self.trust = max(kept * self.trust, _KEPT[0])
            outcome = outcome._replace(not_learned=HURT)
        elif is_surprise:
            lesson.go_back()
            usual = "in its last pass" if earlier else "usual, as in a collision"
            outcome = outcome._replace(not_learned=f"it erred more than {usual}")
        else:
            lesson.learn(inverse, in_full, feedforward.stiction, bound)
            feedforward.refine(sent, forces, y)
            if not earlier:
                self.trust = float(np.clip(best * self.trust, self.trust, self.trust + _RETURN))
                self.trust = min(self.trust, 1.0)
        self.memory.keep(lesson, earlier)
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
            return Lesson.new(reference, 0 * offset, self.trust * share * forces), None
        offset = feedforward.linear(reference) + share * offset
        return Lesson.new(reference, self.trust * offset, 0 * forces), None


def _has_hurt(outcome: Outcome, doubt: float) -> bool:
    """Whether the robot erred more than bare: in time, or beyond `doubt` from the path."""
    is_farther = outcome.off_path > _UNUSUAL * outcome.uncorrected_off_path + doubt
    return is_farther or outcome.error > _NOTABLE_FACTOR * outcome.uncorrected


def _rms(error: Array) -> float:
    return float(np.sqrt(np.mean(error**2)))


def _peak(error: Array) -> float:
    return float(np.sqrt(smooth(np.mean(error**2, axis=1), _PEAK).max()))
