"""The single-writer lock: before the first command, make sure that no other gate has this robot."""

from __future__ import annotations

import math
import time
from typing import Any

from rclpy.node import Node

from ...bringup.isolation import claim_topic
from ...errors import DdrepError
from .. import base
from ..topics import message_class, resolve

_DISCOVERY, _LISTENING = 0.7, 2.0  # seconds


class SingleWriter:
    """A rival on this computer is known at once, by its claim. Others are sought in the graph.

    That also shows a gate that was killed a while ago. So a gate that sees another listens to it
    for a moment, and gives way only if it hears it.
    """

    def __init__(self, node: Node, command_topics: list[str]) -> None:
        self._node, self._until = node, math.inf
        self._topics = [resolve(node, base.SAMPLE), *command_topics]
        self._listening: dict[str, Any] = {}
        for topic in set(command_topics):
            claim_topic(topic)

    def is_clear(self) -> bool:
        """Whether the gate may begin. If a rival is heard, spinning the node raises.

        Discovery takes about as long for a rival as for the robot, so ask once that is found.
        """
        node, now = self._node, time.monotonic()
        if self._until == math.inf:
            self._until = now + _DISCOVERY
        for topic in set(self._topics) - self._listening.keys():
            publishers = node.get_publishers_info_by_topic(topic)
            gates = [each for each in publishers if each.node_name == node.get_name()]
            if len(gates) > sum(own.topic_name == topic for own in node.publishers):
                kind = message_class(gates[0].topic_type)
                self._listening[topic] = node.create_subscription(kind, topic, _give_way, 1)
                self._until = now + _LISTENING
            elif any("UNKNOWN" in each.node_name for each in publishers) and now < self._until + 5:
                return False  # the graph learns of a publisher before it learns whose it is
        if now < self._until:
            return False
        for subscription in self._listening.values():
            node.destroy_subscription(subscription)
        self._topics, self._listening = [], {}
        return True


def _give_way(_: Any) -> None:
    raise DdrepError(
        "Another gate already has this robot or this namespace, and runs on. End it first, or "
        "give this launch a robot and a namespace of its own."
    )
