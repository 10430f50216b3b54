"""What the robot did under the trial's probe, beside what its model does."""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from ..control.checks.closed_loop import Loop
from ..control.design import Design
from ..control.law.standstill import still_band
from .canvas import BLUE, ORANGE, SHOWN, Panel
from .data_figures import signals
from .summary import numbers

UNLIKE = (
    "Under a small probe, {} moved otherwise than predicted. Friction that holds a joint does "
    "that, and so does a robot that has changed, or a load that wanders."
)

_VISIBLY = 0.5  # of the larger of the two curves


def trial(design: Design, failure: str, probe: Array, error: Array) -> tuple[Panel, list[str]]:
    """The figure, and the outputs whose curves differ by more than their noise."""
    model = design.model.for_control
    predicted = Loop(model.equation, *design.whole_law()).probe_response(probe)
    rows = [
        (output, [("measured", error[:, i], BLUE), ("predicted", predicted[:, i], ORANGE)])
        for i, output in enumerate(design.outputs[:SHOWN])
    ]
    measured, expected, apart = np.std([error, predicted, error - predicted], axis=1)
    differs = apart > np.maximum(_VISIBLY * np.maximum(measured, expected), still_band(model) / 5)
    unlike = [design.outputs[i] for i in np.flatnonzero(differs)]
    title = failure.partition(". ")[0] or "it passed" + ", but not as predicted" * bool(unlike)
    caption = (
        "How far each output left its plan in the trial, under a small probe in the first half. "
        f"The RMS was {numbers(measured)}, where the probe alone predicts {numbers(expected)}."
    )
    return signals(rows, design.dt).panel(f"On the robot: {title}", caption), unlike
