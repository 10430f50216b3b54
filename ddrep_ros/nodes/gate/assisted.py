"""The ROS side of assisting: trajectories and goals out, the controller's state in, and files."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from posixpath import dirname
from typing import Any

import numpy as np
from rcl_interfaces.msg import SetParametersResult
from std_msgs.msg import Float64

from ...errors import DdrepError
from ...gate import events
from ...gate.config.settings import Settings
from ...io import files
from ...io.channels import Channel
from ..topics import Reader
from ..trajectories import message_of
from ..writer import Writer

_SET_POINTS, _SPEED = "set-points", "speed"
_ROOM = 20 << 20  # bytes: for an assistant, its draft and its report


def channels_of(settings: Settings) -> dict[str, list[str]]:
    """For each signal that the controller or the robot tells: its channels."""
    joints, controller = settings.joints.names, dirname(Channel.parse(settings["inputs"][0]).topic)
    state, found = f"{controller}/controller_state", {}
    commanded, measured = events.EFFORT_SOURCES
    if controller and find_spec("control_msgs"):
        kind = import_module("control_msgs.msg").JointTrajectoryControllerState
        found[_SET_POINTS] = [f"{state}:reference.positions[{joint}]" for joint in joints]
        if "speed_scaling_factor" in kind.get_fields_and_field_types():
            found[_SPEED] = [f"{state}:speed_scaling_factor"]
        if settings["assist.effort_max"]:
            found[commanded] = [f"{state}:output.effort[{joint}]" for joint in joints]
    sensors = [Channel.parse(name) for name in settings["outputs"]]
    if all(each.field.startswith("position[") for each in sensors):  # of a JointState
        found[measured] = [f"{s.topic}:effort[{j}]" for s, j in zip(sensors, joints, strict=True)]
    return found


class Assisted:
    def __init__(
        self,
        node: Any,
        settings: Settings,
        writer: Writer,
        handle: Callable[[events.Event], object],
    ) -> None:
        self._handle, self._node, self._writer = handle, node, writer
        self._signals = [name for name, each in channels_of(settings).items() for _ in each]
        self._joints = settings.joints.names
        self._folder = Path(settings["output_dir"]).expanduser().absolute()
        self._ours = {Path(settings["design"]).expanduser().absolute()}
        node.add_on_set_parameters_callback(self._on_parameters)
        node.create_subscription(Float64, "ddrep/payload", self._on_payload, 10)
        self.goals: Any = None
        controller = dirname(Channel.parse(settings["inputs"][0]).topic)
        if controller and find_spec("control_msgs"):
            from .relay import Relay

            self.goals = Relay(node, f"{controller}/follow_joint_trajectory", self._publish, handle)
        self.check_disk()

    def check_disk(self) -> None:
        files.check_room(self._folder, _ROOM)

    def heard(self, reader: Reader) -> Iterator[events.Event]:
        """The news on the channels of `channels_of`."""
        for values, stamp in reader.newest():
            yield from self._told(values, stamp)

    def _told(self, values: events.Values, stamp: float) -> Iterator[events.Event]:
        told: dict[str, list[float]] = {}
        for index, value in sorted(values):
            told.setdefault(self._signals[index], []).append(value)
        speed = told.pop(_SPEED, [1.0])[0] or 1.0  # a controller with no such factor leaves it 0
        for signal, each in told.items():
            if len(each) == len(self._joints) and signal == _SET_POINTS:
                yield events.ControllerState(stamp, np.array(each), speed)
            elif len(each) == len(self._joints):
                yield events.Efforts(signal, stamp, np.array(each))

    def send(self, output: events.Dispatch | events.Halt | events.Withdraw) -> None:
        if isinstance(output, events.Withdraw):
            self.goals.cancel(output.goal)
            return
        (template,) = self._writer.messages.values()
        held = zip(template.joint_names, template.points[0].positions, strict=True)
        fixed = {joint: position for joint, position in held if joint not in self._joints}
        efforts = output.efforts if isinstance(output, events.Dispatch) else None
        message = message_of(fixed, output.waypoints, efforts)
        if self.goals:
            self.goals.send(message, output)
        else:
            self._publish(message)

    def save(self, save: events.Save) -> None:
        """Whole or not at all. An earlier file is kept, unless it is of this very assistant."""
        log, path = self._node.get_logger(), self._folder / save.name
        is_ours = path in self._ours and not save.is_new
        try:
            kept = files.store({path: save.text()}, replace=is_ours)
        except DdrepError as error:
            log.error(str(error))
            self._handle(events.Saved(save.name, str(error)))
            return
        if not is_ours:
            log.info(" ".join([*kept, f"{path.stem.title()}: {path}"]))
        self._ours.add(path)
        self._handle(events.Saved(save.name, ""))

    def _publish(self, message: Any) -> None:
        (publisher,) = self._writer.publishers.values()
        publisher.publish(message)

    def _on_payload(self, message: Float64) -> None:
        try:
            self._handle(events.Payload(message.data))
        except DdrepError as error:
            self._node.get_logger().error(str(error))

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        for parameter in (each for each in parameters if each.name == "assist.learn"):
            if not isinstance(parameter.value, bool):
                return SetParametersResult(successful=False, reason="Give true or false.")
            self._handle(events.Freeze(not parameter.value))
        return SetParametersResult(successful=True)
