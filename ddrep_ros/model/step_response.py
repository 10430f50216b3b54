"""The most common experiment of all: one step, or a few, from rest."""

from __future__ import annotations

import numpy as np

from ..runs import Runs, Trajectory

_MOST_STEPS = 6  # of any one input, in all the runs
_PLATEAU = 15  # samples per step, at the least
_REST = 40  # samples that a step needs before it, so that every lag sees it begin


def steps_in(runs: Runs) -> int:
    """How often the busiest input changes, if so seldom that this is a step test. Else 0."""
    changes = sum(np.count_nonzero(np.diff(run.u, axis=0), axis=0) for run in runs)
    steps = int(np.max(changes))
    return steps if steps <= min(_MOST_STEPS, sum(map(len, runs)) / _PLATEAU) else 0


def from_rest(run: Trajectory) -> Trajectory:
    """The run after enough rest. A short lead is taken to show how the robot had long stood."""
    changes = np.flatnonzero(np.diff(run.u, axis=0).any(axis=1))
    lead = changes[0] + 1 if len(changes) else _REST
    if lead >= _REST:
        return run
    u, y = (np.tile(each, (_REST - lead, 1)) for each in (run.u[0], run.y[: lead + 1].mean(axis=0)))
    return Trajectory(np.vstack([u, run.u]), np.vstack([y, run.y]), run.dt, angles=run.angles)
