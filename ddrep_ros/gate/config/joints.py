"""The one table of joints: what each channel is, and which command belongs to which measurement.

It holds what the parameters declare and what the controller says. Where a file leaves a kind out,
the channel's name stands in for it, here and nowhere else.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import Array
from ...errors import DdrepError
from ...io.channels import Channel, nearest
from ...motion.limits import Limits
from ...runs import TURN

KINDS = POSITION, VELOCITY, EFFORT = ("position", "velocity", "effort")

_WORDS = {
    EFFORT: {"effort", "efforts", "force", "torque", "wrench"},
    VELOCITY: {"velocity", "velocities", "vel", "twist", "speed"},
    POSITION: {"position", "positions", "pos", "pose", "angle"},
}
NOT_COMMANDING = ("record", "replay", "synthesise")
SIZE = 2.5  # radians or metres: a named joint with a wider range counts as this wide
LEAD = 0.04  # of its size: how far a set-point may be from where a joint can follow it


class Joints:
    """`names` are the joints as trajectories name them, and `of_output` indexes those.

    `commands` has each input's kind and `measures` each output's, or nothing where it is not
    known. `shown_by` gives, for a position input, the output that shows where it stands. An output
    `is_angle` if it may wrap at a full turn, and `wraps` if it is declared or was seen to.
    """

    def __init__(self, given: Mapping[str, Any], limits: Limits) -> None:
        self._inputs, self._outputs = inputs, outputs = given["inputs"], given["outputs"]
        self._needs_pose = not given["safe_input"] and given["stage"] not in NOT_COMMANDING
        self._has_starter = any(given["starter.kp"] + given["starter.kd"])
        self.names = list(dict.fromkeys(joint_of(name) or name for name in outputs))
        self.of_output = [self.names.index(joint_of(name) or name) for name in outputs]
        self.commands = np.array(given["input_kind"] or [*map(kind_of, inputs)])
        self.measures = np.array([*map(kind_of, outputs)])
        self.twist = [re.findall(r"(linear|angular)\.([xyz])$", name) for name in outputs]
        for name in set(given["continuous"]) - set(self.names):
            raise DdrepError(f"continuous has {name}, no joint. {nearest(name, self.names)}")
        continuous = np.isin(self.names, given["continuous"])[self.of_output]
        self.wraps = continuous & (self.measures != VELOCITY)
        self.is_named = np.array([bool(joint_of(name)) for name in outputs])
        self.is_angle = self.wraps | (self.is_named & (self.measures == POSITION))
        low, high = limits.outputs(len(outputs))
        self.bounds = np.where(self.wraps, -np.inf, low), np.where(self.wraps, np.inf, high)
        self.size = np.minimum(high - low, np.where(self.is_angle, SIZE, np.inf))
        self.shown_by: dict[int, int] = {}
        self.pair({})

    def pair(self, order: Mapping[str, list[str]]) -> None:
        """By name where both ends have one, and else by place. Raises if that is unsafe.

        `order` has, for a command topic, the joints that its controller expects.
        """
        positions = [i for i, kind in enumerate(self.measures) if kind in (POSITION, "")]
        by_name = {self.names[self.of_output[i]]: i for i in positions}
        self.driven = [_driven(Channel.parse(name), order) for name in self._inputs]
        self.shown_by.clear()
        for i, (name, joint) in enumerate(zip(self._inputs, self.driven, strict=True)):
            output = by_name.get(joint) if joint else i if i in positions else None
            if self._has_starter and output not in (i, None):
                raise DdrepError(
                    f"{name} drives {joint}, and the starter pairs it with output {i + 1}. List "
                    f"the outputs in the controller's order: {', '.join(self.driven)}."
                )
            if self.commands[i] == POSITION and output is not None:
                self.shown_by[i] = output
            elif self.commands[i] == POSITION and self._needs_pose:
                raise DdrepError(
                    f"{name} is a position, and no output shows where {joint or 'it'} stands. Add "
                    "its position to outputs, in the order of the inputs, or set safe_input."
                )
        is_position = self.measures == POSITION
        is_position[[*self.shown_by.values()]] = True
        self.leap = np.where(is_position, LEAD / 2 * self.size, np.inf)  # in one message, from rest

    def nearest_turn(self, positions: Array, near: ArrayLike) -> Array:
        """For each joint whose output `wraps`: the whole turns that bring it nearest."""
        turning = np.isin(range(len(self.names)), np.compress(self.wraps, self.of_output))
        return np.where(turning, TURN * np.round((near - positions) / TURN), 0.0)

    def by_joint(self, y: Array, rate: Array) -> tuple[Array, Array]:
        """Each joint's position and velocity, from the outputs and their rates. Unknown is NaN."""
        position, velocity = np.full((2, len(self.names)), np.nan)
        is_speed = self.measures == VELOCITY
        for i in np.argsort(is_speed):
            j = self.of_output[i]
            position[j], velocity[j] = (position[j], y[i]) if is_speed[i] else (y[i], rate[i])
        return position, velocity

    def check_inside(self, positions: Array) -> None:
        """Raise if any row of the joints' positions is outside the bounds."""
        outputs, (low, high) = positions[:, self.of_output], self.bounds
        for _, i in np.argwhere(((outputs < low) | (outputs > high)) & (self.measures != VELOCITY)):
            name = self._outputs[i]
            raise DdrepError(f"It takes {name} outside [{low[i]:g}, {high[i]:g}]. Keep it inside.")


def _driven(channel: Channel, order: Mapping[str, list[str]]) -> str:
    by_place: dict[object, str] = dict(enumerate(order.get(channel.topic, [])))
    return joint_of(str(channel)) or by_place.get(channel.steps[-1][1] or 0, "")


def kind_of(text: str) -> str:
    """By the field, or else by the topic. Nothing, if the name says none or several."""
    channel = Channel.parse(text)
    field = " ".join(name for name, _ in channel.steps)
    if re.fullmatch(r"(linear|angular) [xyz]", field):  # a bare Twist
        return VELOCITY
    for name in (field, *reversed(channel.topic.split("/"))):
        words = set(re.split(r"[\W_]+", name.lower()))
        if found := [kind for kind, own in _WORDS.items() if own & words]:
            return found[0] if len(found) == 1 else ""
    return ""


def joint_of(text: str) -> str:
    """The joint that a channel names in brackets, or nothing."""
    keys = [key for _, key in Channel.parse(text).steps if isinstance(key, str)]
    return keys[-1] if keys else ""
