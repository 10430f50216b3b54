"""The demo's stand-in for a user: it pushes the robot, calls start, and measures."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import rclpy
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from ...arguments import Array
from ...errors import DdrepError
from ...gate.config.settings import Settings
from ...gate.events import Values
from ...gate.state_machine import FALLBACK, RUNNING
from .. import base
from ..topics import Reader

_PATIENCE = 240.0  # seconds for any one step
# Seconds from sending a motion to its start. Our time is that of the last measurement read, which
# on a busy computer is a whole queue behind the robot's.
_NOTICE = 4.0


class DemoClient:
    """It uses only the public topics and services, and the robot's own."""

    def __init__(self, node: Any, settings: Settings, check: Callable[[], None]) -> None:
        self.phase, self.time = "", 0.0
        self.estimates: deque[list[float]] = deque(maxlen=100)  # one alone is noisy
        self._check, self._executor = check, SingleThreadedExecutor()
        self._executor.add_node(node)
        self._rows: list[list[float]] = []
        self._outputs = Reader(node, settings["outputs"], settings.types, receive=self._on_outputs)
        commands = [] if settings["stage"] == "assist" else settings["inputs"]
        self._commands = Reader(node, commands, settings.types, receive=self._on_command)
        self._commanded = 0
        self._pushes = node.create_publisher(Float64MultiArray, "plant/disturbance", 10)
        self._node, self._motions, self._assists = (
            node,
            dict[str, Any](),
            settings["stage"] == "assist",
        )
        self._start = node.create_client(Trigger, "ddrep/start")
        node.create_subscription(
            String, base.PHASE, lambda m: setattr(self, "phase", m.data), base.LATCHED
        )
        node.create_subscription(
            Float64MultiArray,
            "ddrep/disturbance",
            lambda m: self.estimates.append([*m.data]),
            10,
        )

    def until(self, condition: Callable[[], Any], what: str) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            self._check()
            if self.phase == FALLBACK or time.monotonic() > deadline:
                raise DdrepError(f"The demo stopped short of {what}. The nodes' messages say why.")
            self._outputs.connect()
            self._commands.connect()
            self._executor.spin_once(timeout_sec=0.1)

    def await_robot(self) -> None:
        def ready() -> bool:
            linked = self._start.service_is_ready() and self._pushes.get_subscription_count()
            return bool(linked and self._rows and (self._assists or self._commanded > 100))

        self.until(ready, "a robot under the gate's command")

    def tune(self) -> None:
        self.until(self._start.call_async(Trigger.Request()).done, "a start")
        self.until(lambda: self.phase == RUNNING, "running")

    def push(self, disturbance: list[float], seconds: float) -> Array:
        """Hold a disturbance on the inputs. Gives rows of the time and the outputs meanwhile."""
        self._pushes.publish(Float64MultiArray(data=disturbance))
        start, self._rows = self.time, []
        self.until(lambda: self.time >= start + seconds, "the end of a push")
        rows = np.array(self._rows)
        rows[:, 0] -= start
        return rows

    def follow(
        self, joints: list[str], times: Array, path: Array, speeds: Array, topic: str
    ) -> Array:
        """Send a motion as one trajectory. Gives rows of the time and the outputs meanwhile."""
        if topic not in self._motions:
            self._motions[topic] = self._node.create_publisher(JointTrajectory, topic, 10)
            self.until(self._motions[topic].get_subscription_count, f"a reader of {topic}")
        start, self._rows = self.time + _NOTICE, []
        message = JointTrajectory(joint_names=joints)
        message.header.stamp = Time(seconds=start).to_msg()
        message.points = [
            JointTrajectoryPoint(
                positions=y, velocities=v, time_from_start=Duration(seconds=t).to_msg()
            )
            for t, y, v in zip(times.tolist(), path.tolist(), speeds.tolist(), strict=True)
        ]
        self._motions[topic].publish(message)
        self.until(lambda: self.time >= start + times[-1], "the end of the motion")
        rows = np.array(self._rows)
        rows[:, 0] -= start
        return np.asarray(rows[rows[:, 0] >= 0])

    def _on_outputs(self, values: Values, stamp: float) -> None:
        self.time = stamp
        self._rows.append([stamp, *(value for _, value in values)])

    def _on_command(self, values: Values, stamp: float) -> None:
        self._commanded += 1


@contextmanager
def watching(settings: Settings, check: Callable[[], None]) -> Iterator[DemoClient]:
    """`check` is called while waiting, and raises if there is no point in it."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("demo")
    try:
        yield DemoClient(node, settings, check)
    finally:
        node.destroy_node()
        rclpy.shutdown()
