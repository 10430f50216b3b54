"""What all nodes share: declared parameters, the names of the topics between them, and timers."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable
from typing import Any

import rclpy
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ..live.config.parameters import PARAMETERS, Parameter
from ..live.config.settings import Settings

OPTIONS: dict[str, Any] = {"automatically_declare_parameters_from_overrides": True}
# Only the gate follows /clock: at 1 kHz, that costs a Python node a third of a core.
CLOCKLESS: dict[str, Any] = dict(
    OPTIONS, parameter_overrides=[rclpy.Parameter("use_sim_time", value=False)]
)

RUN, DESIGN, PHASE, REFERENCE = "ddrep/run", "ddrep/design", "ddrep/phase", "ddrep/reference"
TRAJECTORY, TRACKING = "ddrep/joint_trajectory", "ddrep/tracking"
TWIST, TRIED = "ddrep/cmd_vel", "ddrep/loop/trial"
SAMPLE, LOADED, SOFTEN = "ddrep/loop/sample", "ddrep/loop/design", "ddrep/loop/soften"

DESCRIPTION = "robot_description"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
ANY = QoSProfile(depth=64, reliability=ReliabilityPolicy.BEST_EFFORT)  # hears reliable ones too
LOOP = QoSProfile(depth=1000)  # a node that falls behind catches up, and loses no sample


def answer_topic(source: str) -> str:
    return f"ddrep/loop/{source}"


def doubles(values: list[float]) -> array[float]:
    """A message takes an array as it is, where it would check a list entry by entry."""
    return array("d", values)


def set_time(field: Any, seconds: float) -> None:
    field.sec, field.nanosec = divmod(round(seconds * 1e9), 10**9)


def declare(node: Node, role: str, changed: dict[str, Any] | None = None) -> Settings:
    """Check all that the node was given, and declare its own parameters.

    The node must have been made with `OPTIONS`: only so does rclpy show names it does not know.
    """
    given = {name: p.value for name, p in node.get_parameters_by_prefix("").items()}
    settings = Settings(given | (changed or {}))
    settings.check(role)
    for name in given.keys() & PARAMETERS.keys():
        node.undeclare_parameter(name)
    for name, parameter in PARAMETERS.items():
        if role in parameter.nodes.split():
            value = None if settings[name] == [] else settings[name]
            node.declare_parameter(name, value, _descriptor(parameter), ignore_override=True)
    return settings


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
