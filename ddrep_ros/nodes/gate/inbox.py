"""Batched reads of the loop's own topics, past rclpy's executor.

An executor spends several times as long on a message as it takes to read it, and hands over one
at a time. The gate needs all that have come, to answer only the newest.
"""

from __future__ import annotations

import time
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation

from ...gate.timing.sensors import Sensors

_QUIET = 0.85  # of the way to the next sample
_MOST = 256  # subscriptions; there are at most 64 channels each of outputs and baseline


class _Unseen(MutuallyExclusiveCallbackGroup):
    """No executor waits for what is in this group."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Inbox:
    def __init__(self, node: Any) -> None:
        self.group = _Unseen()
        with node.context.handle:
            self._set = rclpy_implementation.WaitSet(_MOST, 0, 0, 0, 0, 0, node.context.handle)

    def claim(self, subscription: Any) -> Any:
        """Take a subscription from the executor, with its QoS events, which messages wake.

        That is safe only before the executor spins. A later one has to be made in the `group`.
        """
        for entity in (subscription, *subscription.event_handlers):
            entity.callback_group = self.group
        return subscription

    def wait(self, subscriptions: list[Any], seconds: float) -> set[int]:
        """For a message on any of these. Gives the `handle.pointer` of each that has one."""
        self._set.clear_entities()
        for subscription in subscriptions:
            self._set.add_subscription(subscription.handle)
        self._set.wait(round(1e9 * max(seconds, 0.0)))
        return set(self._set.get_ready_entities("subscription"))

    def pause(self, sensors: Sensors, most: float) -> float:
        """Sleep through the messages of a thinned stream that are no samples, and say how long.

        Waking for one costs several times as much as reading it.
        """
        first, last = sensors.sampler.skippable
        seconds = min(sensors.latency.quiet_until(_QUIET) - time.monotonic(), most)
        if seconds <= 0 or last - first < sensors.sampler.dt * _QUIET:
            return 0.0
        time.sleep(seconds)
        return seconds

    def close(self) -> None:
        self._set.destroy_when_not_in_use()
