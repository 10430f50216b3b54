"""The single-writer lock: before the first command, make sure that no other gate has this robot."""

from __future__ import annotations

import json
import math
import time
import uuid

from rclpy.node import Node
from std_msgs.msg import String

from ...errors import DdrepError
from .. import base
from ..bringup.isolation import claim_topic
from ..topics import resolve

_DISCOVERY, _LISTENING = 0.7, 2.0  # seconds


class SingleWriter:
    """A rival on this computer is known at once, by its socket. For others, each gate latches the
    topics that it writes. The graph still shows a gate that was killed, but only a live one
    delivers its message.
    """

    def __init__(self, node: Node, command_topics: list[str]) -> None:
        for topic in set(command_topics):
            claim_topic(topic)
        self._node, self._since = node, math.inf
        self._id, self._topics = uuid.uuid4().hex, [resolve(node, base.PHASE), *command_topics]
        self._heard: dict[str, list[str]] = {}
        claim = String(data=json.dumps({self._id: self._topics}))
        node.create_publisher(String, base.WRITERS, base.LATCHED).publish(claim)
        self._claims = node.create_subscription(
            String, base.WRITERS, self._on_claim, base.LATCHED_BY_MANY
        )

    def is_clear(self) -> bool:
        """Whether the gate may begin. Raises if it has a rival.

        Discovery takes about as long for a rival as for the robot, so ask once that is found.
        """
        heard, now = self._heard.copy(), time.monotonic()
        if any(key != self._id and {*topics} & {*self._topics} for key, topics in heard.items()):
            raise DdrepError(
                "Another gate already has this robot or this namespace, and runs on. End it "
                "first, or give this launch a robot and a namespace of its own."
            )
        self._since = min(self._since, now)
        has_heard_all = len(heard) >= self._node.count_publishers(self._claims.topic_name)
        return now > self._since + (_DISCOVERY if has_heard_all else _LISTENING)

    def _on_claim(self, message: String) -> None:
        self._heard |= json.loads(message.data)
