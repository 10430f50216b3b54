"""The controller's own action, as its client. Only installs that have control_msgs import this."""

from __future__ import annotations

import copy
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient

from ...gate import events
from ...gate.reference.goal import INVALID_GOAL, Goal

_PATIENCE = 1.0  # seconds for the controller to take a goal, before what follows overtakes it
_REFUSED = "The controller refused the trajectory. Its log says why."


class Relay:
    """All goes out in the order in which it came, by the action or by the topic.

    The controller hears its topic at best effort, and loses a long message. So a corrected
    trajectory goes as a goal, also if it came by the topic. `ended` and `feedback` get what the
    controller says of a user's goal.
    """

    def __init__(
        self,
        node: Any,
        name: str,
        publish: Callable[[Any], None],
        handle: Callable[[events.Event], object],
    ) -> None:
        self._node, self._publish, self._handle = node, publish, handle
        self._client: Any = ActionClient(node, FollowJointTrajectory, name)
        self._lock, self._waiting = threading.RLock(), deque[Callable[[], None]]()
        self._asked_at: float | None = None  # when the goal that is not yet answered was sent
        self._active: tuple[Goal | None, Any] | None = None  # with the controller's handle of it
        self.ended: Callable[[Goal, int, str], None] = lambda *_: None
        self.feedback: Callable[[Goal, Any], None] = lambda *_: None

    @property
    def is_ready(self) -> bool:
        return bool(self._client.server_is_ready())

    def send(self, message: Any, output: events.Dispatch | events.Halt) -> None:
        if isinstance(output, events.Halt):
            self._in_turn(partial(self._halt, message))
        elif output.goal or (output.is_corrected and self.is_ready):
            self._in_turn(partial(self._ask, message, output.goal))
        else:
            self._in_turn(partial(self._publish, message))

    def cancel(self, goal: Goal) -> None:
        def cancel() -> None:
            if self._active and self._active[0] is goal:
                self._active[1].cancel_goal_async()

        self._in_turn(cancel)

    def go_on(self) -> None:
        with self._lock:
            while self._waiting and time.monotonic() > (self._asked_at or 0.0) + _PATIENCE:
                self._waiting.popleft()()

    def _in_turn(self, step: Callable[[], None]) -> None:
        with self._lock:
            self._waiting.append(step)
            self.go_on()

    def _halt(self, hold: Any) -> None:
        """A goal is cancelled. The hold is for one that has just ended, and for a topic's."""
        self._publish(hold)
        if self._active:
            self._active[1].cancel_goal_async()

    def _ask(self, message: Any, goal: Goal | None) -> None:
        request = copy.copy(goal.request) if goal else FollowJointTrajectory.Goal()
        request.trajectory, self._asked_at = message, time.monotonic()
        told = (lambda each: self.feedback(goal, each.feedback)) if goal else None
        self._client.send_goal_async(request, told).add_done_callback(partial(self._answered, goal))

    def _answered(self, goal: Goal | None, answer: Any) -> None:
        handle = answer.result()
        with self._lock:
            self._asked_at = None
            if handle.accepted:
                self._active = goal, handle
                handle.get_result_async().add_done_callback(partial(self._finished, goal, handle))
            self.go_on()
        if not handle.accepted:
            self._node.get_logger().error(_REFUSED)
            if goal:
                self._handle(events.Ended(goal, INVALID_GOAL, is_refused=True))
                self.ended(goal, INVALID_GOAL, _REFUSED)

    def _finished(self, goal: Goal | None, handle: Any, answer: Any) -> None:
        with self._lock:
            if self._active and self._active[1] is handle:
                self._active = None
        if goal:
            status, result = answer.result().status, answer.result().result
            is_cancelled = status == GoalStatus.STATUS_CANCELED
            self._handle(events.Ended(goal, result.error_code, is_cancelled))
            if is_cancelled:
                self.ended(goal, INVALID_GOAL, "It was stopped.")
            else:
                self.ended(goal, result.error_code, result.error_string)
