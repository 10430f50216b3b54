"""Reading channels on live topics of any installed message type."""

from __future__ import annotations

import struct
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib import import_module
from itertools import islice
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from ..errors import DdrepError
from ..gate.events import Values
from ..io.channels import Channel, Group, fields, leaves, nearest, stamp
from . import base

_STAMP = struct.Struct("<xBxxiI")  # of a header in CDR, after the flag for little-endian numbers
_BATCH = 2 * base.ANY.depth  # messages of a topic: a full queue, and what comes while it is read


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


def controller_of(node: Node, topic: str) -> str:
    """The reader under whose own name the topic is, as a controller's topics are. Or nothing."""
    readers = map(owner, node.get_subscriptions_info_by_topic(topic))
    return next((reader for reader in readers if topic.startswith(f"{reader}/")), "")


def owner(endpoint: Any) -> str:
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def take(subscription: Any, raw: bool = False) -> Any:
    """The oldest unread message, or None."""
    taken = subscription.handle.take_message(subscription.msg_type, raw)
    return taken and taken[0]


class Reader(Topics):
    """Gives `(values, stamp)` for each message that carries any of the channels.

    Those go to `receive`. Or else the subscriptions are in an `unseen` group, and wait for `read`.
    """

    def __init__(
        self,
        node: Node,
        names: Sequence[str],
        types: dict[str, str],
        unseen: Any = None,
        receive: Callable[[Values, float], object] = lambda *_: None,
    ) -> None:
        super().__init__(node, names, types)
        self.subscriptions: dict[Any, Group] = {}
        self._group, self._receive = unseen, receive
        self._unseen = dict(enumerate(names))
        self._offered: set[str] = set()
        self.connect()

    def hint(self) -> str:
        """For a channel that its topic's messages never carried: what they do carry."""
        unseen = next(iter(self._unseen.values()), "")
        return f". {nearest(unseen, self._offered)[:-1]}" if unseen and self._offered else ""

    def read(
        self, ready: set[int], skippable: tuple[float, float] = (0.0, 0.0)
    ) -> list[tuple[Values, float]]:
        """All that the `ready` subscriptions hold, from each in turn, which keeps them in step.

        Decoding is most of a message's cost, and one with a `skippable` stamp is spared it.
        A batch is bounded, since a busy gate may never get to the end of a fast topic.
        """
        found, peeks = [], skippable[0] < skippable[1]
        unread = deque(each for each in self.subscriptions if each.handle.pointer in ready)
        left = _BATCH * len(unread)
        while unread and left:
            subscription, left = unread.popleft(), left - 1
            if (message := take(subscription, raw=peeks)) is None:
                continue
            unread.append(subscription)
            if peeks:
                is_little, seconds, nanoseconds = _STAMP.unpack_from(message)
                is_between = skippable[0] < seconds + 1e-9 * nanoseconds < skippable[1]
                if is_little and is_between and fields(subscription.msg_type)[0] == "header":
                    continue
                message = deserialize_message(message, subscription.msg_type)
            if values := self._values(message, self.subscriptions[subscription]):
                found.append((values, stamp(message)))
        return found

    def newest(self) -> Iterator[tuple[Values, float]]:
        """Of each subscription. Its older messages are dropped without being decoded."""
        for subscription, channels in self.subscriptions.items():
            waiting = islice(iter(partial(take, subscription, raw=True), None), _BATCH)
            for serialized in deque(waiting, maxlen=1):
                message = deserialize_message(serialized, subscription.msg_type)
                yield self._values(message, channels), stamp(message)

    def _values(self, message: Any, channels: Group) -> Values:
        values = channels.read(message)
        if self._unseen:
            self._unseen = {i: n for i, n in self._unseen.items() if i not in dict(values)}
            for i in (
                self._unseen.keys() & channels.by_index.keys() if len(self._offered) < 1000 else ()
            ):
                self._offered.update(
                    f"{channels.by_index[i].topic}:{field}" for field, _ in leaves(message)
                )
        return values

    def _open(self, topic: str, kind: Any, channels: dict[int, Channel]) -> None:
        group = Group(channels)

        def on_message(message: Any) -> None:
            if values := self._values(message, group):
                self._receive(values, stamp(message))

        subscription = self.node.create_subscription(
            kind, topic, on_message, base.ANY, callback_group=self._group
        )
        self.subscriptions[subscription] = group
