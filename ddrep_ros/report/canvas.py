"""Figures without pyplot: a grid of axes in one style, and its SVG."""

from __future__ import annotations

import io
import math
import re
import warnings
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from ..arguments import Array

BLUE, ORANGE, GREEN, GREY, RED = "#1f5fa8", "#d9730d", "#2e8555", "#8a9099", "#c0392b"
COLOURS = (BLUE, ORANGE, GREEN, RED, "#7b52ab", GREY)
SHOWN = 7  # channels per figure
WIDE, NARROW = 10.0, 4.9  # inches

_POINTS = 400  # per line


@dataclass(frozen=True)
class Panel:
    """A figure for the page. `image` is a data URI, which keeps names in it from being markup."""

    title: str
    caption: str
    image: str
    wide: bool


class Canvas:
    """Margins are fixed in inches, since automatic layout would draw everything twice."""

    def __init__(self, rows: int, columns: int = 1, *, wide: bool = True, height: float = 1.55):
        self.wide = wide
        width, total = WIDE if wide else NARROW, rows * height + 0.5
        self.figure = Figure((width, total))
        margins = {"left": 0.72 / width, "right": 1 - 0.15 / width, "wspace": 0.09 * columns}
        margins |= {"bottom": 0.46 / total, "top": 1 - 0.24 / total, "hspace": 0.3}
        self.axes: Any = self.figure.subplots(
            rows, columns, sharex="col", squeeze=False, gridspec_kw=margins
        )
        for axes in self.axes.flat:
            axes.set_prop_cycle(color=COLOURS)
            axes.tick_params(labelsize=8, bottom=False, left=False, pad=0)
            axes.locator_params(nbins=5)
            axes.grid(color="#e6e8eb", linewidth=0.6)
            axes.spines[["top", "right"]].set_visible(False)
            axes.spines[["left", "bottom"]].set_color(GREY)

    def x_label(self, text: str) -> None:
        for axes in self.axes[-1]:
            axes.set_xlabel(text, fontsize=9)

    def legend_below(self) -> None:
        """The first axes' legend, in a strip added to the figure, where it hides nothing."""
        lines, labels = _entries(self.axes[0, 0])
        figure, columns = self.figure, 2 if self.wide else 1
        before = figure.get_figheight()
        strip = 0.1 + 0.17 * math.ceil(len(lines) / columns)
        figure.set_figheight(total := before + strip)
        for axes in self.axes.flat:
            x, y, width, height = axes.get_position().bounds
            axes.set_position([x, (y * before + strip) / total, width, height * before / total])
        figure.legend(lines, labels, loc="lower center", ncol=columns, fontsize=8, frameon=False)

    def svg(self) -> str:
        svg = io.StringIO()
        with warnings.catch_warnings(), rc_context({"svg.fonttype": "none"}):
            warnings.simplefilter("ignore")  # a name may hold a glyph that the font lacks
            self.figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        return svg.getvalue()

    def panel(self, title: str, caption: str) -> Panel:
        """Its numbers are cut to a tenth of a point, which no screen shows."""
        svg = re.sub(r' (d|x|y|transform)="[^"]*"', lambda found: _cut(found[0]), self.svg())
        svg = re.sub(r'(?<=font: )([^;"]*px)[^;"]*', r"\1 sans-serif", " ".join(svg.split()))
        svg = re.sub(r' id="[a-z.0-9]+_\d+"', "", svg)  # of groups, which nothing refers to
        image = "data:image/svg+xml," + quote(
            svg.replace("'", "&apos;").replace('"', "'"), " /=:;,()"
        )
        return Panel(title, caption, image, self.wide)


def _cut(numbers: str) -> str:
    return re.sub(r"(\.\d)\d+", r"\1", numbers).replace(" \nL", "")


def literal(text: str, length: int = 70) -> str:
    """A user's name as matplotlib will print it unchanged, shortened in the middle if long."""
    text = "".join(c if c.isprintable() else " " for c in text)
    if len(text) > length:
        text = f"{text[: length // 3]}…{text[-2 * length // 3 :]}"
    return text.replace("$", r"\$")


def name(axes: Any, text: str, length: int = 70) -> None:
    """Put a channel's name above its axes."""
    axes.set_title(literal(text, length), loc="left", fontsize=9, pad=3, y=1)


def legend(axes: Any, *, above: bool = False) -> None:
    lines, labels = _entries(axes)
    place: dict[str, Any] = {"loc": "upper right"}
    if above:
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncol": 3, "borderaxespad": 0}
    axes.legend(lines, labels, fontsize=8, framealpha=0.85, edgecolor="none", **place)


def _entries(axes: Any) -> tuple[list[Any], list[str]]:
    """The lines of a legend and their labels, names that start with an underscore included."""
    lines = [line for line in axes.get_lines() if not line.get_label().startswith("_child")]
    return lines, [f" {line.get_label()}" for line in lines]


def trace(axes: Any, time: Array, values: Array, **style: Any) -> None:
    """A line, thinned to its envelope so that no peak is lost."""
    size = len(time) // (_POINTS // 2)
    if size > 2:
        whole = len(time) // size * size
        bins = values[:whole].reshape(-1, size)
        values = np.column_stack([np.fmin.reduce(bins, 1), np.fmax.reduce(bins, 1)]).ravel()
        time = time[:whole:size].repeat(2)
    axes.plot(time, values, **{"linewidth": 0.8, **style})
