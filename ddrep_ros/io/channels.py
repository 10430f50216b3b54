"""Channels: one number in a message, written `topic:field.path[index or joint]`.

The same code serves rclpy's messages and those decoded from a bag.
"""

from __future__ import annotations

import difflib
import math
import numbers
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ..errors import DdrepError

_STEP = re.compile(r"([A-Za-z_]\w*)(?:\[([^\[\]]+)\])?(?:\.(?=.)|$)")
NAME_LISTS = ("name", "names", "joint_names")
_EULER = ("roll", "pitch", "yaw")
_LISTED = 32  # entries of an array; longer ones are images and scans

Step = tuple[str, int | str | None]


@dataclass(frozen=True)
class Channel:
    """A topic, and the way from its message to one number."""

    topic: str
    field: str
    steps: tuple[Step, ...]

    @classmethod
    def parse(cls, text: str) -> Channel:
        """Without a field, the channel is the message's `data`."""
        topic, _, field = (part.strip() for part in text.partition(":"))
        field = field or "data"
        found = list(_STEP.finditer(field))
        if not topic or "".join(match[0] for match in found) != field:
            raise DdrepError(
                f"{text!r} is not a channel. Write topic:field, such as "
                "/odom:twist.twist.linear.x, /joint_states:position[cart] or /commands:data[0]."
            )
        keys = [int(m[2]) if m[2] and m[2].isdecimal() else m[2] for m in found]
        return cls(topic, field, tuple(zip((m[1] for m in found), keys, strict=True)))

    def __str__(self) -> str:
        return f"{self.topic}:{self.field}"

    def read(self, message: Any) -> float | None:
        """The value, or None if this message does not carry the joint or entry."""
        value = message
        try:
            for name, key in self.steps:
                parent = value
                value = _euler(value, name) if name in _EULER else getattr(value, name)
                if key is not None:
                    names = _names(parent) if isinstance(key, str) else []
                    if isinstance(key, str) and key not in names:
                        return None
                    value = value[names.index(key) if isinstance(key, str) else key]
            if not hasattr(value, "__len__"):
                return float(value)
        except IndexError:
            return None
        except (AttributeError, TypeError, ValueError):
            pass
        known = [f"{self.topic}:{field}" for field, _ in leaves(message)]
        raise DdrepError(f"{self} is not a number in that message. {nearest(str(self), known)}")


def _is_array(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, (str, bytes))


def _names(message: Any) -> list[str]:
    for field in NAME_LISTS:
        if isinstance(names := getattr(message, field, None), list):
            return names
    return []


def _euler(q: Any, name: str) -> Any:
    """A quaternion's angle about a fixed axis, in ROS's roll-pitch-yaw convention."""
    if hasattr(q, name):
        return getattr(q, name)
    if name == "pitch":
        return math.asin(min(max(2 * (q.w * q.y - q.z * q.x), -1.0), 1.0))
    a, b = (q.x, q.z) if name == "roll" else (q.z, q.x)
    return math.atan2(2 * (q.w * a + q.y * b), q.w**2 + b**2 - a**2 - q.y**2)


def fields(message: Any) -> list[str]:
    """The names of a message's fields."""
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    return [name for name in getattr(message, "__dataclass_fields__", ()) if name.islower()]


def leaves(message: Any, prefix: str = "") -> Iterator[tuple[str, float]]:
    """Every number in a message that could be a signal, under the field that reads it."""
    names, joints = fields(message), _names(message)
    for name in names:
        value = getattr(message, name)
        if name in ("header", "layout") or name.endswith(("covariance", "__")):
            continue
        if not _is_array(value):
            entries = [(prefix + name, value)]
        elif len(value) == len(joints) or len(value) <= _LISTED:
            keys = joints if len(value) == len(joints) else range(len(value))
            entries = [(f"{prefix}{name}[{k}]", v) for k, v in zip(keys, value, strict=True)]
        else:
            continue
        for path, entry in entries:
            if isinstance(entry, numbers.Real):
                yield path, float(entry)
            else:
                yield from leaves(entry, f"{path}.")
    if names[:4] == ["x", "y", "z", "w"]:
        yield from ((prefix + angle, _euler(message, angle)) for angle in _EULER)


def stamp(message: Any) -> float:
    """The header's time in seconds, and 0 where there is none."""
    try:
        time = message.header.stamp
        return float(time.sec + 1e-9 * time.nanosec)
    except AttributeError:
        return 0.0


def nearest(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the names most like `wrong`."""
    close = difflib.get_close_matches(wrong, list(known), n=4, cutoff=0.0)
    return f"The nearest names are: {', '.join(close)}." if close else "It holds no numbers."
