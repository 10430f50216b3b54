"""One uninterrupted run of an experiment."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from . import arguments
from .arguments import Array
from .errors import DdrepError
from .specifications import FOLLOWING, LITTLE, NEGLIGIBLE, STEADY

_COMPARED, _APART = 5000, 3  # samples in which a copy is looked for, and by which it may be late
TURN = 2 * np.pi
SAME_RATE = 1.02  # the ratio of two sample times that count as one
_LEAST_TURN, _MOST_TURN = 0.9 * TURN, 1.001 * TURN  # of a reading that wraps, as it is sampled


class Trajectory:
    """Inputs `u` and outputs `y`, `(samples, channels)` each, sampled every `dt` seconds.

    `u[t]` is the command applied between `y[t]` and `y[t + 1]`. `angles` lists the outputs that
    wrap at a full turn, by index from 0; by default, those that are seen to wrap. They are
    stored unwrapped. `inputs` and `outputs` name the channels; by default, u1, u2, ... and y1, ...
    """

    def __init__(
        self,
        u: ArrayLike,
        y: ArrayLike,
        dt: float,
        *,
        angles: Iterable[int] | None = None,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
    ) -> None:
        self.u = arguments.signal(u, "u")
        self.y = arguments.signal(y, "y")
        self.dt = arguments.positive(dt, "dt")
        if len(self.u) != len(self.y):
            raise DdrepError(
                f"u has {len(self.u)} samples and y has {len(self.y)}. "
                "Pass (samples, channels) arrays of the same length."
            )
        m, p = self.u.shape[1], self.y.shape[1]
        self.inputs, self.outputs = channel_names(inputs, m, "u"), channel_names(outputs, p, "y")
        if angles is None:
            angles = [i for i in range(p) if wraps(self.y[:, i])]
        self.angles = tuple(sorted({arguments.count(i, "angles", 0, p - 1) for i in angles}))
        for i in self.angles:
            self.y[:, i] = np.unwrap(self.y[:, i])

    def __len__(self) -> int:
        return len(self.u)

    def __getitem__(self, span: slice) -> Trajectory:
        """The samples in `span`, sharing this run's memory."""
        if not isinstance(span, slice) or span.step not in (None, 1):
            raise DdrepError("A Trajectory takes a plain slice of samples, such as run[100:200].")
        part = copy(self)
        part.u, part.y = self.u[span], self.y[span]
        return part

    def __repr__(self) -> str:
        return f"Trajectory(u={self.u.shape}, y={self.y.shape}, dt={self.dt:g})"


Runs = Sequence[Trajectory]


def channel_names(given: Sequence[str] | None, size: int, letter: str) -> list[str]:
    if given is None:
        return [f"{letter}{i + 1}" for i in range(size)]
    if isinstance(given, str) or len(given) != size:
        raise DdrepError(f"The names {given!r} do not match {letter}. Give a list of {size}.")
    return [str(name) for name in given]


def follows(runs: Runs) -> bool:
    """Whether each input is a set-point for its own output, as on a servo."""
    u, y = np.vstack([run.u for run in runs]), np.vstack([run.y for run in runs])
    return u.shape == y.shape and bool(((u - y).std(axis=0) < FOLLOWING * u.std(axis=0)).all())


def copied_channels(runs: Runs) -> list[tuple[int, int]]:
    """Each input and output that are one signal, at most a few samples apart."""
    run, found = max(runs, key=len)[:_COMPARED], []
    for i, j in np.ndindex(run.u.shape[1], run.y.shape[1]):
        changes = np.flatnonzero(np.diff(run.u[:-_APART, i])) + 1
        later = run.y[changes[:, None] + np.arange(_APART), j]
        is_same = np.isclose(later, run.u[changes, i, None], rtol=NEGLIGIBLE, atol=0)
        if len(changes) > STEADY and is_same.mean(axis=0).max() > 1 - LITTLE:
            found.append((i, j))
    return found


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
        if not 1 / SAME_RATE <= run.dt / first.dt <= SAME_RATE:
            raise DdrepError(f"{first} and {run} differ in dt. Resample them to one rate.")
    angles = sorted({i for run in found for i in run.angles})
    return [_on_turn_of(first, run, angles) for run in found] if angles else found


def _on_turn_of(first: Trajectory, run: Trajectory, angles: list[int]) -> Trajectory:
    y = run.y.copy()
    y[:, angles] += TURN * np.round((first.y[0, angles] - y[0, angles]) / TURN)
    return Trajectory(run.u, y, run.dt, angles=angles, inputs=run.inputs, outputs=run.outputs)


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
