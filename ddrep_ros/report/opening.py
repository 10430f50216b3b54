"""A report's first screen. Its charts are plain SVG, so the gate can draw them between motions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from .. import __version__
from ..arguments import TINY, Array

_POINTS = 400  # per line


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


def chart(title: str, x_label: str, **lines: Array) -> dict[str, Any]:
    """Lines of one length, each under the name of its style, for `chart.html`."""
    every = np.concatenate([*lines.values()])
    low, high, points = np.nanmin(every), np.nanmax(every), {}
    for style, values in lines.items():
        x = np.linspace(0, 1000, len(values)) if len(values) > 1 else np.array([0.0, 1000.0])
        y = np.broadcast_to(195 - 190 * (values - low) / (high - low or 1.0), x.shape)
        pairs = np.column_stack([x, y])[np.isfinite(y)][:: max(len(x) // _POINTS, 1)]
        points[style] = " ".join(f"{a:.0f},{b:.1f}" for a, b in pairs)
    return {
        "title": title,
        "x_label": x_label,
        "low": f"{low:.2g}",
        "high": f"{high:.2g}",
        "lines": points,
    }


def opening(
    tone: str,
    sentence: str,
    steps: Sequence[str],
    comparison: Comparison | None = None,
    caption: str = "",
    history: Sequence[Sequence[float]] = (),
) -> str:
    """`tone` is good, doubtful, bad or plain. `history` has errors, each also uncorrected."""
    charts, errors = [], {}
    if c := comparison:
        paths = {"after": c.after} if c.before is None else {"before": c.before, "after": c.after}
        errors = {style: c.errors(path) for style, path in paths.items()}
        worst = int(np.nanargmax(next(iter(errors.values()))))
        lines = {style: path[:, worst] for style, path in paths.items()}
        reference, time = c.reference[:, worst], f"{len(c.reference) * c.dt:.3g} s"
        charts.append(chart(c.names[worst], time, reference=reference, **lines))
        charts.append(chart("Its error", time, **{k: v - reference for k, v in lines.items()}))
    if history:
        after, before = np.transpose(history)
        title = "The RMS error of each motion so far, and by the model, without the correction"
        charts.append(
            chart(title, f"{len(history)} motion(s)", zero=0 * after, before=before, after=after)
        )
    content = {"tone": tone, "sentence": sentence, "steps": steps, "caption": caption}
    return render("opening.html", comparison=comparison, charts=charts, errors=errors, **content)


def page(title: str, first: str, details: str = "") -> str:
    return render("page.html", title=title, opening=first, details=details, version=__version__)


def render(template: str, **content: Any) -> str:
    return _templates().get_template(template).render(**content)


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
