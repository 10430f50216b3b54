"""From runs to a model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .. import arguments
from ..arguments import Array
from ..errors import DdrepError, ExcitationError
from ..paper import pseudoinverse
from ..paper.arx import Arx
from ..paper.matrices import is_persistently_exciting
from ..runs import Runs, Trajectory, as_runs, window_count
from .model import Model
from .operating_point import operating_point, with_integrators
from .regression import Regression, Scaling, Structure, rounding_level
from .selection import LADDER, Selection, select
from .step_response import from_rest, steps_in

_LEVELLED = 5000  # samples
_EXCITE = "Excite it with a richer signal, such as a PRBS, drawn anew for each input."


def fit(
    runs: Trajectory | Iterable[Trajectory],
    lags: int | None = None,
    method: str = "auto",
    direct: bool = False,
) -> Model:
    """Fit the Moore-Penrose data-driven representation. `lags` is the paper's N.

    "paper" fits one predictor per output and averages over the runs, with no scaling or offset.
    "auto" fits all outputs jointly, pools the runs, and chooses what is left open on held-out data.
    `direct` says that the outputs answer within the same sample, which data under feedback mimic.
    """
    arguments.choice(method, arguments.METHODS, "method")
    runs = as_runs(runs)
    channels = runs[0].u.shape[1] + runs[0].y.shape[1]
    if lags is not None:
        lags = arguments.lag_count(lags, channels)
    if method == "auto" and steps_in(runs):
        runs = [from_rest(run) for run in runs]
    _check_length(runs, lags or 1, channels if method == "auto" else runs[0].u.shape[1] + 1)
    scaling = Scaling.of(runs)
    m, p = runs[0].u.shape[1], scaling.outputs
    check_movement(
        scaling, [f"input {i + 1}" for i in range(m)], [f"output {i + 1}" for i in range(p)]
    )
    if method == "paper":
        return _paper(runs, lags or select(runs, None, scaling).control.lags, scaling)
    if steps_in(runs):
        return _from_steps(runs, lags, scaling)
    selection = select(runs, lags, scaling, direct)
    model = _joint(runs, selection.control, scaling, selection)
    simulator = model
    if selection.simulation != selection.control:
        simulator = replace(_joint(runs, selection.simulation, scaling, selection), twin=model)
    return _levelled(simulator, runs)


def _levelled(model: Model, runs: Runs) -> Model:
    """The model with y0 moved so that its free simulation has no mean error.

    Under drift, one-step prediction leans on past outputs and leaves the level poorly fixed.
    """
    run = max(runs, key=len)[-_LEVELLED:]
    with np.errstate(all="ignore"):
        errors = (run.y - model.simulate(run.u))[len(run) // 10 :] / model.y_scale
        offset, spread = errors.mean(axis=0), errors.std(axis=0)
    if not np.all(spread < 1) or np.mean(offset**2 / (spread**2 + 1e-6)) < 0.05:
        return model
    return replace(model, y0=model.y0 + offset * model.y_scale, twin=model.for_control)


def _check_length(runs: Runs, lags: int, channels: int) -> None:
    unknowns = channels * (lags + 1)
    if window_count(runs, lags) < unknowns:
        raise DdrepError(
            f"Too few samples: {window_count(runs, 0)} in {len(runs)} run(s), where {lags} lag(s) "
            f"need at least {unknowns + lags} in one. Record for longer, or use fewer lags."
        )


def check_movement(scaling: Scaling, inputs: list[str], outputs: list[str]) -> None:
    """Refuse a channel that is constant, by its name."""
    p = scaling.outputs
    still = np.flatnonzero(scaling.scale <= 1e-13 * np.abs(scaling.mean))
    if len(still) and still[-1] >= p:
        raise ExcitationError(
            f"No excitation: {inputs[still[-1] - p]} is constant in the data. {_EXCITE}"
        )
    if len(still):
        raise ExcitationError(
            f"No response: {outputs[still[0]]} is constant in the data. Check that the channel is "
            "the right one, and raise the excitation until the robot moves."
        )


def _joint(runs: Runs, structure: Structure, scaling: Scaling, selection: Selection) -> Model:
    reused = selection.gram[1] if selection.gram and selection.gram[0] == structure.lags else None
    regression = Regression.of(runs, structure, scaling, reused)
    _check_excitation(runs, structure.lags, scaling)
    system, constant = regression.unpack(with_integrators(regression))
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
        spurns_direct=selection.spurns_direct,
    )


def _from_steps(runs: Runs, lags: int | None, scaling: Scaling) -> Model:
    """No step can be spared for holding out. So N is the least that simulates about as well."""
    candidates = [lags] if lags else [n for n in LADDER[:9] if n <= max(map(len, runs)) // 10]
    models, errors = [], []
    for structure in map(Structure, candidates or [1]):
        models.append(_joint(runs, structure, scaling, Selection(structure, structure)))
        measured, simulated = simulated_from_rest(models[-1], runs)
        with np.errstate(all="ignore"):
            errors.append(np.sqrt(np.mean(((measured - simulated) / models[-1].y_scale) ** 2)))
    errors = np.nan_to_num(errors, nan=np.inf).tolist()
    return next(m for m, error in zip(models, errors, strict=True) if error <= 1.05 * min(errors))


def simulated_from_rest(model: Model, runs: Runs) -> tuple[Array, Array]:
    """The outputs from sample N on, as measured and as freely simulated."""
    runs = [run for run in runs if len(run) > model.lags]
    with np.errstate(all="ignore"):
        simulated = [model.simulate(run.u[model.lags :], run[: model.lags]) for run in runs]
    return np.vstack([run.y[model.lags :] for run in runs]), np.vstack(simulated)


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
    system = pseudoinverse.representation(runs, lags)
    errors = np.vstack([system.residual(run.u, run.y) for run in runs])
    causal = system.strictly_causal()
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
