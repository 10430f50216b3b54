"""From runs to a model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .. import arguments
from ..arguments import Array
from ..errors import DdrepError, ExcitationError
from ..signals.trajectory import Runs, Trajectory, as_runs, window_count
from . import pseudoinverse
from .arx import Arx
from .hankel import is_persistently_exciting
from .model import Model
from .operating_point import operating_point
from .regression import Regression, Scaling, Structure, rounding_level
from .selection import Selection, select

_EXCITE = "Excite it with a richer signal, such as a PRBS, drawn anew for each input."


def fit(
    runs: Trajectory | Iterable[Trajectory], lags: int | None = None, method: str = "auto"
) -> Model:
    """Fit the Moore-Penrose data-driven representation. `lags` is the paper's N.

    "paper" fits one predictor per output and averages over the runs, with no scaling or offset.
    "auto" fits all outputs jointly, pools the runs, and chooses what is left open on held-out data.
    """
    arguments.choice(method, arguments.METHODS, "method")
    runs = as_runs(runs)
    channels = runs[0].u.shape[1] + runs[0].y.shape[1]
    if lags is not None:
        lags = arguments.lag_count(lags, channels)
    _check_length(runs, lags or 1, channels if method == "auto" else runs[0].u.shape[1] + 1)
    scaling = Scaling.of(runs)
    _check_movement(scaling)
    if method == "paper":
        return _paper(runs, lags or select(runs, None, scaling).control.lags, scaling)
    selection = select(runs, lags, scaling)
    model = _joint(runs, selection.control, scaling, selection)
    if selection.simulation == selection.control:
        return model
    return replace(_joint(runs, selection.simulation, scaling, selection), twin=model)


def _check_length(runs: Runs, lags: int, channels: int) -> None:
    unknowns = channels * (lags + 1)
    if window_count(runs, lags) < unknowns:
        raise DdrepError(
            f"Too few samples: {window_count(runs, 0)} in {len(runs)} run(s), where {lags} lag(s) "
            f"need at least {unknowns + lags} in one. Record for longer, or use fewer lags."
        )


def _check_movement(scaling: Scaling) -> None:
    p = scaling.outputs
    still = np.flatnonzero(scaling.scale <= 1e-13 * np.abs(scaling.mean))
    if len(still) and still[-1] >= p:
        raise ExcitationError(
            f"No excitation: input {still[-1] - p + 1} is constant in the data. {_EXCITE}"
        )
    if len(still):
        raise ExcitationError(
            f"Output {still[0] + 1} is constant in the data. Check that the channel is the right "
            "one, and raise the excitation until the robot moves."
        )


def _joint(runs: Runs, structure: Structure, scaling: Scaling, selection: Selection) -> Model:
    reused = selection.gram[1] if selection.gram and selection.gram[0] == structure.lags else None
    regression = Regression.of(runs, structure, scaling, reused)
    _check_excitation(runs, structure.lags, scaling)
    system, constant = regression.unpack(regression.coefficients)
    p, scale = scaling.outputs, scaling.scale
    first = next(scaling.standardised([runs[0][: structure.lags]], 0))
    rest = operating_point(system, constant, regression.noise, first, regression.windows)
    rest = scaling.mean + scale * rest
    return Model(
        system.scaled(scale[:p], scale[p:]),
        runs[0].dt,
        u0=rest[p:],
        y0=rest[:p],
        u_scale=scale[p:],
        y_scale=scale[:p],
        noise=regression.noise * np.outer(scale[:p], scale[:p]),
        angles=runs[0].angles,
        ridge=structure.ridge,
        dead_time=runs[0].dt * _silent_lags(system, _standard_errors(regression)),
        lag_errors=selection.errors,
    )


def _check_excitation(runs: Runs, lags: int, scaling: Scaling) -> None:
    """Refuse inputs that are a few sinusoids or copies of each other, even to six digits."""
    order, p = min(lags + 1, 5), scaling.outputs
    products = np.zeros((order * (len(scaling.mean) - p),) * 2)
    for s in scaling.standardised(runs, order - 1):
        window = np.hstack([s[k : len(s) - order + k + 1, p:] for k in range(order)])
        window -= window.mean(axis=0)
        products += window.T @ window
        spectrum = np.linalg.eigvalsh(products)
        if spectrum[0] > 1e-12 * spectrum[-1]:
            return
    raise ExcitationError(
        f"Too little excitation: the input is not persistently exciting of order {order}, so it "
        f"is a few sinusoids, or one input copies another. {_EXCITE}"
    )


def _standard_errors(regression: Regression) -> Array:
    """Those of b[1:], in standardised units."""
    variance = np.outer((regression.inverse**2).sum(axis=1), np.abs(np.diag(regression.noise)))
    floor = 1e3 * rounding_level(regression.scaling)
    return np.asarray(regression.unpack(np.sqrt(variance))[0].b[1:] + floor)


def _silent_lags(system: Arx, uncertainty: Array | float) -> int:
    """How many of b[1], b[2], ... cannot be told from zero."""
    heard = (np.abs(system.b[1:]) > 4.5 * uncertainty).any(axis=(1, 2))
    return 0 if system.b[0].any() else int(np.argmax(heard))


def _paper(runs: Runs, lags: int, scaling: Scaling) -> Model:
    p, m = scaling.outputs, runs[0].u.shape[1]
    for number, run in enumerate(runs, 1):
        _check_length([run], lags, m + 1)
        if not is_persistently_exciting([run.u], lags + 2):
            raise ExcitationError(
                f"Too little excitation: the input of run {number} is not persistently exciting "
                f"of order {lags + 2}, so the rank condition fails. {_EXCITE}"
            )
    system = pseudoinverse.moore_penrose(runs, lags)
    errors = np.vstack([system.residual(run.u, run.y) for run in runs])
    causal = Arx(system.a, np.concatenate([np.zeros((1, p, m)), system.b[1:]]))
    model = Model(
        system,
        runs[0].dt,
        u0=np.zeros(m),
        y0=np.zeros(p),
        u_scale=scaling.scale[p:],
        y_scale=scaling.scale[:p],
        noise=errors.T @ errors / len(errors),
        method="paper",
        angles=runs[0].angles,
        dead_time=runs[0].dt * _silent_lags(causal, 1e-7 * np.abs(system.b).max()),
    )
    return replace(model, twin=replace(model, equation=causal))
