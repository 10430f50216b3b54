"""Figures of the whole pilot: the tracking that it predicts, and its trial on the robot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arguments import Array
from ..design.closed_loop import Loop
from ..design.design import Design
from ..design.weights import Feedback
from ..law.plan_law import State
from ..model.operating_point import equilibria
from ..signals.limits import Limits
from ..signals.tour import ease
from ..signals.trajectory import Runs
from .canvas import BLUE, GREY, ORANGE, SHOWN, Canvas, Panel, legend, name, trace
from .data_figures import signals
from .summary import numbers

_SAMPLES = 400


def tracking(design: Design, runs: Runs) -> Panel:
    """The pilot drives the model, which is disturbed by its own errors in the experiment."""
    model, p = design.model.for_control, len(design.outputs)
    pilot = replace(design, mechanics=None, curves=None, schedule=None, limits=Limits()).pilot()
    free = equilibria(model.standardised)[1][:p]
    move = model.y_scale * (free @ np.linalg.lstsq(free, np.ones(p), rcond=1e-3)[0])
    x = np.arange(_SAMPLES + pilot.preview)[:, None] / _SAMPLES
    reference = model.y0 + move * (ease((x - 0.1) / 0.3) - ease((x - 0.55) / 0.3))
    residuals = model.residuals(max(runs, key=len))
    errors = np.resize(residuals[len(residuals) // 2 :], (_SAMPLES, p))
    state, measured = State(model.equation), []
    for t, error in enumerate(errors):
        measured.append(model.y0 + state.y + error)
        state.advance(state.y + error, pilot.step(measured[-1], reference[t:]) - model.u0)
    y, reference, time = np.array(measured), reference[:_SAMPLES], design.dt * np.arange(_SAMPLES)
    canvas = Canvas(min(p, SHOWN), 2)
    for i, (left, right) in enumerate(canvas.axes):
        trace(left, time, reference[:, i], color=GREY, label="reference", linewidth=2.5)
        trace(left, time, y[:, i], color=BLUE, label="predicted")
        trace(right, time, (y - reference)[:, i], color=BLUE)
        name(left, design.outputs[i], 50)
        name(right, "its error")
    legend(canvas.axes[0, 0])
    canvas.x_label("time (s)")
    rms = np.sqrt(np.mean((y - reference) ** 2, axis=0))
    return canvas.panel(
        "Predicted tracking",
        f"A smooth move and back, known ahead and without limits. The model is disturbed by the "
        f"errors that it made in the experiment. The RMS error is {numbers(rms)}.",
    )


def trial(design: Design, verdict: str, probe: Array, departure: Array) -> Panel:
    model, law = design.model.for_control, design.controller().law
    if design.plan_law:
        law = Feedback(law, design.plan_law.direct).whole(model)
    predicted = Loop(model.equation, law, design.observer_law).probe_response(probe)
    rows = [
        (output, [("measured", departure[:, i], BLUE), ("predicted", predicted[:, i], ORANGE)])
        for i, output in enumerate(design.outputs[:SHOWN])
    ]
    measured, expected = (
        numbers(np.sqrt(np.mean(each**2, axis=0))) for each in (departure, predicted)
    )
    return signals(rows, design.dt).panel(
        f"On the robot: {verdict.partition('. ')[0]}",
        f"How far each output left its plan in the trial, under a small probe in the first half. "
        f"The RMS was {measured}, where the probe alone predicts {expected}. Noise adds to that, "
        "and stiction takes from it.",
    )
