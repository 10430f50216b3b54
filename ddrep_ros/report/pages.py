"""The report on a design, and the one on a replay."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from .. import __version__
from ..arguments import Array
from ..design.closed_loop import Margins
from ..design.design import Design
from ..design.synthesis import Study
from . import data_figures, model_figures, motion_figures
from .canvas import BLUE, GREEN, ORANGE, SHOWN, Panel
from .summary import facts

_COMES_NEXT = " The trial on the robot comes next."


def design_page(study: Study, handling: Sequence[str]) -> str:
    """The verdict first, then the evidence. `handling` says what was done to the data."""
    design = study.design
    loops = {"Controller alone": study.margins, "With the observer": study.margins_with_observer}
    return _render(
        title="Accepted" if design.accepted else "Rejected",
        tone="good" if design.accepted else "bad",
        lead=(
            f"This design passed every check on the data.{_COMES_NEXT}"
            if design.accepted
            else "This design will not be tried on a robot."
        ),
        reasons=design.reasons,
        notes=design.notes,
        facts=facts(design) | _robustness(study),
        handling=handling,
        margins={name: _cells(m, design.dt) for name, m in loops.items() if m},
        panels=list(_panels(study)),
    )


def _robustness(study: Study) -> dict[str, str]:
    if study.least_margin is None:
        return {}
    cases = "refits on resampled data and late commands"
    if study.local_models:
        cases = f"{study.local_models} local model(s), {cases}"
    return {"Least margin": f"{study.least_margin:.2f} from −1, over {cases}"}


def _panels(study: Study) -> Iterator[Panel]:
    design = study.design
    yield data_figures.data(design, study.runs)
    yield data_figures.spectrum(design, study.runs)
    if study.uncertainty and study.held_out:
        model = design.model.for_control
        yield data_figures.singular_values(study.uncertainty.singular_values)
        yield data_figures.prediction(design, study.held_out)
        yield data_figures.residuals(design, study.linear_runs)
        yield model_figures.poles_and_zeros(model)
        if len(model.lag_errors) > 1:
            yield model_figures.choice_of_lags(model)
        yield model_figures.bode(design, study.uncertainty.refits)
    if study.margins:
        yield model_figures.responses(design)
        yield motion_figures.tracking(design, study.linear_runs)


def with_trial(page: str, design: Design, verdict: str, probe: Array, departure: Array) -> str:
    """A design's page, with what the robot did in the trial before the other figures."""
    panel = motion_figures.trial(design, verdict, probe, departure)
    section = _template("panel.html").render(panel=panel)
    return page.replace(_COMES_NEXT, "").replace("<main>", f"<main>\n{section}", 1)


def _cells(margins: Margins, dt: float) -> list[str]:
    up = f"{margins.gain_up:.3g}" if np.isfinite(margins.gain_up) else "any"
    delay = f"{1e3 * margins.delay * dt:.3g} ms" if np.isfinite(margins.delay) else "any"
    phase = f"{margins.phase:.0f}°" if np.isfinite(margins.delay) else "any"
    return [f"{margins.modulus:.2f}", f"{margins.gain_down:.2g} to {up}", phase, delay]


def replay_page(
    design: Design,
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
        panel("Predictions", "Each sample from those before it.", measured=BLUE, predicted=ORANGE),
        panel(
            "Commands",
            "What was applied, and what the controller would have sent at that moment.",
            applied=GREEN,
            command=ORANGE,
        ),
    ]
    if "disturbance" in signals:
        panels.append(panel("Disturbance", "The estimate, in the inputs' units.", disturbance=BLUE))
    return _render(
        title="Replay",
        tone="plain",
        lead="A saved design, run over a recording. It had no effect on the recorded robot.",
        reasons=design.reasons,
        notes=[],
        facts=scores,
        handling=handling,
        margins={},
        panels=panels,
    )


def _render(**content: Any) -> str:
    return str(_template("page.html").render(version=__version__, shown=SHOWN, **content))


def _template(name: str) -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template(name)
