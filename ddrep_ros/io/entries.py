"""The JSON of a stored file: from our objects to its entries, and from an entry to an array."""

from __future__ import annotations

import base64
import json
import zlib
from dataclasses import fields
from typing import Any

import numpy as np

from .. import arguments
from ..arguments import Array
from ..model.nonlinear.body import Body
from ..model.nonlinear.rigid import Links

Entries = dict[str, Any]


def text_of(entries: Entries, *, packed: bool = False) -> str:
    """One line for each top-level entry. A dataclass becomes an object with the same fields.

    Numbers keep every digit. An array becomes nested lists, or if `packed`, its bytes: that is for
    a file which is too large to write digit by digit after every motion.
    """

    def plain(value: Any) -> Any:
        if packed and isinstance(value, np.ndarray):
            content = value.astype("<f8").tobytes()
            text = base64.b64encode(content).decode()
            return {"shape": value.shape, "crc32": zlib.crc32(content), "base64": text}
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        return {field.name: getattr(value, field.name) for field in fields(value)}

    lines = [f' "{key}": {json.dumps(value, default=plain)}' for key, value in entries.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def unpacked(entry: Entries) -> Array:
    content = base64.b64decode(entry["base64"], validate=True)
    if zlib.crc32(content) != entry["crc32"]:
        raise ValueError("an array does not match its checksum")
    return np.frombuffer(content, "<f8").reshape(entry["shape"]).astype(float)


def array(entries: Entries, key: str, *shape: int) -> Array:
    """The entry of this key, which has to be finite and of this shape."""
    entry = entries[key]
    return arguments.shaped(unpacked(entry) if isinstance(entry, dict) else entry, key, *shape)


def links_of(entries: Entries, joints: int) -> Links:
    """An arm's learned `Links`, as both designs and assistants store them, with the URDF inside."""
    urdf, names = entries["body"]["urdf"], entries["body"]["joints"]
    if not urdf.startswith("<robot") or len(names) != joints:
        raise ValueError("its body is not one of these joints")
    return Links(
        Body.read(urdf, names, names),
        arguments.positive(entries["dt"], "dt"),
        array(entries, "moving", joints, 10),
        array(entries, "weight", joints, 10),
        array(entries, "scale", joints),
    )
