"""An assistant's entries, as docs/formats.md describes them."""

from __future__ import annotations

from dataclasses import fields

import numpy as np

from .. import arguments
from ..assist.assistant import Assistant
from ..assist.feedforward import Feedforward
from ..assist.inverse import Inverse
from ..assist.knowledge import Knowledge
from ..assist.memory import ROWS, Lesson, Memory
from ..assist.regressors import plain_size, regressors
from ..model.nonlinear.mechanics import Features
from ..motion.limits import Limits
from .entries import Entries, array, links_of, unpacked


def entries_of(assistant: Assistant) -> Entries:
    limits = {f.name: getattr(assistant.limits, f.name) for f in fields(Limits)}
    return {
        "joints": assistant.joints,
        "dt": assistant.dt,
        "limits": {name: None if v is None else np.array(v, float) for name, v in limits.items()},
        "effort_max": assistant.effort_max,
        "urdf": assistant.urdf,
        "knowledge": assistant.knowledge,
    }


def assistant_of(entries: Entries) -> Assistant:
    """Checks everything, and raises what `stored.loads` turns into a clear error."""
    limits = Limits(**{name: v and unpacked(v) for name, v in entries["limits"].items()})
    most, joints = entries["effort_max"], entries["joints"]
    if (urdf := entries["urdf"]) and not urdf.startswith("<robot"):
        raise ValueError("its urdf is none")
    assistant = Assistant(limits, entries["dt"], most and unpacked(most), urdf, joints)
    if (known := entries["knowledge"]) is not None:
        n = arguments.count(known["bound"]["shape"][0], "the number of joints", 1, 64)
        limits.inputs(n), limits.outputs(n), limits.rates(n), limits.accelerations(n)
        lessons = [_lesson(each, n) for each in known["memory"]["lessons"]]
        assistant.knowledge = Knowledge(
            _feedforward(known["feedforward"], n),
            Memory(lessons, int(known["memory"]["motions"])),
            array(known, "bound", n),
            *(_number(known, key) for key in ("usual", "trust", "last")),
        )
        if len(joints) not in (0, n) or assistant.knowledge.trust > 1:
            raise ValueError("its joints or its trust do not fit what it has learned")
    return assistant


def _feedforward(entries: Entries, n: int) -> Feedforward:
    taps, about = entries["inverse"]["lead"]["shape"][0], entries["features"]
    inverse = Inverse(*(array(entries["inverse"], f.name, taps, n, n) for f in fields(Inverse)))
    centre, span, speed, crawl = (array(about, f.name, n) for f in fields(Features)[:4])
    features = Features(
        centre, span, speed, crawl, arguments.count(about["degree"], "degree", 2, 3)
    )
    size = np.hstack(next(regressors(features, np.zeros((2, n)), is_measured=False))).shape[1]
    return Feedforward(
        arguments.positive(entries["dt"], "dt"),
        inverse,
        features,
        bool(entries["by_efforts"]),
        array(entries, "gains", n, 3),
        array(entries, "early", n),
        array(entries, "weights", n, size),
        array(entries, "prior", n, plain_size(n), plain_size(n)),
        array(entries, "recent", n, plain_size(n), plain_size(n)),
        array(entries, "stiction", n),
        entries["links"] and links_of(entries["links"], n),
    )


def _lesson(entries: Entries, n: int) -> Lesson:
    rows = entries["reference"]["shape"][0]
    arrays = {key: array(entries, key, rows, n) for key in ("reference", *ROWS)}
    widths, rank = array(entries, "widths", n), int(entries["rank"])
    return Lesson(**arrays, widths=widths, last=_number(entries, "last"), rank=rank)


def _number(entries: Entries, key: str) -> float:
    if not 0 <= entries[key] < arguments.MAX_MAGNITUDE:
        raise ValueError(f"{key} is {entries[key]}")
    return float(entries[key])
