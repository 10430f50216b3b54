"""What a design makes of a run that it did not control."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array
from ..model.nonlinear.mechanics_fit import linear_input
from ..runs import Trajectory
from .design import Design


@dataclass(frozen=True, eq=False)
class Replay:
    """One row per sample. What needs a past is NaN until N samples of it exist."""

    run: Trajectory
    predicted: Array  # y(t), from the past up to t - 1
    command: Array  # what the pilot would have sent, after what was really sent
    disturbance: Array  # no columns, for a design without an observer


def replay(design: Design, run: Trajectory, reference: ArrayLike | None = None) -> Replay:
    """The recorded inputs stay the ones applied, since the recorded outputs answered those.

    As in the nodes, the pilot watches until it knows the past, and then takes over from there.
    """
    model = design.model.for_control
    predicted, command = np.full_like(run.y, np.nan), np.full_like(run.u, np.nan)
    disturbance = np.zeros((len(run), run.u.shape[1] if design.observer_law else 0))
    if len(run) > max(model.lags, 2):
        predicted[model.lags :] = run.y[model.lags :] - model.residuals(linear_run(design, run))
    if not design.control_law:
        if design.observer_law:
            observer = design.around_baseline()
            for t in range(len(run)):
                observer.record(run.y[t], run.u[t])
                disturbance[t] = observer.disturbance
        return Replay(run, predicted, command, disturbance)
    pilot = design.pilot()
    pilot.reset(run[:1])
    for t in range(1, len(run)):
        if t >= model.lags:
            wanted = np.subtract(*pilot.offer(reference)) + pilot.reaction(run.y[t])
            command[t] = pilot.limit(wanted.tolist(), run.u[t - 1].tolist())
        pilot.record(run.y[t], run.u[t])
        disturbance[t] = pilot.disturbance[: disturbance.shape[1]]
    return Replay(run, predicted, command, disturbance)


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
