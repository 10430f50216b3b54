"""Samples at a hard stop show the stop, and not the robot. An integrator would pass for a gain.

An output is at a stop if it stays at one end of its range for far longer than just inside it, while
a model of the other samples says that it should have gone on.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import DdrepError
from ...runs import Trajectory
from ...specifications import CLEAR, STEADY
from ..fit import fit
from .slew import rate_limits, slewed

_CROWDED = 5.0  # times as many samples as just inside. A sine has 2.4 times as many at its peak
_LONG = 0.03  # of the samples. Stiction holds a joint at its farthest point too, but only once
_NARROWEST = 0.002  # of the range
_LAGS = 4


class Stop(NamedTuple):
    output: int
    level: float
    samples: int


def without_stops(runs: list[Trajectory]) -> tuple[list[Trajectory], list[Stop]]:
    """The runs, split around the samples at a stop.

    A driver that limits its command's rate also arrives abruptly, and is not at a stop.
    """
    whole, stops = runs, []
    for i in range(runs[0].y.shape[1]):
        for side in (-1.0, 1.0):
            at_end = _at_end([side * run.y[:, i] for run in runs])
            if at_end and _is_pushed(runs, at_end, i, side):
                y = np.concatenate([run.y[at, i] for run, at in zip(runs, at_end, strict=True)])
                stops.append(Stop(i, float(np.median(y)), len(y)))
                runs = _pieces(runs, [~at for at in at_end])
    if stops and (steps := rate_limits(whole)).min() < np.inf:
        limited = [Trajectory(slewed(r.u, steps), r.y, r.dt, angles=r.angles) for r in whole]
        if _error(limited) < _error(runs):
            return whole, []
    return runs, stops


def _error(runs: list[Trajectory]) -> float:
    return float(np.linalg.slogdet(fit(runs, _LAGS).for_control.noise)[1])


def _at_end(signals: list[Array]) -> list[Array]:
    """For each signal, which samples are at the top of them all. Nothing if that is not crowded."""
    y = np.concatenate(signals)
    if len(y) < STEADY**2:
        return []
    noise = np.median(np.abs(np.diff(y, 2))) / (0.675 * np.sqrt(6))
    band = max(1.5 * CLEAR * noise, _NARROWEST * np.ptp(y))
    depth = (y.max() - y) / (band or 1.0)
    at_end, inside = np.sum(depth < 1), np.sum((depth >= 1) & (depth < 2))
    if at_end < max(_CROWDED * inside, _LONG * len(y)) or depth.max() < _CROWDED:
        return []
    return [y.max() - each < band for each in signals]


def _is_pushed(runs: list[Trajectory], at_end: list[Array], output: int, side: float) -> bool:
    free, held = _pieces(runs, [~at for at in at_end]), _pieces(runs, at_end)
    try:
        model = fit(free, _LAGS).for_control
    except DdrepError:  # too little is left to tell
        return False
    errors = np.concatenate([[], *(model.residuals(run)[:, output] for run in held)])
    spread = np.sqrt(model.noise[output, output])
    return len(errors) > STEADY and bool(
        -side * errors.mean() > spread / 2 + CLEAR * spread / np.sqrt(len(errors))
    )


def _pieces(runs: list[Trajectory], kept: list[Array]) -> list[Trajectory]:
    pieces = []
    for run, is_kept in zip(runs, kept, strict=True):
        edges = np.flatnonzero(np.diff(np.r_[False, is_kept, False])).reshape(-1, 2)
        pieces += [run[start:stop] for start, stop in edges if stop - start > _LAGS]
    return pieces
