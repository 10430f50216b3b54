"""One attempt at a design: the laws for one model, and the verdict on them."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace
from itertools import islice

import numpy as np

from ... import arguments
from ...errors import ControlError, ExcitationError
from ...model.model import Model
from ...model.validation import held_out
from ...motion.smoothing import resolution
from ...progress import PROGRESS
from ...runs import Trajectory
from ..checks import following, verdict
from ..checks.closed_loop import Loop
from ..checks.evidence import Evidence
from ..checks.uncertainty_set import FEW_REFITS
from ..design import Design
from ..law.windup.hedge import Hedge
from .lqr import lqr
from .observer_choice import Observers, add_lone_observer, add_observer
from .planning import detuned_gains, plan_law, top_speed_in
from .study import Options, Study
from .weights import Feedback, best


def attempt(blank: Study, model: Model, evidence: Evidence, options: Options) -> Study:
    """A copy of the study, with laws that are designed on `model` and judged on `evidence`."""
    design = replace(deepcopy(blank.design), representation=model)
    result = replace(blank, design=design, evidence=evidence)
    observers = Observers(model.for_control, evidence.variants, options.delay)
    is_sound = False
    try:
        PROGRESS.info("Testing it on held-out data")
        result.held_out = held_out(evidence.runs, options.lags, model)
        design.fit, design.fit_kind = result.held_out.scores, result.held_out.kind
        design.skill = result.held_out.skill
        design.reasons += verdict.model_faults(design, evidence)
        is_sound = not design.reasons
        if options.controller:
            _add_controller(result, evidence, observers, options)
    except (ExcitationError, ControlError) as error:
        design.reasons.append(str(error))
    if options.observer and (is_sound or not options.controller):
        add_lone_observer(result, evidence, options)
    return result


def _add_controller(
    result: Study, evidence: Evidence, observers: Observers, options: Options
) -> None:
    design, variants = result.design, evidence.variants
    model = design.model.for_control
    if np.isfinite(design.limits.accelerations(len(design.inputs))).any():
        Hedge(model, design.limits)  # raises for a robot that the limit does not suit
    if options.is_untuned and options.tracked is None:
        following.choose_outputs(design)
    feedback = _stiffest(result, evidence, observers, options) or _given(result, evidence, options)
    _add_plan(design, feedback, result.runs)
    design.control_law, whole = feedback.law, feedback.whole(model)
    if not result.margins:  # the loop is unstable
        return
    design.notes += verdict.advice(design.model, whole, result.margins)
    if options.observer and design.accepted:
        PROGRESS.info("Choosing the observer")
        add_observer(result, whole, evidence, observers, options)
    laws, judged = (whole, design.observer_law), variants.model
    loop = Loop(judged.equation, *laws)
    design.input_noise = loop.input_noise(judged.noise).tolist()
    result.least_margin = variants.least_margin(*laws)
    if design.accepted:
        design.reasons += verdict.robustness_faults(variants, *laws)
        if options.is_untuned or design.tracked:
            design.reasons += following.holding_faults(design)
        if options.is_untuned or design.mechanics:
            design.reasons += following.straying_faults(design, judged, evidence.runs, loop)


def _add_plan(design: Design, feedback: Feedback, runs: list[Trajectory]) -> None:
    model = design.model.for_control
    top_speed = top_speed_in(runs, model)
    law = replace(plan_law(model, feedback.law), top_speed=top_speed)
    if design.stiffness:
        quantum = 1.5 * resolution(max(runs, key=len).y)
        law = replace(law, direct=feedback.direct, quantum=quantum)
    if design.mechanics:
        law = replace(law, detuned=detuned_gains(model, feedback.law, design.limits, top_speed))
    design.plan_law = law


def _stiffest(
    result: Study, evidence: Evidence, observers: Observers, options: Options
) -> Feedback | None:
    """The law for a user who gave no weights. None if no law has the margins."""
    design, model = result.design, result.design.model.for_control
    if not options.is_untuned:
        return None
    Q = following.output_weight(design)
    integral = arguments.vector(options.integral, len(model.y0), "integral")
    fastest = observers.fastest if options.observer and not options.bandwidth else lambda _: None
    candidates = best(model, evidence.variants, Q, integral, options.stiffness, fastest)
    for feedback in islice(candidates, 4):
        faults, result.margins = verdict.loop_faults(evidence, feedback.whole(model))
        if not faults and not verdict.loop_faults(evidence, feedback.law, refits=FEW_REFITS)[0]:
            design.stiffness = options.stiffness
            return feedback
    return None


def _given(result: Study, evidence: Evidence, options: Options) -> Feedback:
    """The law for the user's weights, or `lqr`'s own. If a default R fails, others are tried."""
    design, model = result.design, result.design.model
    Q = following.output_weight(design, options.Q)
    law = first = lqr(model, Q, options.R, options.integral, limits=options.limits).law
    if options.stiffness != 1:
        law = first = lqr(model, first.Q, first.R / options.stiffness**2, options.integral).law
    faults, result.margins = verdict.loop_faults(evidence, first)
    if faults and options.R is None and not design.reasons:
        for factor in (10.0, 100.0, 1000.0, 0.1):
            other = lqr(model, first.Q, factor * first.R, options.integral).law
            remaining, margins = verdict.loop_faults(evidence, other)
            if not remaining:
                law, faults, result.margins = other, [], margins
                design.notes.append(f"R is {factor:g} times its default, which failed the checks.")
                break
    design.reasons += faults
    return Feedback(law, np.zeros_like(law.feedforward))
