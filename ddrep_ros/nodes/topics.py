"""Reading channels on live topics of any installed message type."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ..errors import DdrepError
from ..io.channels import Channel, leaves, nearest, stamp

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
        for index, channel in enumerate(Channel.together(names)):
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
        self.subscriptions: list[Any] = []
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

        self.subscriptions.append(self.node.create_subscription(kind, topic, on_message, _SENSOR))
