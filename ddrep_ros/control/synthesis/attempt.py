"""One attempt at a design: the laws for one model, and the verdict on them."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace
from itertools import islice

import numpy as np

from ...errors import ControlError, ExcitationError
from ...model.model import Model
from ...model.validation import held_out
from ...motion.smoothing import resolution
from ...progress import PROGRESS
from ...runs import Runs
from ..checks import following, verdict
from ..checks.closed_loop import Loop
from ..checks.evidence import Evidence
from ..checks.uncertainty_set import FEW_REFITS
from ..design import Design
from ..law.controller import ControlLaw
from ..law.windup.hedge import Hedge
from .lqg import Feedback
from .lqr import lqr
from .observer_choice import add_lone_observer, add_observer
from .planning import detuned_gains, plan_law, top_speed_in
from .study import Options, Study
from .weights import Search

_TRIED = 4  # of the searched laws, on all refits
_WITHIN_A_COUNT = 0.55  # of an encoder's step: the nearest count to any goal is this near


def attempt(blank: Study, model: Model, evidence: Evidence, options: Options) -> Study:
    """A copy of the study, with laws that are designed on `model` and judged on `evidence`."""
    design = replace(deepcopy(blank.design), representation=model)
    result = replace(blank, design=design, evidence=evidence)
    is_sound = False
    try:
        PROGRESS.info("Testing it on held-out data")
        result.held_out = held_out(evidence.runs, options.lags, model, options.direct)
        design.fit, design.fit_kind = result.held_out.scores, result.held_out.kind
        design.skill = result.held_out.skill
        design.reasons += verdict.model_faults(design, evidence)
        is_sound = not design.reasons
        if options.controller:
            _add_controller(result, evidence, options)
    except (ExcitationError, ControlError) as error:
        design.reasons.append(str(error))
    if options.observer and (is_sound or not options.controller):
        add_lone_observer(result, evidence, options)
    return result


def _add_controller(result: Study, evidence: Evidence, options: Options) -> None:
    design, variants = result.design, evidence.variants
    model = design.model.for_control
    if np.isfinite(design.limits.accelerations(len(design.inputs))).any():
        Hedge(model, design.limits)  # raises for a robot that the limit does not suit
    if options.is_untuned and options.tracked is None:
        following.choose_outputs(design)
    if not (options.is_untuned and _add_searched(result, evidence, options)):
        _add_given(result, evidence, options)
    if not result.margins:  # the loop is unstable
        return
    laws, judged = design.whole_law(), variants.model
    design.notes += verdict.advice(design.model, laws[0], result.whole_margins or result.margins)
    loop, response = Loop(judged.equation, *laws), variants.response(*laws)
    design.input_noise = loop.input_noise(judged.noise).tolist()
    result.least_margin = variants.least_margin(response)
    if design.accepted:
        design.reasons += verdict.robustness_faults(variants, response)
        if options.is_untuned or design.tracked:
            design.reasons += following.holding_faults(design)
        if options.is_untuned or design.mechanics:
            design.reasons += following.straying_faults(design, judged, evidence.runs, loop)


def _add_plan(design: Design, law: ControlLaw, runs: Runs, own: Feedback | None = None) -> None:
    model, design.control_law = design.model.for_control, law
    top_speed = top_speed_in(runs, model)
    plan = replace(plan_law(model, law, own.gain if own else None), top_speed=top_speed)
    if own:
        quantum = _WITHIN_A_COUNT * resolution(max(runs, key=len).y)
        plan = replace(plan, direct=own.direct, quantum=quantum)
    if design.mechanics:
        plan = replace(plan, detuned=detuned_gains(model, law, design.limits, top_speed))
    design.plan_law = plan


def _add_searched(result: Study, evidence: Evidence, options: Options) -> bool:
    """The laws for a user who gave no weights. Gives whether any have the margins.

    The search's Kalman filter has no delay to choose. So with a `delay`, the observer comes after.
    """
    design, model = result.design, result.design.model.for_control
    Q = following.output_weight(design)
    searched = replace(options, observer=options.observer and options.delay is None)
    search = Search(model, evidence.variants, Q, searched, by_effect=bool(design.mechanics))
    for choice in islice(search.choices(), _TRIED):
        feedback, observer = choice.feedback, choice.observer
        faults, margins = verdict.loop_faults(evidence, feedback.whole(model, observer))
        if faults or verdict.loop_faults(evidence, feedback.law, refits=FEW_REFITS)[0]:
            continue
        result.margins = result.margins_with_observer = margins
        if observer:
            result.margins = Loop(evidence.variants.model.equation, feedback.whole(model)).margins()
        else:
            result.margins_with_observer = None
        if searched.observer and not observer:
            design.notes.append(f"No observer: {search.obstacle}. The controller stands alone.")
        design.stiffness, design.observer_law = options.stiffness, observer
        _add_plan(design, feedback.law, result.runs, feedback)
        if options.observer and not searched.observer:
            add_observer(result, feedback.whole(model), evidence, options)
        return True
    return False


def _add_given(result: Study, evidence: Evidence, options: Options) -> None:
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
    _add_plan(design, law, result.runs)
    if options.observer and design.accepted:
        PROGRESS.info("Choosing the observer")
        add_observer(result, law, evidence, options)
