"""The ROS side of assisting: whole trajectories out, the controller's efforts in, and the file."""

from __future__ import annotations

import math
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from posixpath import dirname
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.action import ActionClient

from ...errors import DdrepError
from ...gate import events
from ...gate.config.settings import Settings
from ...io import files
from ...io.channels import Channel
from ..base import set_time
from ..trajectories import message_of
from ..writer import Writer


def effort_channels(settings: Settings) -> list[str]:
    """As the controller commands them, where it says so, and then as the robot measures them."""
    if not settings["assist.effort_max"]:
        return []
    joints, topic = settings.joints.names, Channel.parse(settings["inputs"][0]).topic
    state = f"{dirname(topic)}/controller_state" if find_spec("control_msgs") else ""
    sensors = [Channel.parse(name).topic for name in settings["outputs"]]
    commanded = [f"{state}:output.effort[{joint}]" for joint in joints if dirname(state)]
    return commanded + [f"{s}:effort[{joint}]" for s, joint in zip(sensors, joints, strict=True)]


class Assisted:
    def __init__(
        self,
        node: Any,
        settings: Settings,
        writer: Writer,
        handle: Callable[[events.Event], object],
    ) -> None:
        self._handle = handle
        self._node, self._writer, self._joints = node, writer, settings.joints.names
        self._folder = Path(settings["output_dir"]).expanduser().absolute()
        self._ours = {Path(settings["design"]).expanduser().absolute()}
        node.add_on_set_parameters_callback(self._on_parameters)
        self._goals: Any = None
        controller = dirname(Channel.parse(settings["inputs"][0]).topic)
        if controller and find_spec("control_msgs"):
            self._kind = import_module("control_msgs.action").FollowJointTrajectory
            self._goals = ActionClient(node, self._kind, f"{controller}/follow_joint_trajectory")

    def dispatch(self, trajectory: events.Dispatch, elapsed: Callable[[], float]) -> float:
        """Gives the seconds by which it was put off, lest the controller join it under way.

        The controller hears its topic at best effort, and loses a long message. So all but a stream
        goes to its action. What cannot wait takes both ways, lest an earlier goal overtake it.
        """
        ((topic, template),) = self._writer.messages.items()
        message = message_of(template, self._joints, trajectory)
        late = max(elapsed() - trajectory.slack, 0.0)
        set_time(message.header.stamp, trajectory.stamp + late)
        goals = self._goals if trajectory.stamp and self._goals else None
        if not (goals and goals.server_is_ready()) or trajectory.slack == math.inf:
            self._writer.publishers[topic].publish(message)
        if goals and goals.server_is_ready():
            goals.send_goal_async(self._kind.Goal(trajectory=message)).add_done_callback(self._sent)
        return late

    def _sent(self, answer: Any) -> None:
        if not answer.result().accepted:
            self._node.get_logger().error("The controller refused a trajectory. Its log says why.")

    def save(self, name: str, text: Callable[[], str]) -> None:
        """Whole or not at all. An earlier launch's file is kept, unless this one came from it."""
        log, path = self._node.get_logger(), self._folder / name
        try:
            kept = files.store({path: text()}, replace=path in self._ours)
        except DdrepError as error:
            log.error(str(error))
            return
        if path not in self._ours:
            log.info(" ".join([*kept, f"{path.stem.title()}: {path}"]))
        self._ours.add(path)

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        for parameter in (each for each in parameters if each.name == "assist.learn"):
            if not isinstance(parameter.value, bool):
                return SetParametersResult(successful=False, reason="Give true or false.")
            self._handle(events.Freeze(not parameter.value))
        return SetParametersResult(successful=True)
