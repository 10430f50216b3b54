"""What the nodes did in one of the paper's experiments."""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from ..paper.examples import Example
from ..paper.plants import SAMPLE_TIME
from .canvas import BLUE, GREEN, GREY
from .data_figures import Lines, signals


def paper_figure(example: Example, u: Array, d: Array, y: Array) -> str:
    """As SVG. The observer's run is drawn over the one that the same command gives undisturbed."""
    rows: list[tuple[str, Lines]]
    if example.has_observer:
        u0 = np.array([example.command(k) for k in range(len(u))])
        ideal, ours = "without a disturbance", "disturbed, through the dob node"
        rows = [
            (example.outputs[0], [(ideal, _response(example, u0), GREY), (ours, y[:, 0], BLUE)]),
            ("u + d", [(ideal, u0, GREY), (ours, (u + d)[:, 0], BLUE)]),
            ("d", [("", d[:, 0], GREEN)]),
        ]
    else:
        rows = [(name, [("", y[:, i], BLUE)]) for i, name in enumerate(example.outputs)]
        rows += [(f"u{i + 1}", [("", u[:, i], GREEN)]) for i in range(u.shape[1])]
    return signals(rows, SAMPLE_TIME).svg()


def _response(example: Example, u: Array) -> Array:
    from scipy.signal import dlsim

    return np.asarray(dlsim((*example.plant, SAMPLE_TIME), u, x0=example.start)[1][:, 0])
