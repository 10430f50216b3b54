"""What the robot's controllers say of themselves: their joints, and whether they are active."""

from __future__ import annotations

import posixpath
import time
from functools import partial
from importlib.util import find_spec
from typing import Any

from rcl_interfaces.srv import GetParameters

from .. import base
from ..topics import controller_of, message_class

_ACTIVITY = "controller_manager_msgs/msg/ControllerManagerActivity"
_ASK_AGAIN = 1.0  # seconds: a request is lost if the reply's way back is not yet discovered


class Controllers:
    """`topics` has the full name of each command topic."""

    def __init__(self, node: Any, topics: dict[str, str]) -> None:
        self._node, self._topics = node, topics
        self._owners: dict[str, str] = {}
        self._clients: dict[str, Any] = {}
        self._replies: dict[str, list[Any]] = {topic: [] for topic in topics}
        self._states: dict[str, str] = {}
        self._asked = 0.0

    def lacking(self) -> str:
        """A controller manager from Jazzy on says when a controller is not active."""
        idle = [o for o in self._owners.values() if self._states.get(o, "active") != "active"]
        return f"the controller {idle[0]} to be activated" if idle else ""

    def joints(self) -> dict[str, list[str]] | None:
        """For each topic, its controller's parameter `joints`. None until all have answered."""
        if not self._asked:
            self._find()
        replies = {t: [each for each in self._replies[t] if each.done()] for t in self._clients}
        if all(replies.values()):
            values = {topic: done[0].result().values for topic, done in replies.items()}
            return {topic: [*v[0].string_array_value] for topic, v in values.items() if v}
        if time.monotonic() > self._asked + _ASK_AGAIN:
            self._asked = time.monotonic()
            for topic, client in self._clients.items():
                self._replies[topic].append(
                    client.call_async(GetParameters.Request(names=["joints"]))
                )
        return None

    def _find(self) -> None:
        node, self._asked = self._node, 1e-9
        services = dict(node.get_service_names_and_types())
        for topic, name in self._topics.items():
            self._owners[topic] = owner = controller_of(node, name)
            if owner and (service := f"{owner}/get_parameters") in services:
                self._clients[topic] = node.create_client(GetParameters, service)
        for name, kinds in node.get_topic_names_and_types():
            if kinds == [_ACTIVITY] and find_spec("controller_manager_msgs"):
                space = posixpath.dirname(posixpath.dirname(name))
                on_activity = partial(self._on_activity, space)
                node.create_subscription(message_class(_ACTIVITY), name, on_activity, base.LATCHED)

    def _on_activity(self, space: str, message: Any) -> None:
        self._states |= {posixpath.join(space, c.name): c.state.label for c in message.controllers}
