"""Looking at a running robot. This node has no publisher on any of its topics."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from ..bringup.first_steps.graph import Graph, Topic
from ..errors import DdrepError
from ..io.channels import Channel, leaves, stamp
from . import base
from .topics import message_class, resolve

_STEADY, _PATIENCE = 1.5, 8.0  # seconds: for which the graph stays the same, and for any one wait
_ENOUGH = 40  # messages that tell a rate
_SENSORS = ("sensor_msgs/msg/JointState", "nav_msgs/msg/Odometry")


class Survey:
    def __init__(self, node: Any) -> None:
        self._node, self._executor = node, SingleThreadedExecutor()
        self._executor.add_node(node)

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
        descriptions: list[String] = []
        self._node.create_subscription(
            String, "robot_description", descriptions.append, base.LATCHED
        )
        described = topics.get(self.resolve("robot_description"), Topic("")).writers
        self._spin(
            lambda: all(len(each) >= _ENOUGH for each in heard) and (descriptions or not described)
        )
        for name, topic in topics.items():
            for reader in topic.readers:  # a controller's topics are under its own name
                if name.startswith(f"{reader}/") and not topic.joints:
                    topic.joints = self._parameter(reader, "joints") or self._parameter(
                        reader, "dof_names"
                    )
                    topic.interfaces = (
                        self._parameter(reader, "interface_name") if topic.joints else []
                    )
        return Graph(topics, descriptions[-1].data if descriptions else "", simulated)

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
            topics[name] = Topic(
                kinds[0], [*map(_owner, writers)], [*map(_owner, readers)], latched
            )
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
            topic.latest |= values
            for field in values:
                topic.times.setdefault(field, []).append(times[-1])

        self._node.create_subscription(
            message_class(topic.type), name, on_message, qos_profile_sensor_data
        )
        return times

    def _parameter(self, node: str, name: str) -> list[str]:
        """Another node's text or list of texts. A first request may get lost, so ask again."""
        client = self._node.create_client(GetParameters, f"{node}/get_parameters")
        self._spin(client.service_is_ready, _STEADY)
        for _ in range(3 if client.service_is_ready() else 0):
            future = client.call_async(GetParameters.Request(names=[name]))
            self._spin(future.done, _STEADY)
            if future.done():
                values = future.result().values
                return [
                    text for v in values for text in [*v.string_array_value, v.string_value] if text
                ]
        return []


def _owner(endpoint: Any) -> str:
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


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
