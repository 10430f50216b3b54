"""One uninterrupted run of an experiment."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import arguments
from .arguments import Array
from .errors import DdrepError

TURN = 2 * np.pi
_LEAST_TURN, _MOST_TURN = 0.9 * TURN, 1.001 * TURN  # of a reading that wraps, as it is sampled


class Trajectory:
    """Inputs `u` and outputs `y`, `(samples, channels)` each, sampled every `dt` seconds.

    `u[t]` is the command applied between `y[t]` and `y[t + 1]`. `angles` lists the outputs that
    wrap at a full turn, by index from 0; by default, those that are seen to wrap. They are
    stored unwrapped.
    """

    def __init__(
        self, u: ArrayLike, y: ArrayLike, dt: float, *, angles: Iterable[int] | None = None
    ) -> None:
        self.u = arguments.signal(u, "u")
        self.y = arguments.signal(y, "y")
        self.dt = arguments.positive(dt, "dt")
        if len(self.u) != len(self.y):
            raise DdrepError(
                f"u has {len(self.u)} samples and y has {len(self.y)}. "
                "Pass (samples, channels) arrays of the same length."
            )
        outputs = self.y.shape[1]
        if angles is None:
            angles = [i for i in range(outputs) if wraps(self.y[:, i])]
        self.angles = tuple(sorted({arguments.count(i, "angles", 0, outputs - 1) for i in angles}))
        for i in self.angles:
            self.y[:, i] = np.unwrap(self.y[:, i])

    def __len__(self) -> int:
        return len(self.u)

    def __getitem__(self, span: slice) -> Trajectory:
        """The samples in `span`, sharing this run's memory."""
        if not isinstance(span, slice) or span.step not in (None, 1):
            raise DdrepError("A Trajectory takes a plain slice of samples, such as run[100:200].")
        part = object.__new__(Trajectory)
        part.u, part.y, part.dt, part.angles = self.u[span], self.y[span], self.dt, self.angles
        return part

    def __repr__(self) -> str:
        return f"Trajectory(u={self.u.shape}, y={self.y.shape}, dt={self.dt:g})"


Runs = Sequence[Trajectory]


def wraps(values: Array) -> bool:
    """Whether a signal fills exactly one turn, and only ever jumps by a whole one."""
    low, high = values.min(), values.max()
    offset = min(abs(low), abs(low + np.pi))
    if not _LEAST_TURN < high - low <= _MOST_TURN or offset > TURN - _LEAST_TURN:
        return False
    steps = np.abs(np.diff(values))
    jumps = steps > np.pi
    if not jumps.any() or jumps.all():
        return False
    ordinary = steps[~jumps].max()
    gentle = ordinary < min(np.pi / 2, len(values) / 50)  # a few coarse samples do this by chance
    return bool(gentle and (TURN - steps[jumps]).max() <= 2 * ordinary)


def turns(y: Array, last: Array) -> Array:
    """For each output: the full turn by which it has just wrapped, with its sign, or else zero."""
    jump = y - last
    wrapped = (np.abs(jump) > _LEAST_TURN) & (np.abs(jump) <= _MOST_TURN) & (np.abs(y) <= TURN)
    return np.where(wrapped, TURN * np.sign(jump), 0.0)


def as_runs(runs: Trajectory | Iterable[Trajectory]) -> list[Trajectory]:
    """Check that the runs belong together, and put their angles on the same turn."""
    if isinstance(runs, Trajectory):
        runs = [runs]
    found = list(runs) if isinstance(runs, Iterable) else []
    if not found or not all(isinstance(run, Trajectory) and len(run) for run in found):
        raise DdrepError("Pass a Trajectory(u, y, dt) that holds samples, or a list of them.")
    first = found[0]
    for run in found:
        if (run.u.shape[1], run.y.shape[1]) != (first.u.shape[1], first.y.shape[1]):
            raise DdrepError(f"{first} and {run} differ in channels. Pass runs of one robot.")
        if abs(run.dt / first.dt - 1) > 0.02:
            raise DdrepError(f"{first} and {run} differ in dt. Resample them to one rate.")
    angles = sorted({i for run in found for i in run.angles})
    return [_on_turn_of(first, run, angles) for run in found] if angles else found


def _on_turn_of(first: Trajectory, run: Trajectory, angles: list[int]) -> Trajectory:
    y = run.y.copy()
    y[:, angles] += TURN * np.round((first.y[0, angles] - y[0, angles]) / TURN)
    return Trajectory(run.u, y, run.dt, angles=angles)


def window_count(runs: Runs, lags: int) -> int:
    """How many windows of `lags + 1` samples the runs hold. None spans two runs."""
    return sum(max(len(run) - lags, 0) for run in runs)


def windows_between(runs: Runs, lags: int, start: float, stop: float) -> list[Trajectory]:
    """The pieces that hold the windows from the fraction `start` of them all to `stop`."""
    total = window_count(runs, lags)
    low, high = round(start * total), round(stop * total)
    pieces = []
    for run in runs:
        windows = max(len(run) - lags, 0)
        if min(high, windows) > max(low, 0):
            pieces.append(run[max(low, 0) : min(high, windows) + lags])
        low, high = low - windows, high - windows
    return pieces
