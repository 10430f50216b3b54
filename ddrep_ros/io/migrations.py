"""One step for each version of a stored format. Nothing behind `migrate` knows of versions."""

from __future__ import annotations

import json
from collections.abc import Callable

from ..errors import DdrepError
from . import design_file
from .entries import Entries, text_of

RUN, DESIGN, ASSISTANT = "ddrep-run", "ddrep-design", "ddrep-assistant"


def _design_1_to_2(entries: Entries) -> Entries:
    """Version 1 was linear, and its weights were given."""
    return entries | {"mechanics": None, "planner": None, "stiffness": None, "shake": []}


def _design_2_to_3(entries: Entries) -> Entries:
    return entries | {"limits": entries["limits"] | {"input_acceleration": [None]}}


def _design_3_to_4(entries: Entries) -> Entries:
    """From version 4 on, every key is there, and a controller has all that goes with it."""
    entries = {"skill": [], "curves": None, "schedule": None, "tracked": []} | entries
    entries["lone_observer"] = entries["observer"] if entries["accepted"] else None
    if entries["controller"] is None:
        return entries
    planner, inputs = entries["planner"], len(entries["inputs"])
    if planner is None:
        planner = _derived_planner(entries)
    else:
        planner = planner | {"prestabilising": planner["calm"], "detuned": planner["gentle"]}
    return entries | {
        "planner": planner,
        "shake": entries["shake"] or entries["model"]["u_scale"],
        "input_noise": entries["input_noise"] or [0.0] * inputs,
    }


def _derived_planner(entries: Entries) -> Entries:
    from ..control.synthesis.planning import plan_law  # it needs scipy, which the loop does without

    m, p = design_file.channel_counts(entries)
    model = design_file.model_of(entries["model"], m, p).for_control
    law = plan_law(model, design_file.control_law_of(entries["controller"], m, p))
    derived: Entries = json.loads(text_of(vars(law)))
    return derived


_STEPS: dict[str, list[Callable[[Entries], Entries]]] = {
    RUN: [],
    DESIGN: [_design_1_to_2, _design_2_to_3, _design_3_to_4],
    ASSISTANT: [],
}


class NewerFileError(DdrepError):
    """The file is from a later release."""


def heading(kind: str) -> Entries:
    """The first entries of a file of this format, as it is written today."""
    return {"format": kind, "version": len(_STEPS[kind]) + 1}


def migrate(entries: Entries, name: str) -> Entries:
    """The entries as today's version has them. `name` is the file's, for an error."""
    steps, version = _STEPS[entries["format"]], entries["version"]
    if version not in range(1, len(steps) + 2):
        raise NewerFileError(
            f"{name} has format version {version!r}, and this release reads up to "
            f"{len(steps) + 1}. Upgrade ddrep_ros."
        )
    for step in steps[version - 1 :]:
        entries = step(entries)
    return entries
