"""Writing channels to live topics of any installed message type."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node

from ..arguments import Array
from ..errors import DdrepError
from ..io.channels import EULER, NAME_LISTS, Channel, fields, leaves, nearest
from .base import set_time
from .topics import Topics, message_class, resolve

_PATIENT = 0.1  # seconds that a trajectory's point gets while the sample time is not known


class _Slot(NamedTuple):
    """One number in a message: how to fill it, and its declared type."""

    put: Callable[[Any], None]
    declared: str


class Writer(Topics):
    """Publishes one message per topic. Fields that are not named or `fixed` keep their defaults.

    A message with a header gets the current time. A JointTrajectory is stamped zero, and goes from
    the last command, due at once, to this one, due a sample later. With the new one alone, its
    controller would start each message from the measured pose.
    """

    def __init__(
        self,
        node: Node,
        names: Sequence[str],
        types: dict[str, str],
        fixed: dict[str, str] | None = None,
        limits: tuple[Array, Array] | None = None,
    ) -> None:
        super().__init__(node, names, types)
        self.publishers: dict[str, Any] = {}
        self._fixed = {Channel.parse(name): value for name, value in (fixed or {}).items()}
        for channel in self._fixed:
            if resolve(node, channel.topic) not in self.resolved.values():
                raise DdrepError(f"fixed has {channel}, on no input's topic. Check the topic.")
        self.messages: dict[str, Any] = {}
        self._limits = limits
        self._streams: dict[int, tuple[Any, float]] = {}
        self._outlets: list[tuple[Any, Any, list[tuple[int, Callable[[float], None]]]]] = []
        self.connect()

    def write(self, values: Sequence[float], time: float, dt: float) -> None:
        for publish, message, setters in self._outlets:
            for index, setter in setters:
                setter(values[index])
            if points := getattr(message, "points", None):
                message = self._continued(message, points[0], time, dt or _PATIENT)
            elif hasattr(message, "header"):
                set_time(message.header.stamp, time)
            publish(message)

    def _continued(self, message: Any, point: Any, time: float, seconds: float) -> Any:
        """From where the controller has got to on the last message, which may not be its end."""
        if id(message) not in self._streams:
            stream = copy.deepcopy(message)
            stream.points = [copy.deepcopy(point), copy.deepcopy(point)]
            self._streams[id(message)] = stream, time
        stream, sent = self._streams[id(message)]
        self._streams[id(message)], share = (stream, time), min(abs(time - sent) / seconds, 1.0)
        for name in ("positions", "velocities", "accelerations", "effort"):
            start, end = (getattr(each, name) for each in stream.points)
            for i, value in enumerate(getattr(point, name)):
                start[i], end[i] = start[i] + share * (end[i] - start[i]), value
        set_time(stream.points[1].time_from_start, seconds)
        return stream

    def _open(self, topic: str, kind: Any, channels: dict[int, Channel]) -> None:
        message = kind()
        fixed = {
            c: v
            for c, v in self._fixed.items()
            if resolve(self.node, c.topic) == self.resolved[topic]
        }
        for channel in [c for c in fixed if c.field in NAME_LISTS and c.field in fields(message)]:
            setattr(message, channel.field, fixed.pop(channel).replace(",", " ").split())
        slots = _slots(message, [*channels.values(), *fixed])
        for channel, text in fixed.items():
            slots[channel].put(_constant(text, slots[channel].declared, channel))
        setters = [(i, self._setter(slots[channel], i, channel)) for i, channel in channels.items()]
        self.publishers[topic] = publisher = self.node.create_publisher(kind, topic, 10)
        self.messages[topic] = message
        self._outlets.append((publisher.publish, message, setters))

    def _setter(self, slot: _Slot, index: int, channel: Channel) -> Callable[[float], None]:
        """A command must survive its type: an integer would wrap around, and a float overflow."""
        if not re.search("int|float|double", slot.declared):
            raise DdrepError(f"{channel} is not one number. Name a numeric field, such as data[0].")
        least, most = _capacity(slot.declared)
        low, high = (least, most) if self._limits is None else (b[index] for b in self._limits)
        if low < least or high > most:
            raise DdrepError(
                f"{channel} holds {least:g} to {most:g}, and its limits are {low:g} to {high:g}. "
                "Put input_min and input_max within what its type holds."
            )
        if "int" not in slot.declared:
            return slot.put
        return lambda value: slot.put(min(max(round(value), math.ceil(low)), math.floor(high)))


def _capacity(declared: str) -> tuple[float, float]:
    if whole := re.search(r"u?int\d+", declared):
        return np.iinfo(whole[0]).min, np.iinfo(whole[0]).max
    largest = float(np.finfo(np.float32).max) if "float" in declared else math.inf
    return -largest, largest


def _constant(text: str, declared: str, channel: Channel) -> Any:
    try:
        if "string" in declared:
            return text
        if "bool" in declared:
            return {"true": True, "false": False}[text.lower()]
        least, most = _capacity(declared)
        value = int(text) if "int" in declared else float(text)
        if least <= value <= most and math.isfinite(value):
            return value
    except (KeyError, ValueError):
        pass
    raise DdrepError(f"fixed sets {channel} to {text}. Give a finite value of the type {declared}.")


def _slots(message: Any, channels: list[Channel]) -> dict[Channel, _Slot]:
    """Make room for the channels in the message.

    An array that goes by name has an entry for each joint that a channel names in it, in the order
    of the names. So arrays are as long as the names, unless joints are commanded in different ways.
    Then they are shorter, as topic_based_ros2_control has them.
    """
    places = {channel: _place(message, channel) for channel in channels}
    return {
        channel: _slot(message, channel) for channel in sorted(channels, key=places.__getitem__)
    }


def _place(message: Any, channel: Channel) -> list[int]:
    """A channel's indices. A joint that it names is added to the nearest list of names."""
    part, names, place = message, None, []
    for name, key in channel.steps:
        names = next((getattr(part, n) for n in NAME_LISTS if n in fields(part)), names)
        part = getattr(part, name, None)
        if isinstance(key, str):
            if not isinstance(names, list):
                raise DdrepError(
                    f"{channel} goes by name, and its message has none. Give an index."
                )
            if key not in names:
                names.append(key)
            place.append(names.index(key))
        elif key is not None:
            place.append(key)
    return place


def _slot(message: Any, channel: Channel) -> _Slot:
    value = message
    for name, key in channel.steps:
        parent = value
        if name in EULER and "w" in fields(parent):
            raise DdrepError(
                f"{channel} can be measured, but not commanded: it comes from a quaternion. "
                "Command a rate, such as cmd_vel:angular.z, and keep the angle among the outputs."
            )
        if name not in fields(parent):
            known = [f"{channel.topic}:{field}" for field, _ in leaves(message)] or fields(parent)
            raise DdrepError(f"{channel} is not in that message. {nearest(str(channel), known)}")
        declared, value = parent.get_fields_and_field_types()[name], getattr(parent, name)
        put: Callable[[Any], None] = partial(setattr, parent, name)
        if key is not None and hasattr(value, "__setitem__"):
            index = _make_room(
                value, len(value) if isinstance(key, str) else key, declared, channel
            )
            put, value = partial(value.__setitem__, index), value[index]
    if fields(value) or (hasattr(value, "__len__") and not isinstance(value, str)):
        raise DdrepError(f"{channel} is not one number. Name a numeric field, such as data[0].")
    return _Slot(put, declared)


def _make_room(entries: Any, index: int, declared: str, channel: Channel) -> int:
    if index == len(entries) and hasattr(entries, "append"):
        nested = re.search(r"\w+/\w+", declared)
        entries.append(message_class(nested[0])() if nested else 0)
    if index >= len(entries):
        raise DdrepError(
            f"{channel} leaves an earlier entry unset, or is past the end. Command every entry "
            "of the array from 0 on, or set the others in the parameter fixed."
        )
    return index
