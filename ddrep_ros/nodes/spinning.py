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


class _Part:
    """What an executor sees of a node: nothing, but for what a subclass shows."""

    subscriptions: Any = ()
    timers: Any = ()
    guards: Any = ()
    services: Any = ()
    clients: Any = ()
    waitables: Any = ()

    def __init__(self, node: Any) -> None:
        self._node = node
        self._services = getattr(node, "urgent_services", ())
        self._waitables = getattr(node, "urgent_waitables", ())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._node, name)


class _Urgent(_Part):
    """Timers, topics that are not `muted`, and the `urgent_services` and `urgent_waitables`."""

    timers = property(lambda self: self._node.timers)
    guards = property(lambda self: self._node.guards)
    services = property(lambda self: self._services)
    waitables = property(lambda self: self._waitables)

    @property
    def subscriptions(self) -> Any:
        muted = getattr(self._node, "muted", ())
        return [each for each in self._node.subscriptions if each not in muted]


class _Idle(_Part):
    services = property(lambda self: [s for s in self._node.services if s not in self._services])
    waitables = property(lambda self: [w for w in self._node.waitables if w not in self._waitables])


class Tasks:
    """A node as an action server needs it: with the executor that runs its tasks."""

    def __init__(self, node: Any) -> None:
        self._node = node

    def __getattr__(self, name: str) -> Any:
        return getattr(self._node, "urgent_executor" if name == "executor" else name)


def spin(node: Any, stopped: threading.Event) -> None:
    urgent, idle = SingleThreadedExecutor(), SingleThreadedExecutor()
    urgent.add_node(cast(Any, _Urgent(node)))
    idle.add_node(cast(Any, _Idle(node)))
    node.urgent_executor = urgent

    due = threading.Event()
    base.every(node, _POLL, due.set)
    while not stopped.is_set():
        urgent.spin_once()
        if due.is_set():  # not in the timer's callback, which would hold the node's callback group
            due.clear()
            idle.spin_once(timeout_sec=0)
