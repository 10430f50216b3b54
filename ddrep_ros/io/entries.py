"""The JSON of a stored file: from our objects to its entries, and from an entry to an array."""

from __future__ import annotations

import base64
import json
import math
import zlib
from dataclasses import fields
from typing import Any

import numpy as np

from .. import arguments
from ..arguments import Array
from ..model.nonlinear.body import Body
from ..model.nonlinear.rigid import Links

Entries = dict[str, Any]
_MOST_NUMBERS = 10_000_000  # in one packed array


def text_of(entries: Entries, *, packed: bool = False) -> str:
    """One line for each top-level entry. A dataclass becomes an object with the same fields.

    Numbers keep every digit. An array becomes nested lists, or if `packed`, its bytes: that is for
    a file which is too large to write digit by digit after every motion.
    """

    def plain(value: Any) -> Any:
        if packed and isinstance(value, np.ndarray):
            return packing(value)
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        names = [each.name for each in fields(value) if each.metadata.get("is_stored", True)]
        return {name: getattr(value, name) for name in names}

    lines = [f' "{key}": {json.dumps(value, default=plain)}' for key, value in entries.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def packing(values: Array) -> Entries:
    """In single precision where that loses nothing, and deflated."""
    with np.errstate(over="ignore"):
        kind = "<f4" if (values.astype("<f4") == values).all() else "<f8"
    content = zlib.compress(values.astype(kind).tobytes(), 1)
    return {"shape": values.shape, "type": kind, "zlib": base64.b64encode(content).decode()}


def unpacked(entry: Entries) -> Array:
    kind = np.dtype(arguments.choice(entry["type"], ("<f4", "<f8"), "type"))
    size = arguments.count(math.prod(entry["shape"]), "an array's size", 0, _MOST_NUMBERS)
    inflater, packed = zlib.decompressobj(), base64.b64decode(entry["zlib"], validate=True)
    try:
        content = inflater.decompress(packed, size * kind.itemsize + 1)
    except zlib.error:
        raise ValueError("an array does not match its checksum") from None
    if not inflater.eof:
        raise ValueError("an array does not match its checksum")
    return np.frombuffer(content, kind).reshape(entry["shape"]).astype(float)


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
