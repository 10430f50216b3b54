"""From runs to a checked design."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ... import arguments
from ...arguments import Array
from ...errors import ControlError, DdrepError, ExcitationError
from ...model.doubt import Doubt
from ...model.fit import check_movement
from ...model.nonlinear import efforts
from ...model.nonlinear.body import Body, NoPinocchioError, Urdf
from ...model.nonlinear.linearisation import linearise, local_gains
from ...model.nonlinear.rigid import RigidMechanics
from ...model.regression import Scaling
from ...model.step_response import from_rest, steps_in
from ...model.validation import held_out, resample
from ...motion.smoothing import oversampling, resolution
from ...paper.arx import Arx
from ...progress import PROGRESS
from ...runs import Trajectory, as_runs, window_count
from ...specifications import GOOD_MARGIN
from ..checks import following, verdict
from ..checks.closed_loop import Loop
from ..checks.uncertainty_set import FEW_REFITS, UncertaintySet
from ..design import Design
from ..law.windup.hedge import Hedge
from .lqr import lqr
from .observer_choice import Observers, add_observer
from .planning import detuned_gains, plan_law, top_speed_in
from .study import Options, Study
from .weights import Feedback, best

_NEARLY = 1.05  # of the least held-out error
_CLEAN = 99.0  # the held-out score from which errors may be nonlinearity rather than noise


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
    """Fit, design and check. `inputs` and `outputs` name the channels.

    The options are `lags`, `method`, `Q`, `R`, `integral`, `delay`, `bandwidth` and `limits`, as
    for `fit`, `lqr` and `dob`, and `observer=False` to leave the observer out. Without `Q` and
    `R`, the design is the stiffest that keeps its margins, and `stiffness` scales its gain.
    `tracked` lists the outputs that follow the reference. The others are only kept in bounds.
    `urdf`, a path or the text, gives an arm's geometry, and `joints` names one for each output.
    """
    for name in options:
        arguments.choice(name, tuple(Options.__dataclass_fields__), "An option")
    return study(
        runs, Options(tracked=tracked, urdf=urdf, joints=joints, **options), inputs, outputs
    ).design


def study(
    runs: Trajectory | Iterable[Trajectory],
    options: Options,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
) -> Study:
    """Unusable arguments raise. Data that support no safe controller give a rejected design."""
    runs = as_runs(runs)
    inputs = _names(inputs, runs[0].u.shape[1], "u")
    outputs = _names(outputs, runs[0].y.shape[1], "y")
    arguments.positive(options.stiffness, "stiffness")
    body, notes = _body(runs, options, outputs)
    result = _study(runs, options, inputs, outputs, body)
    if options.lags is None and options.method == "auto":
        result = _with_fewer_lags(result, options) or _with_half_the_lags(result, options) or result
    if body and result.design.accepted and not isinstance(result.design.mechanics, RigidMechanics):
        notes.append("The URDF explains the efforts, but the inertia is too unsure to drive with.")
    if not result.design.accepted and (factor := oversampling(runs)) > 1:
        notes.append(f"The data are sampled faster than the robot moves. Thin them {factor} times.")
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


def _study(
    runs: list[Trajectory],
    options: Options,
    inputs: list[str],
    outputs: list[str],
    body: Body | None,
) -> Study:
    design = Design(inputs, outputs, runs[0].dt, window_count(runs, 0), options.limits)
    design.tracked = following.given_outputs(options.tracked, len(outputs))
    result = Study(design, runs, body=body)
    if options.method == "auto" and (steps := steps_in(runs)):
        runs = [from_rest(run) for run in runs]
        design.notes.append(
            f"The data hold only {steps} step(s), so nothing could be held out. The fit shows that "
            "the model matches them, and not that it holds for other sizes, directions or faster "
            "inputs. The robot is taken to have rested before. Confirm it with a PRBS."
        )
    try:
        check_movement(Scaling.of(runs), inputs, outputs)
        PROGRESS.info("Fitting the model")
        linear = linearise(runs, options.lags, options.method, body)
        design.representation, design.mechanics = linear.model, linear.mechanics
        design.curves, design.schedule = linear.curves, linear.schedule
        model = linear.model.for_control
        _add_rate_limits(design, linear.steps)
        if np.isfinite(design.limits.accelerations(len(inputs))).any():
            Hedge(model, design.limits)  # raises for a robot that the limit does not suit
        PROGRESS.info("Testing it on held-out data")
        result.held_out = held_out(linear.runs, options.lags, linear.model)
        design.fit, design.fit_kind = result.held_out.scores, result.held_out.kind
        design.skill = result.held_out.skill
        result.uncertainty = resample(linear.runs, model)
        refits, result.linear_runs = result.uncertainty.refits, linear.runs
        design.reasons += verdict.model_faults(design, linear.runs, refits)
        if options.is_untuned and options.tracked is None:
            following.choose_outputs(design)
        gains = local_gains(linear.runs, model) + [g * np.eye(len(inputs)) for g in linear.doubt]
        unexplained = Doubt.of(linear.runs, model)
        variants = UncertaintySet(
            model, gains, refits, unexplained, design.limits, _hold(runs), linear.curves
        )
        result.local_models, observers = len(gains), Observers(variants, options.delay)
        feedback = _stiffest(result, variants, observers, refits, options)
        feedback = feedback or _given(result, refits, options)
        _add_plan(design, feedback, runs)
    except (ExcitationError, ControlError) as error:
        design.reasons.append(str(error))
        return result
    design.control_law, whole = feedback.law, feedback.whole(model)
    design.input_noise = [0.0] * len(inputs)  # an unstable loop has no figure for it
    if result.margins:
        design.notes += verdict.advice(linear.model, whole, result.margins)
        if options.observer and design.accepted:
            PROGRESS.info("Choosing the observer")
            add_observer(result, whole, variants, observers, refits, options)
        loop = Loop(model.equation, whole, design.observer_law)
        design.input_noise = loop.input_noise(model.noise).tolist()
        result.least_margin = variants.least_margin(whole, design.observer_law)
        if design.accepted:
            laws = whole, design.observer_law
            margin = variants.local_margin(*laws) if gains else np.inf
            doubt = 0.0 if variants.is_soft(*laws) else variants.doubt(*laws)
            design.reasons += verdict.robustness_faults(margin, doubt)
            if options.is_untuned or design.tracked:
                design.reasons += following.holding_faults(design)
            if options.is_untuned or design.mechanics:
                design.reasons += following.straying_faults(design, linear.runs, loop)
    return result


def _hold(runs: list[Trajectory]) -> int:
    """For how many samples the robot keeps a command: 1, unless measurements came in bursts."""
    changes = np.flatnonzero(np.diff(max(runs, key=len).u, axis=0).any(axis=1))
    usual = int(np.percentile(np.diff(changes), 25)) if len(changes) > 1 else 1
    return usual if usual <= 10 else 1


def _add_rate_limits(design: Design, steps: Array) -> None:
    """The model holds only for commands that the driver passes unchanged."""
    rates = np.minimum(design.limits.rates(len(steps)), steps / design.dt)
    for name, step, rate in zip(design.inputs, steps, rates, strict=True):
        if np.isfinite(step):
            design.limits = replace(design.limits, input_rate=rates.tolist())
            design.notes.append(
                f"The robot itself limits the rate of {name}. The design keeps to {rate:.3g} per "
                "second."
            )


def _add_plan(design: Design, feedback: Feedback, runs: list[Trajectory]) -> None:
    law = plan_law(design.model.for_control, feedback.law)
    changes = np.vstack([np.diff(run.u, axis=0) for run in runs])
    design.shake = (changes.std(axis=0) / np.sqrt(2)).tolist()
    top_speed = top_speed_in(runs, design.model.for_control)
    law = replace(law, top_speed=top_speed)
    if design.stiffness:
        quantum = 1.5 * resolution(max(runs, key=len).y)
        law = replace(law, direct=feedback.direct, quantum=quantum)
    if design.mechanics:
        detuned = detuned_gains(design.model.for_control, feedback.law, design.limits, top_speed)
        law = replace(law, detuned=detuned)
    design.plan_law = law


def _with_fewer_lags(first: Study, options: Options) -> Study | None:
    """The study of a smaller N, where that cures a thin margin and predicts about as well.

    A simulator's data have no noise, so spare lags fit the faint trace of its nonlinearity. They
    take that for noise that the past foretells, and the controller stakes its margin on it.
    """
    design, margins = first.design, first.margins
    if not margins or margins.modulus >= GOOD_MARGIN or min(design.fit) < _CLEAN:
        return None
    best = design.model.for_control
    for lags in (n for n in best.lag_errors if n <= best.lags / 2):
        other = _study(
            first.runs, replace(options, lags=lags), design.inputs, design.outputs, first.body
        )
        scores = zip(other.design.fit, design.fit, strict=True)
        if not other.design.accepted or any(100 - new > 2 * (100 - old) for new, old in scores):
            continue
        loop = Loop(best.equation, other.design.controller().law)
        if loop.is_stable() and loop.margins().modulus >= GOOD_MARGIN:
            other.design.model.for_control.lag_errors.update(best.lag_errors)
            other.design.notes.append(
                f"N is {lags}, not {best.lags}, which predicts hardly better and would leave a "
                f"stability margin of {margins.modulus:.2f}."
            )
            return other
    return None


def _with_half_the_lags(first: Study, options: Options) -> Study | None:
    """The study of half the N, if no weights passed. A short record leaves many lags in doubt."""

    def weights_pass(design: Design) -> bool:
        return bool(design.stiffness) if options.is_untuned else design.accepted

    design = first.design
    if weights_pass(design) or not design.control_law:
        return None
    best = design.model.for_control
    lags, least = best.lags // 2, min(best.lag_errors.values(), default=0.0)
    if not best.lag_errors.get(lags, np.inf) < _NEARLY * least:
        return None
    other = _study(
        first.runs, replace(options, lags=lags), design.inputs, design.outputs, first.body
    )
    return other if weights_pass(other.design) and other.design.accepted else None


def _names(given: Sequence[str] | None, size: int, letter: str) -> list[str]:
    if given is None:
        return [f"{letter}{i + 1}" for i in range(size)]
    if isinstance(given, str) or len(given) != size:
        raise DdrepError(f"The names {given!r} do not match {letter}. Give a list of {size}.")
    return [str(name) for name in given]


def _stiffest(
    result: Study,
    variants: UncertaintySet,
    observers: Observers,
    refits: list[Arx],
    options: Options,
) -> Feedback | None:
    """The law for a user who gave no weights. None if no law has the margins."""
    design, model = result.design, variants.model
    if not options.is_untuned:
        return None
    integral = arguments.vector(options.integral, len(model.y0), "integral")
    fastest = observers.fastest if options.observer and not options.bandwidth else lambda _: None
    for feedback in islice(
        best(variants, following.output_weight(design), integral, options.stiffness, fastest), 4
    ):
        faults, result.margins = verdict.loop_faults(design.model, refits, feedback.whole(model))
        if (
            not faults
            and not verdict.loop_faults(design.model, refits[:FEW_REFITS], feedback.law)[0]
        ):
            design.stiffness = options.stiffness
            return feedback
    return None


def _given(result: Study, refits: list[Arx], options: Options) -> Feedback:
    """The law for the user's weights, or `lqr`'s own. If a default R fails, others are tried."""
    design, model = result.design, result.design.model
    Q = following.output_weight(design, options.Q)
    law = first = lqr(model, Q, options.R, options.integral, limits=options.limits).law
    if options.stiffness != 1:
        law = first = lqr(model, first.Q, first.R / options.stiffness**2, options.integral).law
    faults, result.margins = verdict.loop_faults(model, refits, first)
    if faults and options.R is None and not design.reasons:
        for factor in (10.0, 100.0, 1000.0, 0.1):
            other = lqr(model, first.Q, factor * first.R, options.integral).law
            remaining, margins = verdict.loop_faults(model, refits, other)
            if not remaining:
                law, faults, result.margins = other, [], margins
                design.notes.append(f"R is {factor:g} times its default, which failed the checks.")
                break
    design.reasons += faults
    return Feedback(law, np.zeros_like(law.feedforward))
