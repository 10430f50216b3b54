"""A design in a few lines, for the report and the terminal alike."""

from __future__ import annotations

import numpy as np

from ..arguments import TINY, Array
from ..assist.assistant import Assistant
from ..control.design import Design
from ..control.synthesis.study import Study
from ..model.nonlinear.efforts import Efforts
from ..model.nonlinear.rigid import RigidMechanics


def facts(design: Design) -> dict[str, str]:
    """Labels and values, as far as the design got."""
    lines = {
        "Inputs": ", ".join(design.inputs),
        "Outputs": ", ".join(design.outputs),
        "Data": f"{design.samples} samples at {design.dt:g} s",
    }
    if design.representation is not None:
        model, causal = design.model, design.model.for_control
        lines["Model"] = f"N = {model.lags}, method {model.method}, dead time {model.dead_time:g} s"
        if causal.lags != model.lags:
            lines["Model"] += f"; N = {causal.lags} for control"
        lines["Operating point"] = f"u = {numbers(causal.u0)}, y = {numbers(causal.y0)}"
        growth = np.log(np.abs(causal.poles()).max() + TINY)
        if growth > 2 / design.samples:
            lines["Open loop"] = f"unstable, with a pole at {growth / design.dt:.3g} rad/s"
        elif growth > -2 / design.samples:
            lines["Open loop"] = "integrating, or too slow to settle within the data"
        else:
            gain = model.equation.response(np.ones(1))[0].real
            lines["Open loop"] = f"stable, steady-state gain {'; '.join(map(numbers, gain))}"
    if design.fit:
        scores = ", ".join(f"{score:.1f}%" for score in design.fit)
        lines["Fit" if "fitted" in design.fit_kind else "Held-out fit"] = (
            f"{scores} in {design.fit_kind}"
        )
    if design.skill and design.skill != design.fit:
        skills = ", ".join(f"{skill:.0f}%" for skill in design.skill)
        lines["The inputs add"] = f"{skills} over a predictor without them"
    if law := design.control_law:
        lines["Weights"] = f"Q = {numbers(np.diag(law.Q))}, R = {numbers(np.diag(law.R))}"
        if law.integral.any():
            lines["Weights"] += f", integral {numbers(law.integral)} per second"
        if design.stiffness:
            lines["Weights"] = (
                f"from the data, at stiffness {design.stiffness:g}: {lines['Weights']}"
            )
    learned = {
        "the inputs' curves": design.curves,
        "a gain that varies with the outputs": design.schedule and design.schedule.slopes.any(),
        "drag, friction or a spring": design.schedule and design.schedule.drag.any(),
        "what changes with the pose and the direction of motion": design.mechanics,
    }
    if any(learned.values()):
        lines["Learned"] = "; ".join(text for text, part in learned.items() if part)
    if isinstance(design.mechanics, RigidMechanics):
        lines["Learned"] = "the links' masses and each joint's friction, on the URDF's geometry"
    if design.tracked:
        lines["Tracked"] = ", ".join(design.outputs[i] for i in design.tracked)
    if any(design.input_noise):
        lines["Noise on the commands"] = f"{numbers(np.array(design.input_noise))} RMS"
    if observer := design.observer_law:
        speed = f"{observer.bandwidth:.3g} Hz" if observer.bandwidth else "unfiltered"
        lines["Observer"] = f"{speed}, L = {observer.delay}"
    return lines


def assistant_facts(assistant: Assistant) -> dict[str, str]:
    lines = {
        "Joints": ", ".join(assistant.joints) or "not named",
        "Rows": f"{assistant.dt:g} s apart",
    }
    if known := assistant.knowledge:
        feedforward, arm = known.feedforward, known.feedforward.arm
        lags = (1e3 * assistant.step * feedforward.inverse.lag).clip(0).round()
        lines["Lag"] = f"{numbers(lags)} ms"
        lines["Sends"] = "efforts and set-points" if feedforward.by_efforts else "set-points"
        lines["Trust"] = f"{known.trust:.2f}, after {known.memory.motions} motion(s)"
        if arm and arm.is_elastic:
            lines["First mode"] = f"{arm.first_mode:.3g} Hz"
    return lines


def stored_facts(stored: Design | Assistant) -> dict[str, str]:
    if isinstance(stored, Assistant):
        return {"Kind": "an assistant"} | assistant_facts(stored)
    verdict = "accepted" if stored.accepted else f"rejected. {' '.join(stored.reasons)}"
    return {"Kind": f"a design, {verdict}"} | facts(stored)


def study_facts(study: Study) -> dict[str, str]:
    """The same, with what only the data tell."""
    lines = facts(study.design) | _effort_facts(study.efforts)
    if validated := study.validated:
        scores = ", ".join(f"{score:.1f}%" for score in validated.scores)
        lines["Validation fit"] = f"{scores} in {validated.kind} of the other recording"
    return lines


def _effort_facts(efforts: Efforts | None) -> dict[str, str]:
    """For each joint of an arm, in the units of its effort."""
    if not efforts:
        return {}
    return {
        "Effort error": f"{numbers(efforts.error)} percent of the spread, on held-out data",
        "Dry friction": numbers(efforts.learned.friction),
        "Inertia": f"{numbers(efforts.learned.inertia)} in the middle of the data",
    }


def numbers(values: Array) -> str:
    """One number bare, several in brackets."""
    text = ", ".join(f"{value:.3g}" for value in values)
    return text if len(values) == 1 else f"[{text}]"
