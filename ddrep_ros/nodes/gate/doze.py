"""Reading a fast stream in batches, where only every k-th message is a sample."""

from __future__ import annotations

import time
from collections import deque
from typing import Any

from .. import base

_MOST, _GROWTH = 0.85, 0.05  # shares of the interval between samples
_BACK_OFF = 0.85  # what is left of a nap that was too long


class Doze:
    """Waking for a message costs several times as much as reading it.

    So for most of the way to the next sample, the `muted` subscriptions do not wake the node.
    The nap's length is learned on the computer's clock, since a simulation may run at any speed.
    """

    def __init__(self, node: Any, subscriptions: list[Any]) -> None:
        self.muted: list[Any] = []
        self._subscriptions, self._sampled, self._nap = subscriptions, time.monotonic(), 0.0
        self._alarm = base.every(node, 1.0, self._wake)
        self._alarm.cancel()

    def begin(self) -> None:
        """A sample has come. After a long interval a backlog may follow, so there is no nap."""
        wall = time.monotonic()
        interval, self._sampled = wall - self._sampled, wall
        self._nap = min(self._nap + _GROWTH * interval, _MOST * interval)
        if self.muted:  # the sample came during the last nap
            self._nap *= _BACK_OFF
        elif interval < 2 * self._nap:
            self._alarm.timer_period_ns = round(1e9 * self._nap)
            self._alarm.reset()
            self.muted = self._subscriptions

    def _wake(self) -> None:
        """Read the topics in turn, which keeps them in step, up to a sample if one is there."""
        self._alarm.cancel()
        unread, sampled = deque(self.muted), self._sampled
        while unread and self._sampled == sampled:
            subscription = unread.popleft()
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, False)
            if taken:
                subscription.callback(taken[0])
                unread.append(subscription)
        self.muted = []
