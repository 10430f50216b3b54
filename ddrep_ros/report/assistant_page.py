"""The report on an assistant: its trial, and the motions since."""

from __future__ import annotations

from collections.abc import Sequence

from .page import Comparison, Opening, Page

_CAPTION = (
    "Measured: one motion that the experiment did not hold, once as it is and once corrected."
)
_KEPT: Sequence[str] = (
    "Leave it on: send trajectories to ddrep/joint_trajectory, or to the action. Your controller "
    "keeps the loop, and ends each motion even if these nodes stop.",
    "To skip the experiment next time, launch assist with assistant.json as its design.",
)


def assistant_page(
    proof: Comparison, is_kept: bool, history: Sequence[Sequence[float]], trust: float
) -> str:
    tone, sentence, steps = "good", f"The assistant is kept: the robot {proof.verdict}.", _KEPT
    if not is_kept:
        tone, sentence = "bad", f"The assistant is not kept: the robot {proof.verdict}."
        steps = ("Go on with your controller alone, or call ddrep/retune with more reach.",)
    elif trust < 1:
        tone, sentence = (
            "doubtful",
            "The assistant has not helped of late, so its correction fades.",
        )
        steps = ("If the tool or the controller's gains have changed, call ddrep/retune.",)
    return Page("Assistant", Opening(tone, sentence, steps, proof, _CAPTION, history)).html()
