"""One step for each version of a stored format. Nothing behind `migrate` knows of versions."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import DdrepError
from . import design_file
from .entries import Entries, packing, text_of, unpacked

RUN, DESIGN, ASSISTANT = "ddrep-run", "ddrep-design", "ddrep-assistant"


def _design_1_to_2(entries: Entries) -> Entries:
    """Version 1 was linear, and its weights were given."""
    return entries | {"mechanics": None, "planner": None, "stiffness": None, "shake": []}


def _design_2_to_3(entries: Entries) -> Entries:
    return entries | {"limits": entries["limits"] | {"input_acceleration": [None]}}


def _design_3_to_4(entries: Entries) -> Entries:
    """From version 4 on, every key is there, and a controller has all that goes with it."""
    entries = {"skill": [], "curves": None, "schedule": None, "tracked": []} | entries
    if schedule := entries["schedule"]:
        outputs, inputs = len(schedule["span"]), len(schedule["mean"])
        no_drag = {"speed": schedule["span"], "drag": [[0.0] * inputs] * 3 * outputs}
        entries["schedule"] = schedule | no_drag | {"delay": 0.0}
    if entries["observer"]:
        entries["observer"] = entries["observer"] | {"kalman": None}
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


def _assistant_1_to_2(entries: Entries) -> Entries:
    """Version 1 refined all regressors, and dropped its URDF. It knew no gears and no part.

    Its arrays were plain doubles.
    """
    entries = {"urdf": None, "absolute": False, **_repacked(entries)}
    if known := entries["knowledge"]:
        feedforward = known["feedforward"]
        plain = slice(5 + 2 * known["bound"]["shape"][0])
        for key in ("prior", "recent"):
            feedforward[key] = packing(unpacked(feedforward[key])[:, plain, plain])
        friction, spring = (unpacked(feedforward[key]) for key in ("weights", "gains"))
        feedforward["stiction"] = packing(np.abs(friction[:, 1]) / spring[:, 0])
        bearing, feedforward["arm"] = np.zeros((len(spring), 4)), None
        if links := feedforward.pop("links", None):
            entries["urdf"], bearing[:, 0] = links["body"]["urdf"], unpacked(links["scale"])
            rigid = packing(np.zeros(len(spring)))
            gears = {"compliance": rigid, "damping": rigid, "encoders_on_links": False}
            home = feedforward["features"]["centre"]
            feedforward["arm"] = {"links": links, "gears": gears, "home": home, "motors": None}
        feedforward["bearing"] = packing(bearing)
        known["part"] = {"untold": packing(np.zeros(3)), "per_kilogram": packing(np.ones(3))}
        for lesson in known["memory"]["lessons"]:
            lesson |= {"task": [0.0, False], "mass": 0.0, "surplus": 0.0}
    return entries


def _repacked(value: Any) -> Any:
    if isinstance(value, list):
        return [_repacked(each) for each in value]
    if not isinstance(value, dict):
        return value
    if "base64" not in value:
        return {key: _repacked(each) for key, each in value.items()}
    content = base64.b64decode(value["base64"], validate=True)
    if zlib.crc32(content) != value["crc32"]:
        raise ValueError("an array does not match its checksum")
    return packing(np.frombuffer(content, "<f8").reshape(value["shape"]))


_STEPS: dict[str, list[Callable[[Entries], Entries]]] = {
    RUN: [],
    DESIGN: [_design_1_to_2, _design_2_to_3, _design_3_to_4],
    ASSISTANT: [_assistant_1_to_2],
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
