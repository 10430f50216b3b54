"""An assistant's entries, as docs/formats.md describes them."""

from __future__ import annotations

from dataclasses import fields, replace

import numpy as np

from .. import arguments
from ..assist.arm import LOADS, Arm
from ..assist.assistant import Assistant, checked_payload
from ..assist.feedforward import Feedforward
from ..assist.inverse import Inverse
from ..assist.knowledge import Knowledge
from ..assist.memory import ROWS, Lesson, Memory, Task
from ..assist.part import WEIGHINGS, Part
from ..model.nonlinear.elastic import Gears
from ..model.nonlinear.mechanics import Features
from ..model.nonlinear.regressors import MOTOR_TERMS, plain_size, regressors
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
        "absolute": assistant.absolute,
        "knowledge": assistant.knowledge,
    }


def assistant_of(entries: Entries) -> Assistant:
    """Checks everything, and raises what `stored.loads` turns into a clear error."""
    limits = Limits(**{name: v and unpacked(v) for name, v in entries["limits"].items()})
    most, joints = entries["effort_max"], entries["joints"]
    if (urdf := entries["urdf"]) and not urdf.startswith("<robot"):
        raise ValueError("its urdf is none")
    assistant = Assistant(limits, entries["dt"], most and unpacked(most), urdf, joints)
    assistant.absolute = bool(entries["absolute"])
    if (known := entries["knowledge"]) is not None:
        n = arguments.count(known["bound"]["shape"][0], "the number of joints", 1, 64)
        limits.inputs(n), limits.outputs(n), limits.rates(n), limits.accelerations(n)
        lessons = [_lesson(each, n) for each in known["memory"]["lessons"]]
        assistant.knowledge = Knowledge(
            _feedforward(known["feedforward"], n),
            Memory(lessons, int(known["memory"]["motions"])),
            array(known, "bound", n),
            _number(known, "usual"),
            Part(*(array(known["part"], f.name, WEIGHINGS) for f in fields(Part))),
            *(_number(known, key) for key in ("trust", "last")),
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
    size = np.hstack(next(regressors(features, np.zeros((2, n))))).shape[1]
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
        array(entries, "bearing", n, LOADS),
        entries["arm"] and _arm(entries["arm"], n),
    )


def _arm(entries: Entries, n: int) -> Arm:
    springs = (array(entries["gears"], key, n) for key in ("compliance", "damping"))
    gears = Gears(next(springs), next(springs), bool(entries["gears"]["encoders_on_links"]))
    if min(gears.compliance.min(), gears.damping.min()) < 0:
        raise ValueError("a gear's compliance or damping is below zero")
    arm = Arm(links_of(entries["links"], n), gears, array(entries, "home", n))
    if entries["motors"] is None:
        return arm
    return replace(
        arm, motors=array(entries, "motors", n, MOTOR_TERMS), noise=array(entries, "noise", n)
    )


def _lesson(entries: Entries, n: int) -> Lesson:
    rows = entries["reference"]["shape"][0]
    arrays = {key: array(entries, key, rows, n) for key in ("reference", *ROWS)}
    widths, rank = array(entries, "widths", n), int(entries["rank"])
    task = Task(checked_payload(entries["task"][0]), bool(entries["task"][1]))
    mass, surplus = (float(array(entries, key)) for key in ("mass", "surplus"))
    last = _number(entries, "last")
    return Lesson(
        **arrays, widths=widths, last=last, rank=rank, task=task, mass=mass, surplus=surplus
    )


def _number(entries: Entries, key: str) -> float:
    if not 0 <= entries[key] < arguments.MAX_MAGNITUDE:
        raise ValueError(f"{key} is {entries[key]}")
    return float(entries[key])
