"""All that an assistant has learned, and its rules for what to believe."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arguments import MAX_MAGNITUDE, TINY, Array
from ..errors import DdrepError
from ..model.nonlinear.body import Body
from ..model.nonlinear.regressors import smooth
from ..specifications import FOLLOWING, LITTLE
from . import timing
from .experiment import DITHERED, played_speed
from .feedforward import Feedforward, Pass
from .inverse import REACH, Inverse
from .memory import Lesson, Memory, Task
from .motion import Room, later
from .part import Part, agree, surplus_in
from .path import off_path
from .timing import Correction

HURT = "the correction did harm, and gives way"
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
    part: Part
    trust: float = 1.0
    last: float = 0.0

    @classmethod
    def of_experiment(
        cls, dt: float, flown: Pass, efforts: Array | None, takes_efforts: bool, body: Body | None
    ) -> Knowledge:
        sent, y = flown.sent, flown.y
        if (speed := played_speed(sent, y)) != 1:
            raise DdrepError(
                f"The controller played the experiment at {speed:.1%} of its speed. Set the speed "
                "slider to 100%, and run it again."
            )
        for j in np.flatnonzero((sent - y).std(axis=0) > FOLLOWING * sent.std(axis=0)):
            raise DdrepError(
                f"Joint {j + 1} did not follow the experiment. Check that its controller is "
                "active, and that the measurements are in the joints' order."
            )
        dithered = int(DITHERED * len(y))
        inverse = Inverse.of(sent[:dithered], y[:dithered], dt)
        return cls.of(Feedforward.of(dt, inverse, flown, efforts, takes_efforts, body), [flown])

    @classmethod
    def of(cls, feedforward: Feedforward, passes: Sequence[Pass]) -> Knowledge:
        """`passes` are those that the feedforward was fitted to."""
        offsets = np.vstack([each.sent - each.y - feedforward.linear(each.y) for each in passes])
        needed, (least, share, most) = np.abs(offsets).max(axis=0), _BOUND
        bound = np.clip(share * feedforward.features.span, least * needed, most * needed)
        usual, arm = max(_peak(feedforward.misfit(each)) for each in passes), feedforward.arm
        return cls(feedforward, Memory([]), bound, usual, Part.of(arm, passes[0].y))

    def correction(self, reference: Array, task: Task, room: Room) -> Correction:
        feedforward, reference = self.feedforward, timing.extended(reference)
        lesson, _, aim = self._lesson(reference, task)
        full = Correction(aim + lesson.offset + lesson.extra, lesson.forces)
        felt = full.offset + feedforward.offsets(full.forces)
        return timing.fitted(
            reference, full, feedforward.inverse, room, feedforward.features.span, felt
        )

    def bare(self, reference: Array, flown: Pass) -> Array:
        """Where the robot would have been without the correction, by the model."""
        applied = flown.sent - reference + self.feedforward.offsets(flown.forces)
        return np.asarray(flown.y - self.feedforward.inverse.effect(applied))

    def learn(
        self, reference: Array, task: Task, flown: Pass, efforts: Array | None, delay: float
    ) -> Outcome:
        """`delay` is the samples by which the robot was meant to be late."""
        feedforward, whole, y = self.feedforward, timing.extended(reference), flown.y
        inverse, (lesson, earlier, aim) = feedforward.inverse, self._lesson(whole, task)
        flown, goal = flown._replace(mass=lesson.mass), reference + aim[REACH:-REACH]
        bare = self.bare(reference, flown)
        distances = [float(off_path(each, goal).max()) for each in (y, bare)]
        outcome = Outcome(_rms(goal - y), _rms(goal - bare), "", distances[0], distances[1])

        base, linear = lesson.offset + feedforward.offsets(lesson.forces), feedforward.linear(whole)
        meant = later(whole + aim + base + lesson.extra, delay)[REACH:-REACH]
        needed, done = later(whole + aim, delay)[REACH:-REACH] - bare, y - bare
        left = needed - inverse.effect(meant - reference)
        # The error that all of the correction would have left, at the time that it belongs to.
        in_full = later(np.pad(left, ((REACH, REACH), (0, 0)), "edge"), -delay)
        bound = self.bound + _BOUND[0] * np.abs(linear).max(axis=0)
        if (np.abs(in_full[-1]) > bound).any():
            return outcome._replace(not_learned="the robot did not arrive")
        if surplus := self._weigh(task, flown, efforts):
            return outcome._replace(not_learned=self._reweighed(lesson, earlier, surplus))

        if earlier:
            is_surprise = _rms(left) > _WORSE * lesson.last
        else:
            withheld = 1 / max(self.trust, _KEPT[0]) - 1
            expected = (_MISSED + withheld) * _peak(inverse.effect(base)[REACH:-REACH])
            is_surprise = _peak(left) > _UNUSUAL * max(self.usual, self.last, expected)
            self.last = _peak(left)
        lesson.last, lesson.surplus = _rms(left), 0.0
        best = np.vdot(needed, done) / (np.vdot(done, done) + TINY)  # times what was sent
        is_our_doing = _rms(left) < _OURS * _rms(done)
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
            if feedforward.bearing.any() or not task.payload:  # or it would be the empty arm's
                feedforward.refine(flown)
            if not earlier:
                self.trust = float(np.clip(best * self.trust, self.trust, self.trust + _RETURN))
                self.trust = min(self.trust, 1.0)
        self.memory.keep(lesson, earlier)
        return outcome

    def _weigh(self, task: Task, flown: Pass, efforts: Array | None) -> float:
        """By how much the part was clearly heavier than thought, or 0."""
        feedforward, arm = self.feedforward, self.feedforward.arm
        if arm and arm.motors is not None and efforts is not None:
            surplus = surplus_in(
                *arm.unexplained(feedforward.features, flown.y, efforts, flown.mass)
            )
        elif feedforward.bearing.any():
            errors, heavier = (
                feedforward.misfit(flown._replace(mass=flown.mass + each)) / (self.usual + TINY)
                for each in (0.0, 1.0)
            )
            surplus = surplus_in(errors, errors - heavier)
        else:
            return 0.0
        self.part.record(task.payload, flown.mass + surplus)
        return surplus

    def _reweighed(self, lesson: Lesson, earlier: Lesson | None, surplus: float) -> str:
        """Gives why the pass is not learned, or nothing if its surplus has been seen before."""
        reference, task, mass = lesson.reference, lesson.task, lesson.mass
        if agree(surplus, lesson.surplus) or agree(surplus, self.part.mass(task.payload) - mass):
            aim = self._aim(reference, task, mass + surplus)
            lesson, why = self._new_lesson(reference, aim, task, mass + surplus), ""
        else:
            lesson.surplus = surplus
            why = f"the part was {'heavier' if surplus > 0 else 'lighter'} than expected"
        lesson.last = lesson.last or MAX_MAGNITUDE / 2  # no pass has been learned to compare with
        self.memory.keep(lesson, earlier)
        return why

    def _lesson(self, reference: Array, task: Task) -> tuple[Lesson, Lesson | None, Array]:
        """For this motion, the stored one that it comes from, and the `Arm`'s aim."""
        if found := self.memory.find(reference, self.feedforward.features.span, task):
            aim = self._aim(reference, task, found[0].mass)
            return found[0].timed_as(reference, found[1]), found[0], aim
        mass = self.part.mass(task.payload)
        aim = self._aim(reference, task, mass)
        return self._new_lesson(reference, aim, task, mass), None, aim

    def _aim(self, reference: Array, task: Task, mass: float) -> Array:
        """A twist is bounded as any offset is, whatever mass is told."""
        arm = self.feedforward.arm
        aim = arm.aim(reference, mass, task.is_absolute) if arm else 0 * reference
        return np.asarray(aim * self._share(aim, _BOUND[1] * self.feedforward.features.span).min())

    def _new_lesson(self, reference: Array, aim: Array, task: Task, mass: float) -> Lesson:
        feedforward = self.feedforward
        forces = feedforward.forces(reference, aim, mass)
        offset = feedforward.offsets(forces)
        share = self._share(offset, self.bound)
        if feedforward.by_efforts:
            return Lesson.new(reference, 0 * offset, self.trust * share * forces, task, mass)
        offset = feedforward.linear(reference + aim) + share * offset
        return Lesson.new(reference, self.trust * offset, 0 * forces, task, mass)

    @staticmethod
    def _share(offset: Array, bound: Array) -> Array:
        return np.asarray(bound / np.maximum(np.abs(offset).max(axis=0), bound))


def _has_hurt(outcome: Outcome, doubt: float) -> bool:
    """Whether the robot erred more than bare: in time, or beyond `doubt` from the path."""
    is_farther = outcome.off_path > _UNUSUAL * outcome.uncorrected_off_path + doubt
    return is_farther or outcome.error > _NOTABLE_FACTOR * outcome.uncorrected


def _rms(error: Array) -> float:
    return float(np.sqrt(np.mean(error**2)))


def _peak(error: Array) -> float:
    return float(np.sqrt(smooth(np.mean(error**2, axis=1), _PEAK).max()))
