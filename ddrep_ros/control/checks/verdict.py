"""The checks that a design has to pass. Each failure says what to change."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arguments import TINY
from ...errors import ExcitationError
from ...model.model import SETTLED, Model
from ...model.validation import Causality, response_to_spread
from ...runs import Runs, copied_channels, window_count
from ...specifications import (
    CLEAR,
    CONVINCING_SHARE,
    GOOD_MARGIN,
    LEAST_FIT,
    LEAST_FREE_SHARE,
    LEAST_SKILL,
    LITTLE,
    MOST_DOUBT,
)
from ..design import Design
from ..law.controller import ControlLaw
from ..law.observer import ObserverLaw
from .closed_loop import Loop, Margins, frequencies
from .evidence import Evidence
from .uncertainty_set import FEW_REFITS, Response, UncertaintySet, loop_gain

_WANDERED, _UNMOVED = 0.25, 0.1  # see `_is_lost`
_CALMER = "Lower stiffness (or raise R, if you gave it), or record for longer."
_RECORD = (
    "Record the commands as they were sent, with a random signal added to each, as the stage "
    "collect does."
)


def check_measured(runs: Runs, inputs: list[str], outputs: list[str]) -> None:
    for i, j in copied_channels(runs):
        raise ExcitationError(
            f"No robot was measured: {inputs[i]} and {outputs[j]} are copies of each other. Some "
            "data sets store the next state as the action, and mock hardware echoes its commands. "
            "Record what was really sent, and what a sensor read."
        )


def model_faults(design: Design, evidence: Evidence) -> Iterator[str]:
    """What is wrong with the data, or with the design's model as a description of them."""
    yield from data_faults(design, evidence)
    for name, score in zip(design.outputs, design.fit, strict=True):
        if score < LEAST_FIT:
            yield (
                f"{name} is predicted poorly on held-out data: {score:.0f}% in {design.fit_kind}, "
                f"where {LEAST_FIT:g}% is needed. Record for longer. Give more reach if noise "
                "dominates, less if the robot leaves its linear range, and a longer sample time "
                "if commands land at irregular times."
            )
    if max(design.skill) < LEAST_SKILL:
        yield (
            f"The inputs add nothing: they remove at most {max(*design.skill, 0):.0f}% of the "
            f"error of a predictor that never sees them, where {LEAST_SKILL:g}% is needed. "
            f"Ordinary operation is too smooth to show how a robot answers. {_RECORD}"
        )


def data_faults(design: Design, evidence: Evidence) -> Iterator[str]:
    """What no N would mend."""
    model, runs, refits = evidence.model.for_control, evidence.runs, evidence.refits
    causality, shares = Causality(runs, model.lags), evidence.free_shares
    for name, share in zip(design.inputs, shares, strict=True):
        if share < LEAST_FREE_SHARE:
            yield (
                f"No excitation: the outputs determine {name}, as they do under feedback alone "
                "or with a direct term. Add an independent signal to the command, and pair each "
                "u(t) with the y(t) measured before it."
            )
    if model.settles(design.samples) and LEAST_FREE_SHARE <= shares.min() < 1 - LITTLE:
        if shares.min() < CONVINCING_SHARE:
            yield (
                f"{design.inputs[shares.argmin()]} was mostly feedback, which can make an unstable "
                f"robot look stable, as this model is. {_RECORD} Make that signal stronger."
            )
        elif any(np.abs(refit.poles()).max() > 1 for refit in refits):
            yield (
                "The data leave open whether the robot is stable: this model is, and some that are "
                f"refitted on resampled data are not. The inputs vary too little. {_RECORD}"
            )
    # In closed loop an output's own past can all but explain it, so either kind of evidence counts.
    ratios = response_to_spread(model, refits)
    tests = (causality, Causality(runs, min(model.lags, 4)))  # few lags give a sharper test
    responds = [
        ratio > CLEAR or any(test.responds(i) for test in tests) for i, ratio in enumerate(ratios)
    ]
    for name, response in zip(design.outputs, responds, strict=True):
        if not response:
            yield (
                f"{name} shows no response to the inputs beyond chance. Check that it is the "
                "right channel, or record for longer."
            )
    for i, name in enumerate(design.inputs):
        if all(responds) and len(design.inputs) > 1 and not causality.acts(i):
            yield f"{name} has no effect beyond chance. Record for longer, or leave it out."


def loop_faults(
    evidence: Evidence,
    control: ControlLaw,
    observer: ObserverLaw | None = None,
    refits: int | None = None,
) -> tuple[list[str], Margins | None]:
    """What is wrong with the closed loop, and its margins if it is stable.

    A margin is enough if it covers what the data leave in doubt: all refits, or this many.
    """
    model, others = evidence.model, evidence.refits[:refits]
    loop = Loop(model.for_control.equation, control, observer)
    if not loop.is_stable():
        lags = model.for_control.lags
        return [f"The loop is unstable on the data's best model, with N = {lags}. {_CALMER}"], None
    margins, faults = loop.margins(), []
    lost = sum(_is_lost(Loop(refit, control, observer), model.for_control) for refit in others)
    if lost:
        faults.append(
            f"The loop is unstable on {lost} of {len(others)} models refitted on resampled data. "
            + _CALMER
        )
    if evidence.longer and _is_lost(Loop(evidence.longer, control, observer), model.for_control):
        faults.append(
            "The loop is unstable on a model with far more lags. The commands were mostly "
            f"feedback, which hides what the robot does by itself. {_RECORD}"
        )
    if model.equation.b[0].any() and not Loop(model.equation, control, observer).is_stable():
        faults.append(
            "The loop is unstable on the model that simulates best, which has a direct term. "
            f"Check how u and y are paired. {_CALMER}"
        )
    return faults, margins


def robustness_faults(variants: UncertaintySet, law: Response) -> Iterator[str]:
    """What the data do not rule out."""
    if not variants.holds_everywhere(law):
        yield (
            "The robot changes with its pose, and in places this loop has no margin. Leave Q and R "
            "to be chosen, raise R, or record a smaller region."
        )
    elif not variants.is_soft(law) and variants.doubt(law) > MOST_DOUBT:
        yield (
            "The loop relies on more than the data show: at some frequency it would shake the "
            f"robot harder than the experiment did. {_CALMER}"
        )


def lone_observer_fault(evidence: Evidence, observer: ObserverLaw, most_doubt: float) -> str:
    """What is wrong with an observer around a controller that we do not know, or nothing.

    On a true model its estimate does not answer the command, so it moves no pole of any loop.
    """
    model, samples = evidence.model.for_control, window_count(evidence.runs, 0)
    if evidence.variants.doubt(evidence.variants.response(None, observer)) > most_doubt:
        return (
            "The observer takes more for a disturbance than the experiment's own input. Record "
            "with less noise, or use method auto with a lower bandwidth."
        )
    plants = [model.equation, *evidence.refits[:FEW_REFITS]]
    if any(_is_upset(Loop(plant, None, observer), model, samples) for plant in plants):
        return "The observer alone makes the robot unstable. Record for longer, or slow it."
    return ""


def _is_upset(loop: Loop, model: Model, samples: int) -> bool:
    """Whether the loop has an unstable pole other than those that the robot brought along."""
    closed, own = loop.poles(), [loop.plant.poles(), model.poles()]
    for pole in closed[np.abs(closed) >= 1]:
        nearest = [poles[np.abs(poles - pole).argmin()] for poles in own]
        growth = np.log(np.abs(nearest).max() + TINY)  # per sample
        allowed = (1 + LITTLE) * max(growth, 0.0) + LITTLE / samples
        if growth < -SETTLED / samples or np.log(abs(pole)) > allowed:
            return True
    return False


def _is_lost(loop: Loop, model: Model) -> bool:
    """Whether the loop around a refit is unstable, other than by a stray latent pole.

    A large N puts a ring of latent poles about 1/N inside the unit circle, and resampling can push
    one outside. Two things tell such a pole from a real one. It comes from a latent pole of the
    original model, or lies far from every pole of it, whereas the data locate a real mode
    precisely. And feedback hardly moves it, since a zero has moved with it and still cancels it.
    """
    if loop.is_stable():
        return False
    original, latent, own = model.poles(), model.latent_poles(), loop.plant.poles()

    def is_stray(pole: complex) -> bool:
        wandered, moved = np.abs(original - pole).min(), np.abs(own - pole).min()
        was_latent = np.isclose(np.abs(latent - pole), wandered).any()
        is_unplaced = was_latent or wandered > _WANDERED / model.lags
        return bool(is_unplaced and moved < _UNMOVED * wandered)

    if not any(map(is_stray, own[np.abs(own) >= 1])):
        return True  # known without the loop's larger eigenvalue problem
    closed = loop.poles()
    return not all(map(is_stray, closed[np.abs(closed) >= 1]))


def advice(model: Model, law: ControlLaw, margins: Margins) -> Iterator[str]:
    """What could be better, but rejects nothing."""
    if margins.modulus < GOOD_MARGIN:
        yield (
            f"The stability margin is thin: {margins.modulus:.2g}, where {GOOD_MARGIN} or more is "
            "comfortable. Lower stiffness, and watch the trial."
        )
    omega = frequencies(model.lags)
    active = omega[loop_gain(model.for_control, law, None, omega) > 0.5]
    factor = int(2 * np.pi / active.max() / 30) if len(active) else 0
    if factor >= 2 and model.for_control.lags >= 64:
        yield (
            f"The sample rate is far above the loop's bandwidth, which costs lags and accuracy. "
            f"Try a sample time of {factor * model.dt:.4g} s: the sample_time parameter, or "
            "--sample-time on a recording."
        )
