"""Lets a paused Gazebo run once the gate is connected to the robot, and then ends."""

from __future__ import annotations

import posixpath
import subprocess

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from ...errors import DdrepError
from .. import base

_TIMEOUT = 3  # seconds for Gazebo's answer. Without one, the gate's next status is another try


class Unpause(Node):
    def __init__(self) -> None:
        super().__init__("unpause", **base.CLOCKLESS)
        given = base.given(self)
        program, package = ("ign", "ignition") if given["fortress"] else ("gz", "gz")
        self._command = [program, "service", "-s", f"{given['world']}/control"]
        self._command += ["--reqtype", f"{package}.msgs.WorldControl", "--req", "pause: false"]
        self._command += ["--reptype", f"{package}.msgs.Boolean", "--timeout", f"{_TIMEOUT}000"]
        self._gate = f"ddrep: {posixpath.join(self.get_namespace(), 'gate')}"
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 1)
        self.get_logger().info("The world is paused until the gate is connected to the robot.")

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        ours = (status for status in message.status if status.name == self._gate)
        values = {each.key: each.value for status in ours for each in status.values}
        if values.get("connected") == "true" and self._ask():
            self.get_logger().info("The world runs.")
            raise SystemExit(0)

    def _ask(self) -> bool:
        try:
            answer = subprocess.run(self._command, capture_output=True, text=True, check=False)
        except OSError as error:
            raise DdrepError(f"Gazebo stays paused: {error}. Press play in its window.") from None
        return "data: true" in answer.stdout
