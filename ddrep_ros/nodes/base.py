"""What all nodes share: declared parameters, the names of their topics, timers and spinning."""

from __future__ import annotations

import math
import threading
from array import array
from collections.abc import Callable
from typing import Any, cast

import rclpy
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ..gate.config.parameters import PARAMETERS, Parameter
from ..gate.config.settings import Settings

OPTIONS: dict[str, Any] = {"automatically_declare_parameters_from_overrides": True}
# Only the gate follows /clock: at 1 kHz, that costs a Python node a third of a core.
CLOCKLESS: dict[str, Any] = dict(
    OPTIONS, parameter_overrides=[rclpy.Parameter("use_sim_time", value=False)]
)

RUN, DESIGN, PHASE, REFERENCE = "ddrep/run", "ddrep/design", "ddrep/phase", "ddrep/reference"
TRAJECTORY, TRACKING = "ddrep/joint_trajectory", "ddrep/tracking"
TWIST, TRIED, WRITERS = "ddrep/cmd_vel", "ddrep/trial", "/ddrep/writers"
DESCRIPTION = "robot_description"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
ANY = QoSProfile(depth=64, reliability=ReliabilityPolicy.BEST_EFFORT)  # hears reliable ones too
LATCHED_BY_MANY = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# For every message, rclpy builds a wait set of all that a node has. Most of that is idle: the
# parameter services, and QoS events for each topic. So `spin` polls those only this often.
_POLL = 0.05  # seconds
_KINDS = {"subscriptions", "timers", "guards", "services", "clients", "waitables"}


def doubles(values: list[float]) -> array[float]:
    """A message takes an array as it is, where it would check a list entry by entry."""
    return array("d", values)


def set_time(field: Any, seconds: float) -> None:
    field.sec, field.nanosec = divmod(round(seconds * 1e9), 10**9)


def given(node: Node) -> dict[str, Any]:
    """All that a node made with `OPTIONS` was given. Only so does rclpy show unknown names."""
    return {name: p.value for name, p in node.get_parameters_by_prefix("").items()}


def settings_of(node: Node, role: str, changed: dict[str, Any] | None = None) -> Settings:
    """For a node with a process to itself: check what it was given, and declare its parameters."""
    settings = Settings(given(node) | (changed or {}))
    settings.check(role)
    declare(node, settings, {role})
    return settings


def declare(node: Node, settings: Settings, roles: set[str]) -> None:
    """Declare the parameters of these roles, with their descriptions, and no others."""
    for name in given(node).keys() & PARAMETERS.keys():
        node.undeclare_parameter(name)
    for name, parameter in PARAMETERS.items():
        if roles & set(parameter.nodes.split()):
            value = None if settings[name] == [] else settings[name]
            node.declare_parameter(name, value, _descriptor(parameter), ignore_override=True)


def _descriptor(parameter: Parameter) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=parameter.description,
        additional_constraints=parameter.allowed,
        read_only=not parameter.settable,
        dynamic_typing=True,
    )
    low, high = parameter.low, parameter.high
    if parameter.kind == "int":
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
    elif parameter.kind == "real" and math.isfinite(low):
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor


def every(node: Node, seconds: float, callback: Callable[[], None]) -> Any:
    """A timer on the computer's clock, which runs on when simulation time stands still."""
    return node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class _Part:
    """What an executor sees of a node: nothing, but for the kinds of entity that are `shown`."""

    def __init__(self, node: Any, *shown: str) -> None:
        self._node, self._hidden = node, _KINDS - set(shown)

    def __getattr__(self, name: str) -> Any:
        return () if name in self._hidden else getattr(self._node, name)


def spin(node: Any, stopped: threading.Event) -> None:
    urgent, idle = SingleThreadedExecutor(), SingleThreadedExecutor()
    urgent.add_node(cast(Any, _Part(node, "subscriptions", "timers", "guards")))
    idle.add_node(cast(Any, _Part(node, "services", "waitables")))

    due = threading.Event()
    every(node, _POLL, due.set)
    while not stopped.is_set():
        urgent.spin_once()
        if due.is_set():  # not in the timer's callback, which would hold the node's callback group
            due.clear()
            idle.spin_once(timeout_sec=0)
