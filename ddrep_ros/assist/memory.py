"""Iterative learning on motions that come again: m <- Q (m + L g e), on top of a feedforward."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..arguments import TINY, Array
from ..model.nonlinear.regressors import smooth
from .inverse import Inverse, filtered

_SAME = 0.005  # of a joint's reach: a planner starts from the measured pose, never exactly anew
_ALIKE = 0.1  # of a motion's own size, if that is less
_MOST_MOTIONS, _MOST_ROWS = 64, 30_000
_LOYALTY = 200  # motions by which one that has come again outlasts one that has not
_GAINS, _DOWN, _UP = (0.1, 0.8), 0.5, 1.2  # g's range, and its factors where the error grew or fell
_LOCAL = 15.0  # samples over which that is judged
_WIDTHS, _WIDER = (0.35, 30.0), 1.5  # Q's range in samples, and its factor...
_GROWN = 1.1  # ...for a joint whose whole error has grown by this much
_STUCK = 0.35  # of the error that friction can hold: less is left alone at rest, lest it hunt
ROWS = ("offset", "forces", "extra", "proven", "gain", "errors")  # a lesson has them row by row


class Task(NamedTuple):
    """Beside its path, what makes a motion the same: see `Assistant`."""

    payload: float = 0.0
    is_absolute: bool = False


@dataclass(eq=False)
class Lesson:
    """One motion. `offset` and `forces` are its feedforward, and `extra` is m.

    `proven` is the m of the last pass that was learned, and `errors` that pass's local RMS.
    `last` is the whole RMS of the last pass, learned or not. `gain` is g, and `widths` are Q's.
    The feedforward is for a part of this `mass`, and the last pass weighed a `surplus` beyond it.
    """

    reference: Array
    offset: Array
    forces: Array
    extra: Array
    proven: Array
    gain: Array
    errors: Array
    widths: Array
    last: float = 0.0
    rank: int = 0  # the lowest is forgotten first
    task: Task = Task()  # noqa: RUF009
    mass: float = 0.0
    surplus: float = 0.0

    @classmethod
    def new(cls, reference: Array, offset: Array, forces: Array, task: Task, mass: float) -> Lesson:
        zeros, widths = np.zeros_like(offset), np.full(offset.shape[1], _WIDTHS[0])
        rows = reference, offset, forces, zeros, zeros, zeros + _GAINS[1], zeros + 1e9
        return cls(*rows, widths, task=task, mass=mass)

    def timed_as(self, reference: Array, shift: int) -> Lesson:
        """For the same motion with other rests at its ends."""
        rows = np.clip(np.arange(len(reference)) + shift, 0, len(self.reference) - 1)
        return replace(self, reference=reference, **{n: getattr(self, n)[rows] for n in ROWS})

    def go_back(self) -> None:
        """To the last m that went well. The step from there may be the cause, so g falls."""
        self.extra, self.gain = self.proven, np.maximum(_DOWN * self.gain, _GAINS[0])

    def give_way(self, kept: float) -> None:
        """To this share of the last correction that went well, or of the first."""
        self.go_back()
        self.offset, self.forces = kept * self.offset, kept * self.forces
        self.extra = self.proven = kept * self.proven

    def learn(self, inverse: Inverse, error: Array, stiction: Array, bound: Array) -> None:
        """Learn more slowly wherever the error has grown, and smooth more on such a joint."""
        errors = np.sqrt(smooth(error**2, _LOCAL))
        has_grown = np.linalg.norm(errors, axis=0) > _GROWN * np.linalg.norm(self.errors, axis=0)
        self.widths = np.clip(self.widths * np.where(has_grown, _WIDER, _WIDER**-0.5), *_WIDTHS)
        factors = smooth(np.where(errors > self.errors, _DOWN, _UP), 3.0)
        self.gain, self.errors = np.clip(factors * self.gain, *_GAINS), errors

        speed = np.abs(np.gradient(self.reference, axis=0))
        moves = smooth(1.0 * maximum_filter1d(speed > 1e-4 * speed.max(axis=0), 5, axis=0), 2.0)
        band = _STUCK * (1 - moves) * stiction
        step = filtered(inverse.backward, self.gain * (error - error.clip(-band, band)))
        columns = map(smooth, (self.extra + step).T, self.widths)
        self.proven, self.extra = self.extra, np.column_stack([*columns]).clip(-bound, bound)


@dataclass(eq=False)
class Memory:
    lessons: list[Lesson]
    motions: int = 0

    def find(self, reference: Array, reach: Array, task: Task) -> tuple[Lesson, int] | None:
        """The lesson of this motion, and by how many rows later that has it."""
        tolerance, (middle, span) = _SAME * reach, _landmark(reference)
        way = reference - reference[0]
        alike = np.minimum(tolerance, _ALIKE * np.abs(way / reach).max() * reach)
        alike = alike + np.abs(np.gradient(reference, axis=0))  # it may start between two rows
        for lesson in reversed(self.lessons):
            ends = np.abs(lesson.reference[[0, -1]] - reference[[0, -1]]) <= tolerance
            if (
                lesson.task != task
                or not ends.all()
                or abs((theirs := _landmark(lesson.reference))[1] - span) > 0.1 * span
            ):
                continue
            shift = round(theirs[0] - middle)
            rows = np.clip(np.arange(len(reference)) + shift, 0, len(lesson.reference) - 1)
            if (np.abs(lesson.reference[rows] - lesson.reference[0] - way) <= alike).all():
                return lesson, shift
        return None

    def keep(self, lesson: Lesson, earlier: Lesson | None) -> None:
        """In single precision, which is far finer than a lesson, and halves the file."""
        for name in ("reference", *ROWS):
            setattr(lesson, name, getattr(lesson, name).astype(np.float32).astype(float))
        self.motions += 1
        lesson.rank = self.motions + _LOYALTY * bool(earlier)
        others = sorted(
            (each for each in self.lessons if each is not earlier), key=lambda e: e.rank
        )
        rows = len(lesson.reference) + sum(len(each.reference) for each in others)
        while others and (rows > _MOST_ROWS or len(others) >= _MOST_MOTIONS):
            rows -= len(others.pop(0).reference)
        self.lessons = [*others, lesson] if rows <= _MOST_ROWS else self.lessons


def _landmark(reference: Array) -> tuple[float, float]:
    """The row about which the path's length is balanced, and that length."""
    steps = np.abs(np.diff(reference, axis=0)).sum(axis=1)
    return float(np.arange(len(steps)) @ steps / (steps.sum() + TINY)), float(steps.sum())
