"""The controller and dob nodes. Their laws are stepped once, by the gate in their own process."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_msgs.msg import Float64MultiArray

from ..gate import events
from . import base

_TOPICS = {events.CONTROLLER: "ddrep/command", events.DOB: "ddrep/disturbance"}


class LawNode(LifecycleNode):
    """A design drives the robot only while its nodes are active. Each activates itself."""

    def __init__(self, role: str, **options: Any) -> None:
        super().__init__(role, **options)
        self._role, self._is_active = role, False
        self._publisher = self.create_publisher(Float64MultiArray, _TOPICS[role], 100)
        self.tell_gate: Callable[[events.Event], object] = lambda _: None
        self.trigger_configure()
        self.trigger_activate()

    def on_activate(self, state: Any) -> Any:
        return self._set_active(True)

    def on_deactivate(self, state: Any) -> Any:
        return self._set_active(False)

    def on_shutdown(self, state: Any) -> Any:
        return self._set_active(False)

    def show(self, stepped: events.Stepped) -> None:
        values = stepped.command if self._role == events.CONTROLLER else stepped.disturbance
        if values and self._is_active and self._publisher.get_subscription_count():
            self._publisher.publish(Float64MultiArray(data=base.doubles(values)))

    def _set_active(self, is_active: bool) -> Any:
        self._is_active = is_active
        self.tell_gate(events.Activated(self._role, is_active))
        return TransitionCallbackReturn.SUCCESS
