"""What a design makes of a run that it did not control."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array
from ..signals.limiter import Limiter
from ..signals.trajectory import Trajectory
from .design import Design


@dataclass(frozen=True, eq=False)
class Replay:
    """One row per sample. What needs a past is NaN until N samples of it exist."""

    run: Trajectory
    predicted: Array  # y(t), from the past up to t - 1
    command: Array  # what controller and observer would have sent, after what was really sent
    disturbance: Array  # no columns, for a design without an observer


def replay(design: Design, run: Trajectory, reference: ArrayLike | None = None) -> Replay:
    """The recorded inputs stay the ones applied, since the recorded outputs answered those."""
    model, m = design.model.for_control, run.u.shape[1]
    predicted, command = np.full_like(run.y, np.nan), np.full_like(run.u, np.nan)
    disturbance = np.empty((len(run), m if design.observer_law else 0))
    correction = np.zeros_like(run.u)  # the estimate acts one sample late, as in the nodes
    if design.observer_law:
        observer = design.observer()
        for t in range(len(run)):
            correction[t] = observer.estimate
            observer.record(run.y[t], run.u[t])
            disturbance[t] = observer.estimate
    if len(run) > model.lags:
        predicted[model.lags :] = run.y[model.lags :] - model.residuals(run)
    if design.control_law and len(run) > model.lags:
        controller, limit = design.controller(), Limiter(design.limits, m, run.dt)
        seen = Trajectory(run.u + correction, run.y, run.dt, angles=())
        controller.reset(seen[: model.lags])
        for t in range(model.lags, len(run)):
            wanted = controller.command(reference) - correction[t]
            command[t] = limit(wanted.tolist(), run.u[t - 1].tolist())
            limit.record(run.u[t].tolist(), run.u[t - 1].tolist())
            controller.record(seen.y[t], seen.u[t])
    return Replay(run, predicted, command, disturbance)
