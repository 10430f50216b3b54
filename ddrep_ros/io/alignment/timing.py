"""Time as recordings have it: several clocks, resets, disorder, jitter and lost samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arguments import Array
from ..series import Series

_NEARBY = 7  # samples that stand for "just before" and "just after"
_STRETCH, _LOCAL = 200, 61  # samples that show a clock's period, and its phase
_UNEVEN = (0.02, 0.6)  # of a step: less does no harm, and more is a lost sample
_CLUSTERED = 0.35  # see `phase`


@dataclass(frozen=True, eq=False)
class Timeline:
    """A channel in order of `time`, which is the sender's clock if `stamped`.

    `received` is the recorder's clock for the same samples.
    """

    name: str
    values: Array
    time: Array
    received: Array
    stamped: bool
    resets: int = 0  # each has become one of the longest gaps

    @classmethod
    def of(cls, series: Series, span: float, notes: list[str]) -> Timeline:
        """`span` is the length of the whole recording, by which time moves on at a reset."""
        name, values = series.name, series.values
        received, resets = _without_resets(series.time, span)
        stamps = _usable_stamps(series, received, notes)
        time = received
        if stamps is not None:
            time, resets = _without_resets(stamps, float(np.ptp(stamps)))
        if resets:
            notes.append(f"The time jumps back {resets} time(s); each jump starts a new run.")
        if late := int(np.sum(np.diff(time) < 0)):
            notes.append(f"{name}: {late} sample(s) out of order were sorted.")
        order = np.argsort(time, kind="stable")
        order = order[np.r_[np.diff(time[order]) > 0, True]]
        if len(order) < len(time):
            notes.append(f"{name}: dropped {len(time) - len(order)} sample(s) of a repeated time.")
        received = np.sort(received[order])
        return cls(name, values[order], time[order], received, stamps is not None, resets)

    @property
    def offset(self) -> float:
        """How far the sender's clock is ahead of the recorder's."""
        return float(np.median(self.time - self.received))

    @property
    def steady_received(self) -> Array:
        """`received` without the jitter of the transport."""
        return np.sort(self.time + _running_median(self.received - self.time))


def _usable_stamps(series: Series, received: Array, notes: list[str]) -> Array | None:
    if series.stamp is None:
        return None
    zero, steps = series.stamp == 0, np.diff(series.stamp[series.stamp != 0])
    if zero.mean() > 0.5 or np.sum(steps > 0) < 0.45 * max(len(steps), 1):
        notes.append(f"{series.name}: its stamps do not advance, so the recorder's clock is used.")
        return None
    stamps = series.stamp.copy()
    if zero.any():
        stamps[zero] = extended(received[zero], np.sort(received[~zero]), np.sort(stamps[~zero]))
        notes.append(f"{series.name}: {zero.sum()} zero stamp(s) took the recorder's clock.")
    return stamps


def _without_resets(time: Array, span: float) -> tuple[Array, int]:
    """Move everything after a lasting jump back to well after what came before."""
    steps = np.diff(time)
    if not np.any(steps < 0) or np.mean(steps < 0) > 0.2:
        return time, 0
    far = 3 * _NEARBY * np.median(np.abs(steps))
    jumps = [
        i + 1
        for i in np.flatnonzero(steps < -far)
        if _NEARBY <= i < len(time) - _NEARBY
        and np.median(time[i + 1 :][:_NEARBY]) < np.median(time[: i + 1][-_NEARBY:]) - far / 2
    ]
    return time + 2 * span * np.searchsorted(jumps, np.arange(len(time)), "right"), len(jumps)


def _running_median(values: Array) -> Array:
    from scipy.ndimage import median_filter

    return np.asarray(median_filter(values, 2 * _NEARBY + 1, mode="nearest"))


def extended(x: Array, known_x: Array, known_y: Array) -> Array:
    """Linear interpolation, carried on beyond both ends at the mean slope."""
    slope = np.ptp(known_y) / np.ptp(known_x) if known_x[-1] > known_x[0] else 1.0
    beyond = x - np.clip(x, known_x[0], known_x[-1])
    return np.asarray(np.interp(x, known_x, known_y) + slope * beyond)


def period(time: Array) -> float:
    """The sample time, whatever the jitter, the bursts and the gaps."""
    reach = min(8, max((len(time) - 1) // 4, 1))
    steps = np.diff(time)
    dt, typical = float(np.median(time[reach:] - time[:-reach])) / reach, float(np.median(steps))
    if np.mean(np.abs(steps / typical - np.maximum(np.round(steps / typical), 1)) < 0.1) > 0.95:
        dt = typical  # a clean grid, however many of its samples are lost
    elif clock := _regular_clock(time, dt):
        return float(f"{clock:.7g}")
    for _ in range(2):
        counts = np.diff(slots(time, dt))
        near = counts <= max(np.median(counts), 3)
        dt = float(steps[near].sum() / counts[near].sum())
    return float(f"{dt:.7g}")


def _regular_clock(time: Array, guess: float) -> float | None:
    """The period near `guess` on which the times cluster, if they do: a periodogram's peak.

    A lost sample does not move that peak, and a late one only lowers it. Stretches of the record
    are judged apart, since a clock may drift or restart.
    """
    found, size = [], min(len(time), _STRETCH)
    for start in np.unique(np.linspace(0, len(time) - size, min(len(time) // size, 9)).astype(int)):
        part = (time[start : start + size] - time[start]) / guess
        rates = np.arange(0.85, 1.3, 0.1 / size)
        for finer in (0.1 / size, 0.0):
            tightness = np.abs(np.exp(2j * np.pi * np.outer(rates, part)).mean(axis=1))
            rates = rates[np.argmax(tightness)] + finer * np.linspace(-1, 1, 201)
        if tightness.max() > max(_CLUSTERED, 2.8 / np.sqrt(size)):
            found.append(guess / rates[0])
    return float(np.median(found)) if found else None


def true_period(time: Array, values: list[Array]) -> float | None:
    """The mean step, if the steps are uneven and the signals bear that out. Else None.

    After a longer step, a signal has moved farther only if the stamps are true. Jitter in
    transport leaves no such trace, and a lost sample is no uneven step.
    """
    steps = np.diff(time)
    usual = np.abs(steps / np.median(steps) - 1) < _UNEVEN[1]
    if usual.sum() < _LOCAL or steps[usual].std() < _UNEVEN[0] * steps[usual].mean():
        return None
    for changes in map(np.diff, values):
        rate = (changes[:-2] + changes[2:]) / (steps[:-2] + steps[2:])
        kept = usual[:-2] & usual[1:-1] & usual[2:] & np.isfinite(rate + changes[1:-1])
        by_time = (changes[1:-1] - rate * steps[1:-1])[kept]
        by_count = (changes[1:-1] - (changes[:-2] + changes[2:]) / 2)[kept]
        if by_time @ by_time < by_count @ by_count / 2:
            return float(f"{steps[usual].mean():.7g}")
    return None


def slots(time: Array, dt: float) -> Array:
    """Each sample's number on a grid of `dt`.

    Where a regular clock shows behind the jitter, each sample belongs to its nearest tick, or to
    an earlier one if it was delayed. Otherwise a long step is a loss only if the later samples
    stay late. If they catch up, it was a delay.
    """
    position, steps = (time - time[0]) / dt, np.diff(time) / dt
    count = np.arange(len(time))
    if len(time) > _LOCAL and np.mean(np.abs(steps - np.round(steps)) < 0.1) < 0.999:
        clock = np.convolve(np.exp(2j * np.pi * (position % 1)), np.ones(_LOCAL) / _LOCAL, "same")
        if np.median(np.abs(clock)) > _CLUSTERED:
            nearest = np.floor(position - np.unwrap(np.angle(clock)) / (2 * np.pi) + 0.55)
            lost = _lasting(nearest - count)
            return np.asarray(count + lost - lost[0], dtype=np.int64)
    long = np.flatnonzero(steps > 1.5)
    windows = sliding_window_view(np.pad(position - count, _NEARBY - 1, mode="edge"), _NEARBY)
    lasting = np.median(windows[long + _NEARBY], axis=1) - np.median(windows[long], axis=1)
    counts = np.ones(len(steps), dtype=np.int64)
    counts[long] += np.clip(np.round(np.minimum(lasting, steps[long] - 1)), 0, 1e12).astype(int)
    return np.concatenate([[0], np.cumsum(counts)])


def _lasting(lost: Array) -> Array:
    """The count of lost samples can only rise. One sample that says less was merely early."""
    steady = np.median(sliding_window_view(np.pad(lost, 2, mode="edge"), 5), axis=1)
    return np.minimum.accumulate(np.minimum(steady, 1e12)[::-1])[::-1]


def phase(positions: Array) -> tuple[float, float]:
    """Where in a period these positions cluster, from -0.5 to 0.5, and how tightly, from 0 to 1."""
    mean = np.exp(2j * np.pi * (positions % 1)).mean() if len(positions) >= 20 else 0j
    return float(np.angle(mean) / (2 * np.pi)), float(abs(mean))
