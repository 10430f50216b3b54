"""The report on an assistant: its proof, and the motions since."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arguments import Array
from ..assist.assistant import Assistant
from ..assist.knowledge import Outcome
from ..assist.motion import Motion
from .page import Comparison, Opening, Page, Table
from .summary import assistant_facts

_CAPTION = (
    "Measured: one motion that the experiment did not hold, once as it is and once corrected."
)
_KEPT = (
    "Leave it on: send trajectories to ddrep/joint_trajectory, or to the action. Your controller "
    "keeps the loop, and ends each motion even if these nodes stop.",
    "To skip the experiment next time, launch assist with assistant.json as its design.",
)
_LISTED = 20  # motions
_FARTHER = 1.1  # times the bare controller's distance from the path


class Row:
    """One motion. `at_tool` has the tool's metres from its path: measured, and uncorrected."""

    def __init__(self, outcome: Outcome, motion: Motion, at_tool: Array | None = None) -> None:
        self.outcome, self.is_at_tool = outcome, at_tool is not None
        in_joints = outcome.off_path, outcome.uncorrected_off_path
        self.distances = np.array(in_joints) if at_tool is None else 1e3 * at_tool
        marks = {
            f"slowed {motion.slowed:.2g} times by the limits": motion.slowed > 1,
            f"limited to {motion.share:.0%} of its correction": motion.share < 0.99,
            f"as late as {1e3 * motion.delay:.0f} ms of lag": motion.delay > 0,
            f"with {motion.payload:g} kg": motion.payload,
            f"not learned: {outcome.not_learned}": outcome.not_learned,
        }
        self.marks = "; ".join(mark for mark, applies in marks.items() if applies)

    def cells(self) -> list[str]:
        figures = [*self.outcome[:2], *self.distances]
        return [*("" if np.isnan(each) else f"{each:.2g}" for each in figures), self.marks]


def stored_assistant_page(assistant: Assistant) -> str:
    sentence = (
        "An assistant that has learned." if assistant.knowledge else "An assistant, as yet blank."
    )
    steps = _KEPT[1:] if assistant.knowledge else ["Run its experiment, and let it learn that."]
    opening = Opening("plain", sentence, steps)
    return Page("Assistant", opening, assistant_facts(assistant), tables=_gears(assistant)).html()


def assistant_page(
    assistant: Assistant, trial: tuple[Comparison, bool] | None, rows: Sequence[Row]
) -> str:
    """`trial` has the proof and whether it passed. A stored assistant has had none."""
    proof, is_kept = trial or (None, True)
    steps: Sequence[str]
    tone, sentence, steps = "plain", "A stored assistant is running.", _KEPT[:1]
    if proof and is_kept:
        sentence = f"The assistant is kept: in its proof the robot {proof.verdict}."
        tone, steps = "good", _KEPT
    elif proof:
        tone, sentence = "bad", f"The assistant is not kept: the robot {proof.verdict}."
        steps = ("Go on with your controller alone, or call ddrep/retune with more reach.",)
    measured = [row for row in rows if np.isfinite(row.outcome.error)]
    if measured and _is_worse(measured[-1]):
        tone, sentence = (
            "doubtful",
            "The last motion was no better than under the controller alone.",
        )
        steps = ("If the tool or the controller's gains have changed, call ddrep/retune.",)
    history = [row.outcome[:2] for row in rows]
    opening = Opening(tone, sentence, steps, proof, _CAPTION, history)
    return Page("Assistant", opening, tables=[*_motions(rows), *_gears(assistant)]).html()


def _is_worse(row: Row) -> bool:
    ours, bare = row.distances
    return bool(ours > _FARTHER * bare and row.outcome.error >= row.outcome.uncorrected / _FARTHER)


def _gears(assistant: Assistant) -> list[Table]:
    arm = assistant.knowledge and assistant.knowledge.feedforward.arm
    if not (arm and arm.is_elastic):
        return []
    caption = (
        f"The first mode is at {arm.first_mode:.3g} Hz, where the experiment began. The links are "
        "corrected for this twist. No sensor sees it, so all figures at the tool are the model's, "
        "and not measured."
    )
    rows = [
        [joint, f"{float(f'{stiffness:.3g}'):g}" if np.isfinite(stiffness) else "no twist shows"]
        for joint, stiffness in zip(arm.links.body.joints, arm.stiffness, strict=True)
    ]
    return [Table("The gears", caption, [["Joint", "Stiffness, in effort per radian"], *rows])]


def _motions(rows: Sequence[Row]) -> list[Table]:
    """The latest first. What is uncorrected is by the model."""
    if not rows:
        return []
    unit = "the tool's, mm" if any(row.is_at_tool for row in rows) else "in the joints' units"
    heading = ["Motion", "RMS error in time", "Uncorrected", f"Distance from the path: {unit}"]
    numbered = [[str(number), *row.cells()] for number, row in enumerate(rows, 1)]
    cells = [[*heading, "Uncorrected", "Notes"], *numbered[: -_LISTED - 1 : -1]]
    caption = "What is uncorrected is by the model. A distance is the largest along the motion."
    return [Table("The latest motions", caption, cells)]
