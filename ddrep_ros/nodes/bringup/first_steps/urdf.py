"""The joints' limits in a robot description."""

from __future__ import annotations

import math
from typing import NamedTuple
from xml.etree import ElementTree

from ....errors import DdrepError


class Joint(NamedTuple):
    """A limit that is not stated is infinite."""

    lower: float = -math.inf
    upper: float = math.inf
    effort: float = math.inf
    velocity: float = math.inf
    slides: bool = False
    is_continuous: bool = False


def joints(description: str) -> dict[str, Joint]:
    """The tightest of `<limit>`, `<safety_controller>` and the interfaces in `<ros2_control>`."""
    try:
        robot = ElementTree.fromstring(description or "<robot/>")
        return {joint.get("name", ""): _joint(joint, robot) for joint in robot.findall("joint")}
    except ElementTree.ParseError as error:
        raise DdrepError(f"robot_description is not valid URDF ({error}). Mend it.") from None


def _joint(joint: ElementTree.Element, robot: ElementTree.Element) -> Joint:
    def stated(tag: str, name: str) -> float:
        unstated = -math.inf if "lower" in name else math.inf
        return next((_number(each.get(name, "0"), unstated) for each in joint.findall(tag)), 0.0)

    ranges = {
        "position": [
            (stated("limit", "lower"), stated("limit", "upper")),
            (
                stated("safety_controller", "soft_lower_limit"),
                stated("safety_controller", "soft_upper_limit"),
            ),
        ]
        * (joint.get("type") != "continuous"),
        **{
            kind: [(-stated("limit", kind), stated("limit", kind))]
            for kind in ("effort", "velocity")
        },
    }
    for controlled in robot.findall("ros2_control/joint"):
        for interface in controlled.findall("command_interface"):
            if controlled.get("name") == joint.get("name") and interface.get("name") in ranges:
                given = {p.get("name"): p.text or "" for p in interface.findall("param")}
                bounds = _number(given.get("min"), -math.inf), _number(given.get("max"), math.inf)
                ranges[interface.get("name", "")].append(bounds)
    (lower, upper), effort, velocity = map(_tightest, ranges.values())
    return Joint(
        lower,
        upper,
        min(-effort[0], effort[1]),
        min(-velocity[0], velocity[1]),
        joint.get("type") == "prismatic",
        joint.get("type") == "continuous",
    )


def _number(text: str | None, unstated: float) -> float:
    """Some makers' descriptions have a bound that xacro did not expand."""
    try:
        return float(text or "")
    except ValueError:
        return unstated


def _tightest(ranges: list[tuple[float, float]]) -> tuple[float, float]:
    """An empty range is one that was left out."""
    lows, highs = zip((-math.inf, math.inf), *(r for r in ranges if r[0] < r[1]), strict=True)
    return max(lows), min(highs)
