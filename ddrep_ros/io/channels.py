"""Channels: one number in a message, written `topic:field.path[index or joint]`.

The same code serves rclpy's messages and those decoded from a bag.
"""

from __future__ import annotations

import dataclasses
import difflib
import math
import numbers
import re
from array import ArrayType
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import DdrepError

_STEP = re.compile(r"([A-Za-z_]\w*)(?:\[([^\[\]]+)\])?(?:\.(?=.)|$)")
NAME_LISTS = ("name", "names", "joint_names", "dof_names")
EULER = ("roll", "pitch", "yaw")
_LISTED = 32  # entries of an array; longer ones are images and scans

Step = tuple[str, int | str | None]


@dataclass(frozen=True)
class Channel:
    """A topic, and the way from its message to one number."""

    topic: str
    field: str
    steps: tuple[Step, ...]
    peers: tuple[str, ...] = dataclasses.field(default=(), compare=False)  # see `together`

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

    @classmethod
    def together(cls, texts: Iterable[str]) -> list[Channel]:
        """Channels that each know which joints the others name in the same array."""
        channels = [cls.parse(text) for text in texts]
        arrays = [(c.topic, c.steps[:-1], c.steps[-1][0]) for c in channels]
        joints: dict[Any, list[str]] = {array: [] for array in arrays}
        for channel, array in zip(channels, arrays, strict=True):
            joints[array].append(str(channel.steps[-1][1]))
        return [
            dataclasses.replace(c, peers=(*joints[a],))
            for c, a in zip(channels, arrays, strict=True)
        ]

    def __str__(self) -> str:
        return f"{self.topic}:{self.field}"

    def read(self, message: Any) -> float | None:
        """The value, or None if this message does not carry the joint or entry."""
        value, names = message, list[str]()
        try:
            for name, key in self.steps:
                parent = value
                value = _euler(value, name) if name in EULER else getattr(value, name)
                names = _names(parent) or names
                if isinstance(key, str):
                    if key not in names:
                        return None
                    mixed = 0 < len(value) < len(names) and _is_mixed(parent, names)
                    value = value[self._rank(key, names, len(value)) if mixed else names.index(key)]
                elif key is not None:
                    value = value[key]
            if not hasattr(value, "__len__"):
                return float(value)
        except IndexError:
            return None
        except (AttributeError, TypeError, ValueError):
            pass
        known = [f"{self.topic}:{field}" for field, _ in leaves(message)]
        raise DdrepError(f"{self} is not a number in that message. {nearest(str(self), known)}")

    def _rank(self, joint: str, names: list[str], entries: int) -> int:
        """A joint's place in an array that holds only the joints of one interface."""
        own = [name for name in names if name in self.peers]
        if len(own) != entries:
            raise DdrepError(
                f"{self} is in a message that mixes interfaces, and so does not say which joints "
                f"the {entries} entries of this array are. Name all of those, or give indices."
            )
        return own.index(joint)


class Group:
    """The channels of one topic, each by its index.

    Most often all are joints of one array. They are then looked up once for each list of names.
    """

    def __init__(self, channels: dict[int, Channel]) -> None:
        self.by_index, steps = channels, [channel.steps for channel in channels.values()]
        arrays = {s[0][0] if len(s) == 1 and isinstance(s[0][1], str) else "" for s in steps}
        self._array = arrays.pop() if len(arrays) == 1 else ""
        self._names: list[str] = []
        self._places: list[tuple[int, int]] = []

    def read(self, message: Any) -> list[tuple[int, float]]:
        """The values that this message carries."""
        names, array = _names(message), getattr(message, self._array, None)
        if not isinstance(array, ArrayType) or len(array) != len(names):
            found = ((i, channel.read(message)) for i, channel in self.by_index.items())
            return [(i, value) for i, value in found if value is not None]
        if names != self._names:
            keys = ((i, channel.steps[0][1]) for i, channel in self.by_index.items())
            self._names, self._places = names, [(i, names.index(k)) for i, k in keys if k in names]
        return [(i, float(array[place])) for i, place in self._places]


def _is_mixed(message: Any, names: list[str]) -> bool:
    """Whether a JointState has just one value for each joint, spread over several arrays."""
    arrays = [getattr(message, name, ()) for name in ("position", "velocity", "effort")]
    return sum(map(len, arrays)) == len(names)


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


def leaves(
    message: Any, prefix: str = "", joints: Sequence[str] = ()
) -> Iterator[tuple[str, float]]:
    """Every number in a message that could be a signal, under the field that reads it."""
    names, joints = fields(message), _names(message) or joints
    for name in names:
        value = getattr(message, name)
        if name in ("header", "layout") or name.endswith(("covariance", "__")):
            continue
        if not _is_array(value):
            entries = [(prefix + name, value)]
        elif len(value) == len(joints) or len(value) <= _LISTED:
            by_joint = len(value) == len(joints) and name != "points"
            keys = joints if by_joint else range(len(value))
            entries = [(f"{prefix}{name}[{k}]", v) for k, v in zip(keys, value, strict=True)]
        else:
            continue
        for path, entry in entries:
            if isinstance(entry, numbers.Real):
                yield path, float(entry)
            else:
                yield from leaves(entry, f"{path}.", joints if name == "points" else ())
    if names[:4] == ["x", "y", "z", "w"]:
        yield from ((prefix + angle, _euler(message, angle)) for angle in EULER)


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
