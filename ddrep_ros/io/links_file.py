"""An arm's learned `Links`, as both designs and assistants store them, with the URDF inside."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .. import arguments
from ..arguments import Array
from ..model.nonlinear.body import Body
from ..model.nonlinear.rigid import Links


def links_of(entries: dict[str, Any], n: int, array: Callable[..., Array]) -> Links:
    """`array` gives an entry, by its key and its shape."""
    urdf, joints = entries["body"]["urdf"], entries["body"]["joints"]
    if not urdf.startswith("<robot") or len(joints) != n:
        raise ValueError("its body is not one of these joints")
    return Links(
        Body.read(urdf, joints, joints),
        arguments.positive(entries["dt"], "dt"),
        array(entries, "moving", n, 10),
        array(entries, "weight", n, 10),
        array(entries, "scale", n),
    )
