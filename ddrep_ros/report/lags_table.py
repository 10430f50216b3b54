"""Designs of the same data with different N, side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..control.synthesis.study import Study
from ..specifications import GOOD_MARGIN
from . import model_figures
from .page import Page, Table

_CAPTION = (
    "The fit is the worst output's. The margin and the H2 norm are those of the whole loop on the "
    "data's best model. That norm leads from white loads on the inputs to the outputs, each in its "
    "spread. The rest of this page is about the chosen design."
)


def best(studies: Sequence[Study]) -> Study:
    """Margin comes before tracking: the accepted one with a comfortable margin and the least H2."""

    def rank(study: Study) -> tuple[bool, float, float, float]:
        margin = study.whole_margins.modulus if study.whole_margins else 0.0
        lacking, fit = max(GOOD_MARGIN - margin, 0.0), min(study.design.fit, default=-np.inf)
        return not study.design.accepted, lacking, study.h2_norm or np.inf, -fit

    return min(studies, key=rank) if len(studies) > 1 else studies[0]


def table(studies: Sequence[Study], lags: Sequence[int]) -> list[list[str]]:
    """Rows of cells, under their heading."""
    heading = ["N", "Fit", "Validation", "Margin", "H2 norm", "Latent poles", "Verdict"]
    chosen = best(studies)
    rows = [
        heading,
        *([str(n), *_cells(s, s is chosen)] for n, s in zip(lags, studies, strict=True)),
    ]
    return rows if studies[0].validation else [row[:2] + row[3:] for row in rows]


def _cells(study: Study, is_chosen: bool) -> list[str]:
    design, margins = study.design, study.whole_margins
    latent = np.abs(design.model.latent_poles()) if design.representation else np.zeros(0)
    verdict = "accepted" if design.accepted else f"rejected: {design.reasons[0].split('. ')[0]}"
    return [
        f"{min(design.fit):.1f}%" if design.fit else "",
        f"{min(study.validated.scores):.1f}%" if study.validated else "",
        f"{margins.modulus:.2f}" if margins else "",
        f"{study.h2_norm:.3g}" if study.h2_norm else "",
        f"{len(latent)}, within {latent.max():.2f}" if len(latent) else "none",
        verdict + ", and chosen" * (is_chosen and design.accepted),
    ]


def with_comparison(page: Page, studies: Sequence[Study], rows: list[list[str]]) -> Page:
    """The chosen design's page, with the table and each model's poles."""
    models = [each.design.model.for_control for each in studies if each.design.representation]
    poles = [replace(model_figures.poles_and_zeros(m), title=f"N = {m.lags}") for m in models]
    return replace(page, tables=[Table("Side by side", _CAPTION, rows, poles)])
