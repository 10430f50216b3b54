"""The topics that say what the robot should do, and the one that shows the plan."""

from __future__ import annotations

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from ...errors import DdrepError
from ...gate import events
from ...gate.gate import Gate
from .. import base
from ..topics import message_class, resolve
from ..trajectories import waypoints_in

_TWISTS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
_TWIST_TIMEOUT = 0.5  # seconds, as diff_drive_controller has it


class References:
    def __init__(
        self, node: Any, gate: Gate, handle: Callable[[events.Event], object], relay: Any
    ) -> None:
        self._node, self._gate, self._joints, self._handle = node, gate, gate.joints, handle
        node.create_subscription(Float64MultiArray, base.REFERENCE, self._on_set_point, 10)
        node.create_subscription(
            JointTrajectory, base.TRAJECTORY, self._on_trajectory, 10, raw=True
        )
        self._tracking = node.create_publisher(JointState, base.TRACKING, 100)
        names, outputs = gate.joints.names, gate.settings["outputs"]
        self._message = JointState(name=names if len(names) == len(outputs) else outputs)
        self._twists: Any = None
        self._action = None
        if find_spec("control_msgs"):
            from .action import Action

            self._action = Action(node, gate, handle, relay)

    def connect(self) -> None:
        """A node can take a topic in only one type, so ddrep/cmd_vel goes by its publisher's."""
        node, topic = self._node, base.TWIST
        if self._twists is None and all(self._joints.twist):
            for publisher in node.get_publishers_info_by_topic(resolve(node, topic)):
                if publisher.topic_type in _TWISTS:
                    kind = message_class(publisher.topic_type)
                    self._twists = node.create_subscription(kind, topic, self._on_twist, base.ANY)
                    return

    def send(self, output: events.Output) -> None:
        if not isinstance(output, events.Planned):
            if self._action:
                self._action.send(output)
        elif self._tracking.get_subscription_count():
            message = self._message
            base.set_time(message.header.stamp, output.stamp)
            message.position = base.doubles(output.values.tolist())
            message.velocity = base.doubles(output.rates.tolist())
            self._tracking.publish(message)

    def close(self) -> None:
        if self._action:
            self._action.close()

    def _on_set_point(self, message: Float64MultiArray) -> None:
        self._set(events.SetPoint(list(message.data)))

    def _on_twist(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        values = [getattr(getattr(twist, part), axis) for ((part, axis),) in self._joints.twist]
        self._set(events.SetPoint(values, _TWIST_TIMEOUT))

    def _set(self, set_point: events.SetPoint) -> None:
        try:
            self._handle(set_point)
        except DdrepError as error:
            self._node.get_logger().warning(f"Ignored: {error}", throttle_duration_sec=2.0)

    def _on_trajectory(self, serialized: bytes) -> None:
        try:
            self._handle(self._gate.prepare(waypoints_in(serialized)))
        except DdrepError as error:
            self._node.get_logger().warning(f"Refused a trajectory. {error}")
