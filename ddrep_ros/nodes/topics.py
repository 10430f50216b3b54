"""Reading and writing channels on live topics of any installed message type."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ..errors import DdrepError
from ..io.channels import NAME_LISTS, Channel, fields, leaves, nearest, stamp

# Best effort hears reliable and best-effort drivers alike.
_SENSOR = QoSProfile(depth=64, reliability=ReliabilityPolicy.BEST_EFFORT)

Values = list[tuple[int, float]]  # each with its channel's index


def message_class(name: str) -> Any:
    parts = name.split("/")
    try:
        return getattr(import_module(f"{parts[0]}.msg"), parts[-1])
    except (ImportError, AttributeError, ValueError):
        raise DdrepError(
            f"The message type {name} is not installed. Source the workspace that has it."
        ) from None


class Topics:
    """Channels grouped by topic. A topic is connected as soon as its type is known."""

    def __init__(self, node: Node, names: Sequence[str], types: dict[str, str]) -> None:
        self.node = node
        self.unconnected: dict[str, dict[int, Channel]] = {}
        for index, name in enumerate(names):
            channel = Channel.parse(name)
            self.unconnected.setdefault(channel.topic, {})[index] = channel
        self.resolved = {topic: resolve(node, topic) for topic in self.unconnected}
        self._types = {resolve(node, topic): [kind] for topic, kind in types.items()}

    def connect(self) -> None:
        if self.unconnected:
            graph = dict(self.node.get_topic_names_and_types()) | self._types
            for topic in [t for t in self.unconnected if self.resolved[t] in graph]:
                kinds = graph[self.resolved[topic]]
                if len(kinds) > 1:
                    raise DdrepError(
                        f"{topic} has the types {' and '.join(kinds)}. Choose one with the "
                        f"parameter types: ['{topic}={kinds[0]}']."
                    )
                self._open(topic, message_class(kinds[0]), self.unconnected.pop(topic))

    def _open(self, topic: str, kind: Any, channels: dict[int, Channel]) -> None:
        raise NotImplementedError


def resolve(node: Node, topic: str) -> str:
    """The topic's full name, after the namespace and remapping."""
    try:
        return str(node.resolve_topic_name(topic))
    except (RuntimeError, ValueError):
        raise DdrepError(
            f"{topic!r} is no valid topic name. Write a channel as topic:field."
        ) from None


class Reader(Topics):
    """Calls `receive(values, stamp)` for each message that carries any of the channels."""

    def __init__(
        self,
        node: Node,
        names: Sequence[str],
        types: dict[str, str],
        receive: Callable[[Values, float], None],
    ) -> None:
        super().__init__(node, names, types)
        self._receive = receive
        self._unseen = dict(enumerate(names))
        self._offered: set[str] = set()
        self.connect()

    def hint(self, name: str) -> str:
        """For a channel that its topic's messages never carried: what they do carry."""
        if self._offered and name in self._unseen.values():
            return f". {nearest(name, self._offered)[:-1]}"
        return ""

    def _open(self, topic: str, kind: Any, channels: dict[int, Channel]) -> None:
        readers = [(index, channel.read) for index, channel in channels.items()]

        def on_message(message: Any) -> None:
            values = [(i, value) for i, read in readers if (value := read(message)) is not None]
            if self._unseen:
                self._unseen = {i: n for i, n in self._unseen.items() if i not in dict(values)}
                if self._unseen.keys() & channels.keys() and len(self._offered) < 1000:
                    self._offered.update(f"{topic}:{field}" for field, _ in leaves(message))
            if values:
                self._receive(values, stamp(message))

        self.node.create_subscription(kind, topic, on_message, _SENSOR)


class Writer(Topics):
    """Publishes one message per topic. Fields that no channel names keep their defaults."""

    def __init__(self, node: Node, names: Sequence[str], types: dict[str, str]) -> None:
        super().__init__(node, names, types)
        self.publishers: dict[str, Any] = {}
        self._outlets: list[tuple[Any, Any, Any, list[tuple[int, Callable[[float], None]]]]] = []
        self.connect()

    def write(self, values: Sequence[float], time: float) -> None:
        for publish, message, header_time, setters in self._outlets:
            for index, setter in setters:
                setter(values[index])
            if header_time is not None:
                header_time.sec, header_time.nanosec = divmod(round(time * 1e9), 10**9)
            publish(message)

    def _open(self, topic: str, kind: Any, channels: dict[int, Channel]) -> None:
        message = kind()
        in_order = sorted(channels.items(), key=lambda item: _indices(item[1]))
        setters = [(index, _setter(message, channel)) for index, channel in in_order]
        self.publishers[topic] = publisher = self.node.create_publisher(kind, topic, 10)
        header_time = message.header.stamp if "header" in fields(message) else None
        self._outlets.append((publisher.publish, message, header_time, setters))


def _indices(channel: Channel) -> list[int]:
    return [key for _, key in channel.steps if isinstance(key, int)]


def _setter(message: Any, channel: Channel) -> Callable[[float], None]:
    """Make room for the channel in the message, and give the function that fills it."""
    value, names = message, None
    for name, key in channel.steps:
        parent = value
        if name not in fields(parent):
            known = [f"{channel.topic}:{field}" for field, _ in leaves(message)] or fields(parent)
            raise DdrepError(f"{channel} is not in that message. {nearest(str(channel), known)}")
        names = next((getattr(parent, n) for n in NAME_LISTS if n in fields(parent)), names)
        declared, value = parent.get_fields_and_field_types()[name], getattr(parent, name)
        put: Callable[[Any], None] = partial(setattr, parent, name)
        if key is not None and hasattr(value, "__setitem__"):
            index = _make_room(value, key, names, declared, channel)
            put, value = partial(value.__setitem__, index), value[index]
    if hasattr(value, "__len__") or fields(value) or isinstance(value, bool):
        raise DdrepError(f"{channel} is not one number. Name a numeric field, such as data[0].")
    return (lambda number: put(round(number))) if "int" in declared else put


def _make_room(entries: Any, key: int | str, names: Any, declared: str, channel: Channel) -> int:
    if isinstance(key, str):
        if not isinstance(names, list):
            raise DdrepError(f"{channel} goes by name, and its message has none. Give an index.")
        if key not in names:
            names.append(key)
        key = names.index(key)
    if key == len(entries) and hasattr(entries, "append"):
        nested = re.search(r"\w+/\w+", declared)
        entries.append(message_class(nested[0])() if nested else 0)
    if key >= len(entries):
        raise DdrepError(
            f"{channel} leaves an earlier entry unset, or is past the end. Command every entry "
            "of the array, from 0 on."
        )
    return key
