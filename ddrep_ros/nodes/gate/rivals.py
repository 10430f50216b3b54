"""Making sure, before the first command, that no other gate has this robot."""

from __future__ import annotations

import time
from typing import Any

from rclpy.node import Node

from ...errors import DdrepError
from .. import base
from ..topics import message_class, resolve

_DISCOVERY, _LISTENING = 0.3, 1.2  # seconds


class Rivals:
    """The graph shows a rival quickly, but also one that was killed a while ago.

    So a gate that sees another listens to it for a moment, and gives way only if it hears it.
    """

    def __init__(self, node: Node, command_topics: list[str]) -> None:
        self._node, self._until = node, time.monotonic() + _DISCOVERY
        self._topics = [resolve(node, topic) for topic in (base.SAMPLE, *command_topics)]
        self._listening: dict[str, Any] = {}

    def is_clear(self) -> bool:
        """Whether the gate may begin. If a rival is heard, spinning the node raises."""
        node = self._node
        for topic in set(self._topics) - self._listening.keys():
            gates = [
                p
                for p in node.get_publishers_info_by_topic(topic)
                if p.node_name == node.get_name()
            ]
            own = sum(publisher.topic_name == topic for publisher in node.publishers)
            if len(gates) > own:
                kind = message_class(gates[0].topic_type)
                self._listening[topic] = node.create_subscription(kind, topic, _give_way, 1)
                self._until = time.monotonic() + _LISTENING
        if time.monotonic() < self._until:
            return False
        for subscription in self._listening.values():
            node.destroy_subscription(subscription)
        return True


def _give_way(_: Any) -> None:
    raise DdrepError(
        "Another gate already has this robot or this namespace, and runs on. End it first, or "
        "give this launch a robot and a namespace of its own."
    )
