"""The path comes before the timing: how much of a correction is sent, and how late.

A correction removes the robot's lag by acting ahead. With no time for that, or no room under a
limit, the whole corrected motion is delayed, by no more than the robot lags by itself. What still
does not fit is smoothed, and then scaled. Delay, smoothing and share are the same for all joints.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arguments import TINY, Array
from ..model.nonlinear.regressors import smooth
from ..motion.easing import ease
from ..specifications import LITTLE
from .inverse import REACH, Inverse
from .motion import Room, later
from .path import off_path

_WIDTHS = (0, 0.75, 1.25, 2, 4, 10)  # samples of smoothing that are tried in turn
_EDGE = 4  # samples in which a correction comes and goes, at an end where the motion rests
_NEAR = 1e-4  # of the reach: the model tells no smaller distances apart
_STILL = 1e-3  # of its whole way: a motion that has gone less far has not yet begun


class Correction(NamedTuple):
    """What is added to the set-points, and the efforts. `delay` is in samples."""

    offset: Array
    forces: Array
    delay: float = 0.0
    share: float = 1.0


def extended(reference: Array) -> Array:
    """With the rows that a correction looks at beyond each end: at rest, or going on as it is."""
    return np.vstack([_before(reference), reference, _before(reference[::-1])[::-1]])


def fitted(
    reference: Array, full: Correction, inverse: Inverse, room: Room, reach: Array, felt: Array
) -> Correction:
    """Of the `full` correction of the `extended` reference: what to send, for its own rows.

    `felt` is all of that correction as an offset, its forces included.
    """
    rows = slice(REACH, -REACH)
    lag = _lead(reference / reach, full.offset / reach)
    soonest = max(lag - _notice(reference[rows] / reach), 0.0)
    first = next(_candidates(reference, full, room, soonest))
    if first.share == 1 and not soonest:
        return first

    def foreseen(correction: Correction) -> Array:
        """Its error by the model, in units of the reach."""
        forces = correction.share * later(felt - full.offset, correction.delay)[rows]
        return np.asarray(inverse.effect(correction.offset + forces - felt[rows]) / reach)

    path, none = reference / reach, Correction(0 * first.offset, 0 * first.forces, lag, 0.0)
    allowed = off_path(path[rows] + foreseen(none), path).max() + _NEAR
    delays = dict.fromkeys([soonest, lag] if soonest < lag / 2 else [soonest])
    tried = [each for delay in delays for each in _candidates(reference, full, room, delay)]
    tried = [each for each in tried if each.share > LITTLE]
    for correction in sorted(tried, key=lambda each: float(np.mean(foreseen(each) ** 2))):
        if off_path(path[rows] + foreseen(correction), path).max() <= allowed:
            return correction
    return none


def _candidates(
    reference: Array, full: Correction, room: Room, delay: float
) -> Iterator[Correction]:
    """With this delay: ever smoother, until one fits whole."""
    rows = slice(REACH, -REACH)
    offset = later(reference + full.offset, delay) - reference
    forces = _edged(reference[rows], later(full.forces, delay), 0)
    for width in _WIDTHS:
        added = _edged(reference[rows], smooth(offset, width) if width else offset, width)
        share = room.share(added)
        yield Correction(share * added, share * forces, delay, share)
        if share == 1:
            return


def _edged(reference: Array, signal: Array, width: float) -> Array:
    """The reference's own rows of it. At an end where that rests, it has its value at rest."""
    edged = signal[REACH:-REACH]
    fade = 1 - ease(np.arange(len(edged)) / (_EDGE * (1 + width)))[:, None]
    if not _is_moving(reference):
        edged = edged + fade * (signal[0] - edged)
    if not _is_moving(reference[::-1]):
        edged = edged + fade[::-1] * (signal[-1] - edged)
    return np.asarray(edged)


def _lead(reference: Array, offset: Array) -> float:
    """By how many samples the offset puts the set-points ahead, on the joint that lags most."""
    speed = np.gradient(reference, axis=0)
    moving = offset - np.linspace(offset[0], offset[-1], len(offset)) * ~speed[[0, -1]].any()
    power = np.sum(speed**2, axis=0)
    leads = np.sum(moving * speed, axis=0) / (power + TINY)
    return float(np.max(leads, initial=0.0, where=power > LITTLE**2 * power.max()))


def _notice(reference: Array) -> float:
    """The samples before it begins. One that is under way has had all the time."""
    gone = np.abs(reference - reference[0]).max(axis=1)
    if _is_moving(reference) or not gone.any():
        return np.inf
    return float(np.argmax(gone > _STILL * gone.max()) - 1)


def _is_moving(reference: Array) -> bool:
    """At its first row. From rest, the second step is at least three times the first."""
    first, second = np.linalg.norm(np.diff(reference[:3], axis=0), axis=1)
    return bool(2 * first > second)


def _before(reference: Array) -> Array:
    time = np.arange(-REACH, 0)[:, None] * _is_moving(reference)
    step, bend = reference[1] - reference[0], np.diff(reference[:3], 2, axis=0)[0]
    return np.asarray(reference[0] + time * step + time * (time - 1) / 2 * bend)
