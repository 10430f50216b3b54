"""Looking at a running robot. This node has no publisher on any of its topics."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from posixpath import dirname, join
from typing import Any

import rclpy
from lifecycle_msgs.srv import GetState
from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from ..errors import DdrepError
from ..gate.config.joints import EFFORT
from ..io.channels import Channel, leaves, stamp
from . import base
from .bringup.first_steps.graph import Graph, RobotController, Topic
from .topics import controller_of, message_class, owner, resolve

_STEADY, _PATIENCE = 1.5, 8.0  # seconds: for which the graph stays the same, and for any one wait
_ENOUGH = 40  # messages that tell a rate
_TRIES = 3
_LIST = "controller_manager_msgs/srv/ListControllers"
_SENSORS = ("sensor_msgs/msg/JointState", "nav_msgs/msg/Odometry")


class Survey:
    def __init__(self, node: Any) -> None:
        self._node, self._executor = node, SingleThreadedExecutor()
        self._executor.add_node(node)
        self._clients: dict[str, Any] = {}
        self._listening: list[Any] = []

    def resolve(self, topic: str) -> str:
        return resolve(self._node, topic)

    def look(self, channels: Sequence[str] = ()) -> Graph:
        """Listen to these channels; without any, to all joint states and odometry."""
        self._spin(lambda: self._is_found(channels))
        topics, space = self._topics(), self._node.get_namespace().rstrip("/") + "/"
        simulated = bool(topics.get("/clock", Topic("")).writers)
        wanted: dict[str, list[Channel]] = {}
        for channel in Channel.together(channels):
            wanted.setdefault(self.resolve(channel.topic), []).append(channel)
        if not channels:
            topics = {name: topic for name, topic in topics.items() if name.startswith(space)}
            wanted = {name: [] for name, topic in topics.items() if topic.type in _SENSORS}
        heard = [
            self._listen(name, topics[name], own)
            for name, own in wanted.items()
            if name in topics and topics[name].writers
        ]
        shared = any(len(topics[name].writers) > 1 for name in wanted.keys() & topics.keys())
        self._spin(lambda: False, _STEADY * shared)  # the other publisher may be slow
        self._spin(lambda: all(len(each) >= _ENOUGH for each in heard))
        for subscription in self._listening:
            self._node.destroy_subscription(subscription)
        states = self._states()
        for name, topic in topics.items():
            if controller := controller_of(self._node, name):
                topic.controller = self._controller(controller, states.get(controller, ""))
        return Graph(topics, "" if channels else self._description(), simulated)

    def _description(self) -> str:
        """Discovery may find its publisher late, and now and then loses a latched message."""
        for _ in range(_TRIES):
            if message := self._first(String, base.DESCRIPTION, base.LATCHED):
                return str(message.data)
            if not self._node.count_publishers(self.resolve(base.DESCRIPTION)):
                break
        return ""

    def _first(self, kind: Any, topic: str, qos: Any) -> Any:
        messages: list[Any] = []
        subscription = self._node.create_subscription(kind, topic, messages.append, qos)
        self._spin(lambda: messages, 2 * _STEADY)
        self._node.destroy_subscription(subscription)
        return messages[0] if messages else None

    def _states(self) -> dict[str, str]:
        """By their full names: of each controller manager's controllers, and of lifecycle nodes."""
        states: dict[str, str] = {}
        for service, kinds in self._node.get_service_names_and_types():
            if kinds == [_LIST] and find_spec("controller_manager_msgs"):
                kind = import_module("controller_manager_msgs.srv").ListControllers
                reply, space = self._call(kind, service), dirname(dirname(service))
                states |= {join(space, c.name): c.state for c in getattr(reply, "controller", ())}
            elif kinds == ["lifecycle_msgs/srv/GetState"] and (
                reply := self._call(GetState, service)
            ):
                states.setdefault(dirname(service), reply.current_state.label)
        return states

    def _controller(self, name: str, state: str) -> RobotController:
        def asked(*parameters: str) -> list[Any]:
            """The first that it has. Asking for one that it lacks would void the whole reply."""
            for parameter in parameters:
                reply = self._call(GetParameters, f"{name}/get_parameters", names=[parameter])
                for value in getattr(reply, "values", ()):
                    if value.type:
                        return [*value.string_array_value] or [
                            value.string_value or value.bool_value
                        ]
            return []

        found = RobotController(name, asked("joints", "dof_names"), state=state)
        if found.joints:
            found.interfaces = asked("interface_name", "command_interfaces")
            found.interpolation = "".join(asked("interpolation_method"))
            # Humble has no feedforward, and has this parameter only if a file of Jazzy's set it.
            is_recent = os.environ.get("ROS_DISTRO") != "humble" and found.interfaces == [EFFORT]
            found.takes_efforts = is_recent and bool(asked("interpolate_from_desired_state"))
        kinds = dict(self._node.get_topic_names_and_types()).get(f"{name}/controller_state")
        if (
            kinds
            and found.interfaces == [EFFORT]
            and not found.is_idle
            and find_spec("control_msgs")
        ):
            message = self._first(message_class(kinds[0]), f"{name}/controller_state", base.ANY)
            with suppress(AttributeError):
                found.output = dict(zip(message.joint_names, message.output.effort, strict=False))
        return found

    def _spin(self, is_done: Callable[[], Any], seconds: float = _PATIENCE) -> None:
        deadline = time.monotonic() + seconds
        while not is_done() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.05)

    def _is_found(self, channels: Sequence[str]) -> bool:
        """Discovery may rest for seconds between two nodes, so wait for the robot's sensors."""
        count = self._node.count_publishers
        if channels:
            return all(count(self.resolve(Channel.parse(name).topic)) for name in channels)
        topics = self._node.get_topic_names_and_types()
        return any(count(name) for name, kinds in topics if kinds[0] in _SENSORS)

    def _topics(self) -> dict[str, Topic]:
        """The graph, once discovery has come to rest."""
        node, seen, deadline = self._node, None, time.monotonic() + _PATIENCE
        while seen != (now := node.get_topic_names_and_types()) and time.monotonic() < deadline:
            seen = now
            self._spin(lambda: False, _STEADY)
        topics = {}
        for name, kinds in node.get_topic_names_and_types():
            writers, readers = (
                node.get_publishers_info_by_topic(name),
                node.get_subscriptions_info_by_topic(name),
            )
            latched = any(
                r.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for r in readers
            )
            topics[name] = Topic(kinds[0], [*map(owner, writers)], [*map(owner, readers)], latched)
        return topics

    def _listen(self, name: str, topic: Topic, channels: list[Channel]) -> list[float]:
        """Gives the list that gains each message's time."""
        times: list[float] = []

        def on_message(message: Any) -> None:
            times.append(stamp(message) or time.time())
            values = dict(leaves(message))
            for channel in channels:  # a channel may name an entry by index, or a long array's
                with suppress(DdrepError):
                    if (value := channel.read(message)) is not None:
                        values[channel.field] = value
            for field, value in values.items():
                topic.values.setdefault(field, []).append(value)
                topic.times.setdefault(field, []).append(times[-1])
                topic.layouts.setdefault(field, set()).add(tuple(sorted(values)))

        kind = message_class(topic.type)
        self._listening.append(self._node.create_subscription(kind, name, on_message, base.ANY))
        return times

    def _call(self, kind: Any, service: str, **fields: Any) -> Any:
        """The reply, or None. A first request may get lost, so ask again."""
        if service not in self._clients:
            self._clients[service] = self._node.create_client(kind, service)
            self._spin(self._clients[service].service_is_ready, _STEADY)
        for _ in range(_TRIES if self._clients[service].service_is_ready() else 0):
            future = self._clients[service].call_async(kind.Request(**fields))
            self._spin(future.done, _STEADY)
            if future.done():
                return future.result()
        return None


@contextmanager
def surveying(namespace: str) -> Iterator[Survey]:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = rclpy.create_node(
            "ddrep_survey", namespace=f"/{namespace.strip('/')}", enable_rosout=False
        )
        yield Survey(node)
        node.destroy_node()
    finally:
        rclpy.shutdown()
