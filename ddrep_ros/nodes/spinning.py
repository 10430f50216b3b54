"""Spinning a node so that a sample pays only for what the loop needs.

For every message, rclpy builds a wait set of all that a node has. Most of that is idle: a dozen
parameter and lifecycle services, and QoS events for each topic. So those get an executor of
their own, which is polled in the same thread.
"""

from __future__ import annotations

import threading
from typing import Any, cast

from rclpy.executors import SingleThreadedExecutor

from . import base

_POLL = 0.05  # seconds
_KINDS = {"subscriptions", "timers", "guards", "services", "clients", "waitables"}


class _Part:
    """What an executor sees of a node: nothing, but for the kinds of entity that are `shown`."""

    def __init__(self, node: Any, *shown: str) -> None:
        self._node, self._hidden = node, _KINDS - set(shown)

    def __getattr__(self, name: str) -> Any:
        return () if name in self._hidden else getattr(self._node, name)


def spin(node: Any, stopped: threading.Event) -> None:
    urgent, idle = SingleThreadedExecutor(), SingleThreadedExecutor()
    urgent.add_node(cast(Any, _Part(node, "subscriptions", "timers", "guards")))
    idle.add_node(cast(Any, _Part(node, "services", "waitables")))

    due = threading.Event()
    base.every(node, _POLL, due.set)
    while not stopped.is_set():
        urgent.spin_once()
        if due.is_set():  # not in the timer's callback, which would hold the node's callback group
            due.clear()
            idle.spin_once(timeout_sec=0)
