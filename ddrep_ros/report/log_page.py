"""The report on an assistant from a log: what can be foreseen, and what each joint is like."""

from __future__ import annotations

from collections.abc import Sequence

from ..assist.from_log import Findings
from . import data_figures
from .canvas import BLUE, ORANGE, SHOWN
from .page import Opening, Page, Table

_NEXT = (
    "Launch assist with this assistant.json as its design. It moves nothing by itself.",
    "It starts with a small share of its correction, and earns more on your own motions.",
    "What can be foreseen is no proof of a gain. The report on the robot shows that.",
)
_CAPTION = (
    "In each joint's own unit. Sag is the most by which it rests beside its set-point. Friction is "
    "the error that sets in as soon as it moves, and backlash the travel that is lost when it "
    "turns. Friction behind a soft servo loses travel too, so trust their sum most."
)


def joint_table(findings: Findings, names: Sequence[str]) -> list[list[str]]:
    rows = [
        [name, f"{1e3 * joint.lag:.0f} ms", *(f"{value:.2g}" for value in joint[1:])]
        for name, joint in zip(names, findings.joints, strict=True)
    ]
    return [["Joint", "Lag", "Sag", "Friction", "Backlash"], *rows]


def log_page(
    findings: Findings | None, names: Sequence[str], reasons: list[str], handling: Sequence[str]
) -> str:
    opening = Opening("bad", "Refused: no assistant is made from this log.", reasons)
    if findings is None:
        return Page("Assistant", opening).html()
    if not reasons:
        sentence = (
            "Most of this arm's error can be foreseen from its set-points: "
            f"{findings.error_left:.0%} of its RMS is left."
        )
        opening = Opening("good", sentence, _NEXT)
    lines = [
        (
            name,
            [
                ("measured", findings.errors[:, j], BLUE),
                ("foreseen", findings.foreseen[:, j], ORANGE),
            ],
        )
        for j, name in enumerate(names[:SHOWN])
    ]
    caption = "Set-point less position in the last 30% of the log, and what the rest foretells."
    panel = data_figures.signals(lines, findings.dt).panel("Held-out motions", caption)
    table = Table("What was found", _CAPTION, joint_table(findings, names), [panel])
    facts = {"Error left": f"{findings.error_left:.2f}", "Sample time": f"{findings.dt:g} s"}
    return Page("Assistant", opening, facts, handling, tables=[table]).html()
