"""The report on a design, and the one on a replay."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..arguments import Array
from ..control.checks.closed_loop import Loop, Margins
from ..control.design import Design
from ..control.synthesis.study import Study
from . import data_figures, model_figures, trial_figure
from .canvas import BLUE, GREEN, ORANGE, SHOWN, Panel
from .comparison import SimulatedMove
from .page import Comparison, Opening, Page
from .pid import Pid, best_pid
from .summary import facts, study_facts

_TRY = "Try it on the robot: launch control with this design.json, and call ddrep/start."
_KEEP = "Keep design.json. Launch control with it to skip the experiment next time."


def design_page(study: Study, handling: Sequence[str] | None, starter: Pid | None = None) -> Page:
    """The answer first, then the evidence. `handling` says what was done to the data."""
    design, offer = study.design, {}
    if design.accepted and not design.control_law:
        sentence = "Accepted, and not yet tried on the robot: an observer for its own controller."
        first = Opening("good", sentence, [_TRY.replace("control", "dob"), *design.notes])
    elif design.accepted:
        motion, pid = SimulatedMove(design, study.linear_runs), best_pid(design, study.linear_runs)
        tuned = motion.beside_pid(pid, "the best PID") if isinstance(pid, Pid) else None
        had = motion.beside_pid(starter, "the starter") if starter else motion.beside_set_points()
        shown, offer = had or tuned or motion.alone, _offer(design, pid, tuned)
        sentence = f"Accepted, and not yet tried on the robot: on the model it {shown.verdict}."
        caption = "Predicted: a smooth move on the model, which is upset as in the experiment."
        tone = "good" if shown.gain >= 1 else "doubtful"
        first = Opening(tone, sentence, [_TRY, *design.notes], shown, caption)
    else:
        first = _rejected(design)
    loops = {"Controller alone": study.margins, "With the observer": study.margins_with_observer}
    return Page(
        "Accepted" if design.accepted else "Rejected",
        first,
        pid=offer,
        facts=study_facts(study) | _robustness(study),
        handling=handling,
        margins={name: _cells(m, design.dt) for name, m in loops.items() if m},
        panels=list(_panels(study)),
    )


def stored_design_page(design: Design) -> Page:
    """What a design tells without the data that it came from."""
    first, margins = Opening("good", "Accepted.", [_TRY, *design.notes]), {}
    panels = (
        [model_figures.poles_and_zeros(design.model.for_control)] if design.representation else []
    )
    if not design.accepted:
        first = _rejected(design)
    elif design.control_law:
        loop = Loop(design.model.for_control.equation, *design.whole_law())
        margins = {"On its own model": _cells(loop.margins(), design.dt)}
        panels.append(model_figures.responses(design))
    return Page("Design", first, facts(design), panels=panels, margins=margins)


def _rejected(design: Design) -> Opening:
    sentence = "Rejected: this design is not safe to try, so the robot stays as it was."
    return Opening("bad", sentence, [*design.reasons, *design.notes])


def _offer(design: Design, pid: Pid | str, tuned: Comparison | None) -> dict[str, str]:
    needs_feedforward = isinstance(pid, Pid) and not pid.by_speed and pid.feedforward.any()
    if needs_feedforward and os.environ.get("ROS_DISTRO") == "humble":
        pid = "They need pid_controller's feedforward, which on Humble is off when it starts."
    if isinstance(pid, str) or not tuned:
        return {"text": f"None are offered. {pid}", "yaml": ""}
    text = (
        f"This is the best PID with feedforward that was found on the model, at "
        f"{1 / design.dt:.3g} Hz. It passes {pid.margin:.2f} or more from −1. On the model, the "
        f"design {tuned.verdict}. Nothing has tried these gains on the robot, and with friction "
        "they may hunt, so watch the first motions. Put them under your own controller's name."
    )
    return {"text": text, "yaml": pid.as_yaml(design.outputs)}


def _robustness(study: Study) -> dict[str, str]:
    if study.least_margin is None:
        return {}
    cases = "refits on resampled data and late commands"
    if study.evidence and study.evidence.local_models:
        cases = f"{study.evidence.local_models} local model(s), {cases}"
    return {"Least margin": f"{study.least_margin:.2f} from −1, over {cases}"}


def _panels(study: Study) -> Iterator[Panel]:
    design = study.design
    if study.efforts:
        yield data_figures.efforts(design, study.efforts)
    if (evidence := study.evidence) and study.held_out:
        model = design.model.for_control
        yield model_figures.frequency_response(design, study.linear_runs, evidence.refits)
        yield data_figures.prediction(design, study.held_out)
        yield data_figures.residuals(design, study.linear_runs)
        yield data_figures.singular_values(evidence.uncertainty.singular_values)
        yield model_figures.poles_and_zeros(model)
        if len(model.lag_errors) > 1:
            yield model_figures.choice_of_lags(model)
    yield data_figures.spectrum(design, study.runs)
    if study.margins:
        yield model_figures.responses(design)
    yield data_figures.data(design, study.runs)


def with_trial(
    page: Page, design: Design, failure: str, probe: Array, error: Array, crossed: Comparison | None
) -> Page:
    """A design's page, with what the robot did in the trial. `crossed` replaces the prediction."""
    panel, unlike = trial_figure.trial(design, failure, probe, error)
    sentence, tone, steps = "It passed its trial on the robot", "good", [_KEEP, *design.notes]
    if failure:
        sentence, tone = "It failed its trial, so the robot does not use it", "bad"
        steps = [f"{failure[0].upper()}{failure[1:]}."]
    elif unlike:
        sentence, tone = "It ran calmly in its trial, but not as the model predicts", "doubtful"
        steps.insert(0, f"Watch the first motions. {trial_figure.UNLIKE.format(', '.join(unlike))}")
    if crossed:
        caption = "Measured across the reach. Before is estimated from the commands that it took."
        first = Opening(tone, f"{sentence}: it {crossed.verdict}.", steps, crossed, caption)
    else:
        first = replace(page.opening, tone=tone, sentence=f"{sentence}.", steps=steps)
    return replace(page, opening=first, panels=[panel, *page.panels])


def _cells(margins: Margins, dt: float) -> list[str]:
    up = f"{margins.gain_up:.3g}" if np.isfinite(margins.gain_up) else "any"
    delay = f"{1e3 * margins.delay * dt:.3g} ms" if np.isfinite(margins.delay) else "any"
    phase = f"{margins.phase:.0f}°" if np.isfinite(margins.delay) else "any"
    return [f"{margins.modulus:.2f}", f"{margins.gain_down:.2g} to {up}", phase, delay]


def replay_page(
    design: Design,
    verdict: str,
    is_good: bool,
    signals: dict[str, tuple[list[str], Array]],
    scores: dict[str, str],
    handling: Sequence[str],
) -> str:
    """`signals` holds the names and values of each kind: measured, predicted and so on."""

    def panel(title: str, caption: str, **colours: str) -> Panel:
        names = signals[next(iter(colours))][0][:SHOWN]
        rows = [
            (name, [(kind, signals[kind][1][:, i], colour) for kind, colour in colours.items()])
            for i, name in enumerate(names)
        ]
        return data_figures.signals(rows, design.dt).panel(title, caption)

    panels = [
        panel("Predictions", "Each sample from those before it.", measured=BLUE, predicted=ORANGE)
    ]
    if "command" in signals:
        caption = "What was applied, and what the controller would have sent at that moment."
        panels.append(panel("Commands", caption, applied=GREEN, command=ORANGE))
    if "disturbance" in signals:
        panels.append(panel("Disturbance", "The estimate, in the inputs' units.", disturbance=BLUE))
    first = Opening("good" if is_good else "bad", verdict, design.reasons)
    return Page("Replay", first, scores, handling, panels).html()
