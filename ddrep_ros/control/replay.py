"""What a design makes of a run that it did not control."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array
from ..model.nonlinear.mechanics_fit import linear_input
from ..progress import PROGRESS
from ..runs import Runs, Trajectory
from ..specifications import INNOVATION, LASTING
from .design import Design
from .law.monitor import Monitor

_BLOCK = 1000  # samples between two words of progress


@dataclass(frozen=True, eq=False)
class Judgement:
    """Of a design's model on some runs. Samples count through all of them.

    `predicted` is y(t) from the past up to t - 1, and NaN until N samples of that exist.
    `since` is the sample from which the model no longer fits, or None if it does to the end.
    """

    predicted: Array
    since: int | None
    has_moved: bool  # enough to show the robot's gain


def judged(design: Design, runs: Runs) -> Judgement:
    """By the running robot's `Monitor`, a stretch at a time.

    What lasts is a change. So the model fits unless, from some stretch to the end, those that
    speak against it outnumber those that speak for it. A robot at rest says nothing.
    """
    model = design.model.for_control
    monitor, predicted = Monitor(model, np.array(design.shake)), []
    starts, votes, first = [np.zeros(0)], [np.zeros(0)], 0
    for run in runs:
        predicted.append(np.full_like(run.y, np.nan))
        if len(run) > model.lags + 2:
            linear = linear_run(design, run)
            predicted[-1][model.lags :] = run.y[model.lags :] - model.residuals(linear)
            innovation, mismatch = monitor.over(linear)
            is_against = (innovation > INNOVATION) | (mismatch > design.most_mismatch)
            votes.append(np.where(is_against, 1.0, -1.0 * np.isfinite(mismatch)))
            starts.append(first + LASTING * np.arange(len(innovation), dtype=float))
        first += len(run)
    every = np.concatenate(votes)
    lead = np.cumsum(every[::-1])  # of those against, from each stretch on; the last comes first
    since = None
    if every.any() and lead.max() >= min(2, np.count_nonzero(every)):
        since = int(np.concatenate(starts)[::-1][lead.argmax()])
    return Judgement(np.vstack(predicted), since, bool(every.any()))


def replay(design: Design, run: Trajectory, reference: ArrayLike | None) -> tuple[Array, Array]:
    """For each sample: what the pilot would have sent, and its estimate of the disturbance.

    The recorded inputs stay the ones applied, since the recorded outputs answered those.
    As in the nodes, the pilot watches until it knows the past, and then takes over from there.
    """
    command = np.full_like(run.u, np.nan)
    disturbance = np.zeros((len(run), run.u.shape[1] if design.observer_law else 0))
    if not (design.control_law or design.observer_law):
        return command, disturbance
    pilot = design.pilot() if design.control_law else None
    law = pilot or design.around_baseline()
    if pilot:
        pilot.reset(run[:1])
    for t in range(bool(pilot), len(run)):
        if t % _BLOCK == 0:
            PROGRESS.info("Replaying sample %d of %d", t, len(run))
        if pilot and t >= design.model.for_control.lags:
            wanted = np.subtract(*pilot.offer(reference)) + pilot.reaction(run.y[t])
            command[t] = pilot.limit(wanted.tolist(), run.u[t - 1].tolist())
        law.record(run.y[t], run.u[t])
        disturbance[t] = law.disturbance[: disturbance.shape[1]]
    return command, disturbance


def linear_run(design: Design, run: Trajectory) -> Trajectory:
    """The run with the input as the linear model takes it."""
    w = design.curves.effect(run.u) if design.curves else run.u
    if design.schedule:
        w = design.schedule.linear_input(
            Trajectory(w, run.y, run.dt, angles=run.angles), design.model.for_control
        )
    if design.mechanics:
        w = linear_input(Trajectory(w, run.y, run.dt, angles=()), design.mechanics)
    return Trajectory(w, run.y, run.dt, angles=run.angles)
