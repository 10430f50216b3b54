"""From runs to a checked design."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ... import arguments, progress
from ...arguments import Array
from ...errors import ControlError, DdrepError, ExcitationError
from ...model.fit import check_movement
from ...model.nonlinear import efforts
from ...model.nonlinear.body import Body, NoPinocchioError, Urdf
from ...model.nonlinear.linearisation import Linearisation, linearise
from ...model.nonlinear.rigid import RigidMechanics
from ...model.nonlinear.stops import without_stops
from ...model.regression import Scaling
from ...model.step_response import from_rest, steps_in
from ...motion.smoothing import oversampling
from ...progress import PROGRESS
from ...runs import Trajectory, as_runs, channel_names, follows, window_count
from ..checks import following
from ..checks.verdict import check_measured
from ..design import Design
from .lags import with_free_lags, with_given_model
from .study import Options, Study


def synthesise(
    runs: Trajectory | Iterable[Trajectory],
    *,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    tracked: Sequence[int] | None = None,
    urdf: Urdf | None = None,
    joints: Sequence[str] | None = None,
    **options: Any,
) -> Design:
    """Fit, design and check. `inputs` and `outputs` name the channels; by default, the runs do.

    The options are `lags`, `method`, `direct`, `Q`, `R`, `integral`, `delay`, `bandwidth` and
    `limits`, as for `fit`, `lqr` and `dob`. `observer=False` leaves the observer out, and
    `controller=False` the controller. Without `Q` and `R`, the design has the least error that
    keeps its margins, and `stiffness` scales its gain.
    `tracked` lists the outputs that follow the reference. The others are only kept in bounds.
    `urdf`, a path or the text, gives an arm's geometry, and `joints` names one for each output.
    """
    for name in options:
        arguments.choice(name, tuple(Options.__dataclass_fields__), "An option")
    with progress.shown(progress.to_stderr):
        chosen = Options(tracked=tracked, urdf=urdf, joints=joints, **options)
        result = study(runs, chosen, inputs, outputs)
    result.design.study = result
    return result.design


def study(
    runs: Trajectory | Iterable[Trajectory],
    options: Options,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
) -> Study:
    """Unusable arguments raise. Data that support no safe controller give a rejected design."""
    runs = as_runs(runs)
    first = runs[0]
    inputs = first.inputs if inputs is None else channel_names(inputs, len(first.inputs), "u")
    outputs = first.outputs if outputs is None else channel_names(outputs, len(first.outputs), "y")
    arguments.positive(options.stiffness, "stiffness")
    arguments.choice(options.method, arguments.METHODS, "method")
    if options.lags is not None:
        arguments.lag_count(options.lags, len(inputs) + len(outputs))
    if not (options.controller or options.observer):
        raise DdrepError("With neither controller nor observer, nothing is designed. Keep one.")
    body, notes = _body(runs, options, outputs)
    design = Design(inputs, outputs, runs[0].dt, window_count(runs, 0), options.limits)
    design.tracked = following.given_outputs(options.tracked, len(outputs))
    result = Study(design, runs, body=body)
    try:
        linear = _linearised(result, options)
        is_free = options.lags is None and options.method == "auto"
        result = (with_free_lags if is_free else with_given_model)(result, linear, options)
    except (ExcitationError, ControlError) as error:
        design.reasons.append(str(error))
    if body and result.design.accepted and not isinstance(result.design.mechanics, RigidMechanics):
        notes.append("The URDF explains the efforts, but the inertia is too unsure to drive with.")
    if not result.design.accepted and (factor := oversampling(runs)) > 1:
        notes.append(f"The data are sampled faster than the robot moves. Thin them {factor} times.")
    if result.design.representation and result.design.model.spurns_direct:
        notes.append(
            "A direct term would simulate held-out data clearly better. It is left out, since "
            "feedback looks the same. If the outputs do answer within the same sample, as "
            "currents and accelerations do, give --direct or direct=True."
        )
    if not result.design.accepted and follows(runs):
        notes.append("These are a servo's set-points. --assist learns from such a log as it is.")
    result.design.notes += notes
    result.has_urdf = options.urdf is not None
    return result


def _body(
    runs: list[Trajectory], options: Options, outputs: list[str]
) -> tuple[Body | None, list[str]]:
    """The URDF's, or else why not."""
    if options.urdf is None:
        return None, []
    try:
        body = Body.read(options.urdf, options.joints, outputs)
    except NoPinocchioError as error:
        return None, [f"The URDF is not used. {error}"]
    is_used, doubt = efforts.judged(body, runs)
    return body if is_used else None, [doubt] if doubt else []


def _linearised(blank: Study, options: Options) -> Linearisation:
    """The best model of the data. The design gets its change of input, whatever N it will have."""
    design, runs = blank.design, blank.runs
    if options.method == "auto" and (steps := steps_in(runs)):
        blank.runs = runs = [from_rest(run) for run in runs]
        design.notes.append(
            f"The data hold only {steps} step(s), so nothing could be held out. The fit shows that "
            "the model matches them, and not that it holds for other sizes, directions or faster "
            "inputs. The robot is taken to have rested before. Confirm it with a PRBS."
        )
    check_movement(Scaling.of(runs), design.inputs, design.outputs)
    check_measured(runs, design.inputs, design.outputs)
    if options.method == "auto":
        blank.runs, stops = without_stops(runs)
        runs = blank.runs
        design.notes += [
            f"{design.outputs[stop.output]} stood at a hard stop, at {stop.level:.3g}. Those "
            f"{stop.samples} samples are left out."
            for stop in stops
        ]
    PROGRESS.info("Fitting the model")
    linear = linearise(runs, blank.body) if options.method == "auto" else Linearisation.plain(runs)
    design.mechanics, design.curves = linear.mechanics, linear.curves
    design.schedule = linear.schedule
    _add_rate_limits(design, linear.steps)
    changes = np.vstack([np.diff(run.u, axis=0) for run in runs])
    design.shake = (changes.std(axis=0) / np.sqrt(2)).tolist()
    design.input_noise = [0.0] * len(design.inputs)  # until there is a stable loop
    return linear


def _add_rate_limits(design: Design, steps: Array) -> None:
    """The model holds only for commands that the driver passes unchanged. A given rate wins."""
    given = design.limits.rates(len(steps))
    rates = np.where(np.isfinite(given), given, steps / design.dt)
    for name, step, rate in zip(design.inputs, steps, rates, strict=True):
        if np.isfinite(step):
            design.limits = replace(design.limits, input_rate=rates.tolist())
            design.notes.append(
                f"The robot itself limits the rate of {name}: the data show "
                f"{step / design.dt:.3g} per second. The design keeps to {rate:.3g}."
            )
