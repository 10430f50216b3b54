"""An arm's geometry, from its URDF. Pinocchio is optional, and is imported only here."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...arguments import Array
from ...errors import DdrepError

Urdf = str | os.PathLike[str]  # a path, or the text

_MOVABLE = ("revolute", "continuous", "prismatic")
_MAX_BYTES = 16 << 20
_XACRO = "The URDF still has xacro in it. Expand it first: xacro robot.urdf.xacro > robot.urdf"


class NoPinocchioError(DdrepError):
    """A URDF is of use only with Pinocchio."""


def pinocchio() -> Any:
    try:
        return import_module("pinocchio")
    except ImportError:
        raise NoPinocchioError(
            "A URDF needs Pinocchio. Install ros-$ROS_DISTRO-pinocchio, or without ROS, run: "
            "pip install '.[urdf]'"
        ) from None


@dataclass(frozen=True)
class Body:
    """`urdf` has only links, inertias and joints. All but the named `joints` are fixed at zero."""

    urdf: str
    joints: tuple[str, ...]

    @classmethod
    def read(cls, urdf: Urdf, joints: Sequence[str] | None, channels: Sequence[str]) -> Body:
        """Without `joints`, those that the channels name, or else the first along the chain."""
        robot = _parsed(urdf)
        movable = [
            joint.get("name", "")
            for joint in robot.findall("joint")
            if joint.get("type") in _MOVABLE and joint.find("mimic") is None
        ]
        if isinstance(joints, str) or (joints and len(set(joints)) != len(channels)):
            raise DdrepError(f"joints is {joints!r}. Give {len(channels)} names, one per output.")
        chosen = joints or _named(movable, channels) or _chain(robot, movable)[: len(channels)]
        if len(chosen) < len(channels) or not set(chosen) <= set(movable):
            raise DdrepError(
                f"The URDF's joints that move by themselves are: {', '.join(movable) or 'none'}. "
                f"Give {len(channels)} of them as joints, one for each output."
            )
        body = cls(_reduced(robot, chosen), tuple(chosen))
        body.model()
        return body

    def model(self) -> Any:
        """Pinocchio's, to be changed at will."""
        return _built(self.urdf).copy()

    @property
    def order(self) -> Array:
        """For each joint, its place in the model."""
        names = list(_built(self.urdf).names)[1:]
        return np.array([names.index(joint) for joint in self.joints])

    @property
    def stated(self) -> Array:
        """Each link's ten inertial parameters, as the file has them: m, m c, and I."""
        return np.array([each.toDynamicParameters() for each in _built(self.urdf).inertias][1:])

    @property
    def part(self) -> Array:
        """What one kilogram at the tool adds to the links' parameters."""
        model, pin = _built(self.urdf), pinocchio()
        frame, parameters = model.frames[len(model.frames) - 1], np.zeros((len(self.joints), 10))
        point = pin.Inertia(1.0, frame.placement.translation, np.zeros((3, 3)))
        parameters[frame.parentJoint - 1] = point.toDynamicParameters()
        return parameters

    def tool(self, y: Array) -> Array:
        """For rows of the joints' positions: where the last link beyond the last joint is, in m."""
        model, place = self.model(), pinocchio().framesForwardKinematics
        data, frame = model.createData(), len(model.frames) - 1
        positions = []
        for q in y[:, np.argsort(self.order)]:
            place(model, data, np.ascontiguousarray(q))
            positions.append(data.oMf[frame].translation.copy())
        return np.array(positions)

    def regressors(self, y: Array, v: Array, a: Array) -> tuple[Array, Array]:
        """What those parameters add to each joint's effort: by moving, and by their weight.

        For rows of motion per second. Each is `(rows, joints, parameters)`.
        """
        model, order, regressor = self.model(), self.order, pinocchio().computeJointTorqueRegressor
        data, still = model.createData(), np.zeros(len(order))
        q, v, a = (np.ascontiguousarray(each[:, np.argsort(order)]) for each in (y, v, a))
        shape = (len(y), len(order), -1)
        whole = np.reshape([regressor(model, data, *x) for x in zip(q, v, a, strict=True)], shape)
        weight = np.reshape([regressor(model, data, pose, still, still) for pose in q], shape)
        return (whole - weight)[:, order], weight[:, order]


@lru_cache(maxsize=4)
def _built(urdf: str) -> Any:
    try:
        return pinocchio().buildModelFromXML(urdf)
    except (ValueError, RuntimeError):
        raise DdrepError(
            "The URDF is not one tree of links and joints with valid numbers. "
            "`check_urdf` says what is wrong."
        ) from None


def text_of(urdf: Urdf) -> str:
    return ElementTree.tostring(_parsed(urdf), "unicode")


def _parsed(urdf: Urdf) -> Element:
    if not isinstance(urdf, (str, os.PathLike)):
        raise DdrepError(f"urdf is {urdf!r}. Give a file's path, or its text.")
    try:
        if isinstance(urdf, str) and "<" in urdf:
            robot = ElementTree.fromstring(urdf.lstrip("\ufeff \t\r\n"))
        else:
            with Path(urdf).expanduser().open("rb") as file:
                robot = ElementTree.fromstring(file.read(_MAX_BYTES).lstrip())
    except OSError as error:
        raise DdrepError(f"Cannot read {urdf}: {error.strerror}. Check the path.") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise DdrepError(f"The URDF is not valid XML ({error}). Mend it, or run xacro.") from None
    if any("xacro" in element.tag for element in robot.iter()):
        raise DdrepError(_XACRO)
    if robot.tag != "robot":
        raise DdrepError(f"The URDF begins with <{robot.tag}>, and not <robot>. Give a URDF.")
    return robot


def _named(movable: list[str], channels: Sequence[str]) -> list[str]:
    """In each channel's name, the longest joint's that stands there as a word."""
    found = []
    for channel in channels:
        named = [j for j in movable if re.search(rf"(?<![^\W_]){re.escape(j)}(?![^\W_])", channel)]
        found.append(max(named, key=len, default=""))
    return found if all(found) and len(set(found)) == len(found) else []


def _chain(robot: Element, movable: list[str]) -> list[str]:
    """The movable joints on the longest way from the root."""
    above = {}
    for joint in robot.findall("joint"):
        parent, child = (next(joint.iter(end), joint).get("link") for end in ("parent", "child"))
        above[child] = parent, joint.get("name", "")

    def way_to(link: str | None) -> list[str]:
        way: list[str] = []
        while link in above and len(way) <= len(above):
            link, joint = above[link]
            way.append(joint)
        return [joint for joint in reversed(way) if joint in movable]

    return max(map(way_to, above), key=len, default=[])


def _reduced(robot: Element, joints: Sequence[str]) -> str:
    kept = Element("robot", name="arm")
    for link in robot.findall("link"):
        ElementTree.SubElement(kept, "link", link.attrib).extend(link.findall("inertial"))
    for joint in robot.findall("joint"):
        name, kind = joint.get("name", ""), joint.get("type", "").replace("continuous", "revolute")
        copy = ElementTree.SubElement(kept, "joint", name=name)
        copy.set("type", kind if name in joints else "fixed")
        copy.extend([part for part in joint if part.tag in ("parent", "child", "origin", "axis")])
        ElementTree.SubElement(copy, "limit", lower="-1", upper="1", effort="1", velocity="1")
    text = re.sub(r">\s+<", "><", ElementTree.tostring(kept, "unicode"))
    if "$" in text:
        raise DdrepError(_XACRO)
    return text
