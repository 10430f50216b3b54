"""What a design makes of a run that it did not control."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .checks import Array
from .design import Design
from .limits import Limiter
from .trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Replay:
    """One row per sample. What needs a past is NaN until N samples of it exist."""

    run: Trajectory
    predicted: Array  # y(t), from the past up to t - 1
    command: Array  # what the controller would have sent, given what was really sent before
    disturbance: Array  # no columns, for a design without an observer


def replay(design: Design, run: Trajectory) -> Replay:
    """The recorded inputs stay the ones applied, since the recorded outputs answered those."""
    model, m = design.model.for_control, run.u.shape[1]
    predicted, command = np.full_like(run.y, np.nan), np.full_like(run.u, np.nan)
    if len(run) > model.lags:
        predicted[model.lags :] = run.y[model.lags :] - model.residuals(run)
    if design.control_law and len(run) > model.lags:
        controller, limit = design.controller(), Limiter(design.limits, m, run.dt)
        controller.reset(run[: model.lags])
        for t in range(model.lags, len(run)):
            command[t] = limit(controller.command(), run.u[t - 1].tolist())
            controller.record(run.y[t], run.u[t])
    disturbance = np.empty((len(run), m if design.observer_law else 0))
    if design.observer_law:
        observer = design.observer()
        for t in range(len(run)):
            observer.record(run.y[t], run.u[t])
            disturbance[t] = observer.estimate
    return Replay(run, predicted, command, disturbance)
