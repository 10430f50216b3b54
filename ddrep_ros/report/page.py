"""A report, as the one template shows it: the answer on the first screen, then the evidence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import jinja2
import numpy as np

from .. import __version__
from ..arguments import TINY, Array
from .canvas import BLUE, ORANGE, SHOWN, Canvas, Panel, legend, name, trace

_PALE = "#c9cdd2"


@dataclass(frozen=True, eq=False)
class Comparison:
    """One motion: rows of the outputs with these `names`. NaN is what is not known."""

    names: list[str]
    dt: float
    reference: Array
    after: Array
    after_label: str
    before: Array | None = None
    before_label: str = ""

    @property
    def paths(self) -> dict[str, Array]:
        before = {} if self.before is None else {"before": self.before}
        return before | {"after": self.after}

    def errors(self, path: Array) -> Array:
        """The RMS for each output."""
        squares = (path - self.reference) ** 2
        with np.errstate(invalid="ignore"):
            return np.asarray(
                np.sqrt(np.nansum(squares, axis=0) / np.isfinite(squares).sum(axis=0))
            )

    @property
    def gain(self) -> float:
        """The error before over that after, as a geometric mean over the outputs."""
        before = self.after if self.before is None else self.before
        return float(
            np.exp(
                np.nanmean(np.log((self.errors(before) + TINY) / (self.errors(self.after) + TINY)))
            )
        )

    @property
    def verdict(self) -> str:
        if self.before is None:
            return f"errs by at most {self.errors(self.after).max():.2g} RMS"
        if 0.9 < self.gain < 1.1:
            return f"follows about as well as {self.before_label}"
        times = f"{float(f'{max(self.gain, 1 / self.gain):.2g}'):g} times"
        return f"follows {times} {'better' if self.gain > 1 else 'worse'} than {self.before_label}"


@dataclass(frozen=True, eq=False)
class Opening:
    """`tone` is good, doubtful, bad or plain. `history` has errors, each also uncorrected."""

    tone: str
    sentence: str
    steps: Sequence[str]
    comparison: Comparison | None = None
    caption: str = ""
    history: Sequence[Sequence[float]] = ()

    @cached_property
    def panels(self) -> list[Panel]:
        panels = [_motion(self.comparison, self.caption)] if self.comparison else []
        return panels + ([_history(self.history)] if self.history else [])


@dataclass(frozen=True, eq=False)
class Table:
    """`rows` has its heading first. The `panels` stand under it."""

    title: str
    caption: str
    rows: Sequence[Sequence[str]]
    panels: Sequence[Panel] = ()


@dataclass(frozen=True, eq=False)
class Page:
    """`pid` has a text and gains as YAML, and `handling` says what was done to the data."""

    title: str
    opening: Opening
    facts: dict[str, str] = field(default_factory=dict)
    handling: Sequence[str] | None = None
    panels: Sequence[Panel] = ()
    pid: dict[str, str] = field(default_factory=dict)
    margins: dict[str, list[str]] = field(default_factory=dict)
    tables: Sequence[Table] = ()

    def html(self) -> str:
        source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined)
        return str(template.render(**vars(self), shown=SHOWN, version=__version__))


def _motion(comparison: Comparison, caption: str) -> Panel:
    """Of the output that erred most at first."""
    paths, canvas = comparison.paths, Canvas(1, 2, height=1.7)
    worst = int(np.nanargmax(comparison.errors(next(iter(paths.values())))))
    reference, (whole, errors) = comparison.reference[:, worst], canvas.axes[0]
    time = comparison.dt * np.arange(len(reference))
    trace(whole, time, reference, color=_PALE, linewidth=5, label="reference")
    labels = {"before": comparison.before_label, "after": comparison.after_label}
    for when, path in paths.items():
        style = {"color": BLUE if when == "after" else ORANGE, "linewidth": 1.2}
        trace(whole, time, path[:, worst], label=f"{when}: {labels[when]}", **style)
        trace(errors, time, path[:, worst] - reference, **style)
    name(whole, comparison.names[worst])
    name(errors, "Its error")
    canvas.x_label("time (s)")
    canvas.legend_below()
    if len(paths) > 1 and len(comparison.names) > 1:
        caption += " The gain is the geometric mean over the rows below."
    return canvas.panel("One motion", caption)


def _history(history: Sequence[Sequence[float]]) -> Panel:
    canvas, numbers = Canvas(1), np.arange(1, len(history) + 1)
    (axes,), (after, before) = canvas.axes[0], np.transpose(history)
    axes.plot(numbers, before, ".-", color=ORANGE, label="without the correction, by the model")
    axes.plot(numbers, after, ".-", color=BLUE, label="measured")
    axes.set_ylim(bottom=0)
    axes.locator_params("x", integer=True, min_n_ticks=1)
    name(axes, "RMS error")
    legend(axes, above=True)
    canvas.x_label("motion")
    return canvas.panel("Each motion", f"The error of each of the {len(history)} motion(s) so far.")
