"""The assistant's file: JSON, described in docs/formats.md."""

from __future__ import annotations

import base64
import json
import zlib
from dataclasses import fields
from typing import Any

import numpy as np

from .. import arguments
from ..arguments import Array
from ..assist.assistant import Assistant
from ..assist.feedforward import Feedforward
from ..assist.inverse import Inverse
from ..assist.knowledge import Knowledge
from ..assist.memory import ROWS, Lesson, Memory
from ..assist.regressors import regressors
from ..model.nonlinear.mechanics import Features
from ..signals.limits import Limits
from .links_file import links_of

FORMAT, VERSION = "ddrep-assistant", 1


def dumps(assistant: Assistant) -> str:
    """One line for each top-level entry. Numbers keep every digit."""
    limits = {f.name: getattr(assistant.limits, f.name) for f in fields(Limits)}
    entries = {
        "format": FORMAT,
        "version": VERSION,
        "joints": assistant.joints,
        "dt": assistant.dt,
        "limits": {name: None if v is None else np.array(v, float) for name, v in limits.items()},
        "effort_max": assistant.effort_max,
        "urdf": None if assistant.knowledge else assistant.urdf,
        "knowledge": assistant.knowledge,
    }
    lines = (f' "{key}": {json.dumps(value, default=_plain)}' for key, value in entries.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _plain(value: Any) -> Any:
    """An array is too large to write digit by digit after every motion."""
    if not isinstance(value, np.ndarray):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    content = value.astype("<f8").tobytes()
    text = base64.b64encode(content).decode()
    return {"shape": value.shape, "crc32": zlib.crc32(content), "base64": text}


def assistant_of(entries: dict[str, Any]) -> Assistant:
    """Checks everything, and raises what `design_file.checked` turns into a clear error."""
    limits = Limits(**{name: v and _decoded(v) for name, v in entries["limits"].items()})
    most, joints = entries["effort_max"], entries["joints"]
    if (urdf := entries.get("urdf")) and not urdf.startswith("<robot"):
        raise ValueError("its urdf is none")
    assistant = Assistant(limits, entries["dt"], most and _decoded(most), urdf, joints)
    if (known := entries["knowledge"]) is not None:
        n = arguments.count(known["bound"]["shape"][0], "the number of joints", 1, 64)
        limits.inputs(n), limits.outputs(n), limits.rates(n), limits.accelerations(n)
        lessons = [_lesson(each, n) for each in known["memory"]["lessons"]]
        assistant.knowledge = Knowledge(
            _feedforward(known["feedforward"], n),
            Memory(lessons, int(known["memory"]["motions"])),
            _array(known, "bound", n),
            *(_number(known, key) for key in ("usual", "trust", "last")),
        )
        if len(joints) not in (0, n) or assistant.knowledge.trust > 1:
            raise ValueError("its joints or its trust do not fit what it has learned")
    return assistant


def _feedforward(entries: dict[str, Any], n: int) -> Feedforward:
    taps, about = entries["inverse"]["lead"]["shape"][0], entries["features"]
    inverse = Inverse(*(_array(entries["inverse"], f.name, taps, n, n) for f in fields(Inverse)))
    centre, span, speed, crawl = (_array(about, f.name, n) for f in fields(Features)[:4])
    features = Features(
        centre, span, speed, crawl, arguments.count(about["degree"], "degree", 2, 3)
    )
    size = np.hstack(next(regressors(features, np.zeros((2, n)), is_measured=False))).shape[1]
    return Feedforward(
        arguments.positive(entries["dt"], "dt"),
        inverse,
        features,
        bool(entries["by_efforts"]),
        _array(entries, "gains", n, 3),
        _array(entries, "early", n),
        _array(entries, "weights", n, size),
        _array(entries, "prior", n, size, size),
        _array(entries, "recent", n, size, size),
        entries.get("links") and links_of(entries["links"], n, _array),
    )


def _lesson(entries: dict[str, Any], n: int) -> Lesson:
    rows = entries["reference"]["shape"][0]
    arrays = {key: _array(entries, key, rows, n) for key in ("reference", *ROWS)}
    widths, rank = _array(entries, "widths", n), int(entries["rank"])
    return Lesson(**arrays, widths=widths, last=_number(entries, "last"), rank=rank)


def _number(entries: dict[str, Any], key: str) -> float:
    if not 0 <= entries[key] < arguments.MAX_MAGNITUDE:
        raise ValueError(f"{key} is {entries[key]}")
    return float(entries[key])


def _array(entries: dict[str, Any], key: str, *shape: int) -> Array:
    return arguments.shaped(_decoded(entries[key]), key, *shape)


def _decoded(entry: dict[str, Any]) -> Array:
    content = base64.b64decode(entry["base64"], validate=True)
    if zlib.crc32(content) != entry["crc32"]:
        raise ValueError("an array does not match its checksum")
    return np.frombuffer(content, "<f8").reshape(entry["shape"]).astype(float)
