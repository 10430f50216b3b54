"""The parameters' values, checked one by one and against each other."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ... import arguments
from ...arguments import Array
from ...errors import DdrepError
from ...io.channels import Channel, nearest
from ...motion.limits import Limits
from .joints import POSITION, SIZE, Joints
from .parameters import PARAMETERS, Parameter

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")
ACCELERATION = 3.0  # sizes per second squared: 7.5 rad/s² for a joint, which a Franka takes
_WORDS = {"bool": "true or false", "int": "a whole number", "real": "a number", "text": "text"}

SLOWEST = 40.0  # hertz, of the measurements of an arm that is assisted
TOO_SLOW = (
    f"Measurements come at {{:.3g}} Hz, and assisting needs {SLOWEST:g}. This may be a slow copy: "
    "name the driver's own topic in outputs, or raise its rate."
)


class Settings:
    """`given` holds what the user set, in the declared types. Indexing adds the defaults."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.given: dict[str, Any] = {}
        for name, value in values.items():
            if name.startswith(_ROS_OWN):
                self.given[name] = value
            elif name not in PARAMETERS:
                raise DdrepError(f"Unknown parameter {name!r}. {nearest(name, PARAMETERS)}")
            elif value is not None and (typed := _typed(PARAMETERS[name], value)) != []:
                self.given[name] = typed

    def __getitem__(self, name: str) -> Any:
        parameter = PARAMETERS[name]
        value = self.given.get(name, parameter.default)
        if parameter.per and len(value) == 1 and name != "reference":
            return value * (len(self[f"{parameter.per}s"]) or 1)
        return value

    @cached_property
    def passive(self) -> bool:
        """Whether the gate only listens."""
        return self["stage"] in ("record", "replay")

    @property
    def designs(self) -> bool:
        """Whether a design follows an experiment."""
        stage = self["stage"]
        return bool(stage in ("autotune", "assist") or (stage == "dob" and not self["design"]))

    @property
    def experiments(self) -> bool:
        """Whether it can run one."""
        return self.designs or self["stage"] in ("collect", "record")

    @cached_property
    def limits(self) -> Limits:
        return Limits(**{name: self[name] for name in Limits.__dataclass_fields__ if self[name]})

    @cached_property
    def design_limits(self) -> Limits:
        """For the experiment and its designs. Positions get a default acceleration here.

        That is left out under another controller, whose loop it would delay, and where the user
        has chosen the amplitude.
        """
        if not (self["inputs"] and self["outputs"]):
            return self.limits
        joints, limits = self.joints, self.limits
        limits = replace(limits, output_min=joints.bounds[0], output_max=joints.bounds[1])
        chosen = ("input_acceleration", "excitation.amplitude", "baseline", "starter.kp")
        if any(self[name] for name in chosen):
            return limits
        size = np.ptp(limits.inputs(len(joints.commands)), axis=0)
        for i, output in joints.shown_by.items():
            size[i] = min(size[i], SIZE if joints.is_angle[output] else math.inf)
        default = np.where(joints.commands == POSITION, ACCELERATION * size, np.inf)
        return replace(limits, input_acceleration=default)

    @cached_property
    def assist_limits(self) -> Limits:
        """With the inputs in the order of the outputs, as an assistant has them."""
        limits, m, order = self.limits, len(self["inputs"]), self._input_of_output()
        low, high = limits.inputs(m)
        endless = np.where(self.joints.wraps, np.inf, 0.0)
        inputs = low[order] - endless, high[order] + endless, limits.rates(m)[order]
        return Limits(*inputs, *self.joints.bounds, limits.accelerations(m)[order])

    @property
    def effort_max(self) -> Array | None:
        given = self["assist.effort_max"]
        return np.array(given)[self._input_of_output()] if given else None

    def _input_of_output(self) -> list[int]:
        return sorted(self.joints.shown_by, key=self.joints.shown_by.__getitem__)

    @cached_property
    def joints(self) -> Joints:
        return Joints({name: self[name] for name in PARAMETERS}, self.limits)

    @cached_property
    def gains(self) -> tuple[Array, Array]:
        """The starter's kp and kd. Zeros, if there is none."""
        zeros = [0.0] * len(self["inputs"])
        return np.array(self["starter.kp"] or zeros), np.array(self["starter.kd"] or zeros)

    @property
    def fixed(self) -> dict[str, str]:
        pairs = [entry.partition("=") for entry in self["fixed"]]
        return {channel.strip(): value.strip() for channel, _, value in pairs}

    @property
    def types(self) -> dict[str, str]:
        pairs = [entry.replace(" ", "").partition("=") for entry in self["types"]]
        return {topic: kind for topic, _, kind in pairs}

    def check(self, node: str) -> None:
        """Raise unless this node could work with these values."""
        for name, parameter in PARAMETERS.items():
            count = len(self[f"{parameter.per}s"]) if parameter.per else 0
            if count and len(self[name]) not in (0, count):
                raise DdrepError(
                    f"{name} has {len(self[name])} value(s). Give {count}: one per {parameter.per}."
                )
        for name in ("inputs", "outputs", "baseline", "feedback.channels"):
            arguments.count(len(self[name]), f"The length of {name}", 0, arguments.MAX_CHANNELS)
            channels = [Channel.parse(text) for text in self[name]]
            if len(set(channels)) < len(channels):
                raise DdrepError(f"{name} names a channel twice. Name each once.")
        if any(kind.count("/") not in (1, 2) for kind in self.types.values()):
            raise DdrepError(f"types is {self['types']}. Write each as topic=package/msg/Type.")
        for channel, value in self.fixed.items():
            if not value or Channel.parse(channel) in map(Channel.parse, self["inputs"]):
                raise DdrepError(f"fixed has {channel}. Write topic:field=value, for no input.")
        if node == "gate":
            self._check_robot()
        elif node == "baseline":
            self._check_feedback()

    def check_reference(self, reference: list[float]) -> None:
        low, high = self.joints.bounds
        if len(reference) != len(low) or not np.all(
            (low <= reference) & (reference <= high) & (np.abs(reference) < arguments.MAX_MAGNITUDE)
        ):
            raise DdrepError(
                f"reference is {reference}. Give {len(low)} finite value(s), one per output, "
                "within output_min and output_max."
            )

    def _check_robot(self) -> None:
        stage, m = self["stage"], len(self["inputs"])
        needed = ["inputs", "outputs", *([] if self.passive else ["input_min", "input_max"])]
        needed += {"control": ["design"], "replay": ["design"], "dob": ["baseline"]}.get(stage, [])
        for name in needed:
            if not self[name]:
                raise DdrepError(f"Set the parameter {name}. {PARAMETERS[name].description}")
        self.joints.pair({})
        if self["reference"]:
            self.check_reference(self["reference"])
        if self.passive:
            return
        low, high = self.limits.inputs(m)
        if not np.abs([low, high]).max() < arguments.MAX_MAGNITUDE:
            raise DdrepError("input_min and input_max must be finite. Give the actuators' limits.")
        self._check_rest(low, high)
        if stage == "assist":
            self._check_assist()
        if np.any(np.array(self["excitation.amplitude"] or 0.0) > high - low):
            raise DdrepError("excitation.amplitude is beyond the inputs' whole range. Lower it.")
        if len(self["baseline"]) not in (0, m):
            raise DdrepError(f"baseline has {len(self['baseline'])} channels. Give one per input.")

    def _check_rest(self, low: Array, high: Array) -> None:
        written = self["safe_input"]
        for i, (name, kind) in enumerate(zip(self["inputs"], self.joints.commands, strict=True)):
            if written and not low[i] <= written[i] <= high[i]:
                raise DdrepError(f"safe_input is {written}. Put it within the input limits.")
            if not written and kind != POSITION and not low[i] <= 0 <= high[i]:
                raise DdrepError(
                    f"{name} cannot rest at 0. Set a safe_input within the input limits, or if it "
                    "is a position, set input_kind."
                )
        if np.any(self.gains) and (self["baseline"] or len(self["inputs"]) > len(self["outputs"])):
            raise DdrepError(
                "starter pairs input i with output i, in place of a baseline. Give it an output "
                "for each input, and leave baseline out."
            )

    def _check_assist(self) -> None:
        channels = [Channel.parse(name) for name in self["inputs"]]
        is_trajectory = all(c.field.startswith("points[0].positions[") for c in channels)
        is_paired = len(self.joints.shown_by) == len(channels) == len(self["outputs"])
        if not (is_trajectory and is_paired and len({c.topic for c in channels}) == 1):
            raise DdrepError(
                "assist needs a trajectory controller. Give each joint one input, as "
                "controller/joint_trajectory:points[0].positions[joint], and its position."
            )

    def _check_feedback(self) -> None:
        rows, columns = len(self["baseline"]), len(self["feedback.channels"])
        if not rows or not columns or len(self["feedback.gains"]) != rows * columns:
            raise DdrepError(
                f"feedback.gains has {len(self['feedback.gains'])} values. Give a row for each "
                f"of the {rows} baseline channel(s), with {columns}: one per feedback channel."
            )


def with_logger(gate: dict[str, Any], logger: dict[str, Any]) -> dict[str, Any]:
    """The gate's values, with those that only the logger declares as they were given to it."""
    declared = {name: parameter.nodes.split() for name, parameter in PARAMETERS.items()}
    own = {name for name, nodes in declared.items() if "logger" in nodes and "gate" not in nodes}
    return gate | {name: value for name, value in logger.items() if name in own}


def _typed(parameter: Parameter, value: Any) -> Any:
    kind = parameter.kind.removesuffix("s")
    if kind == parameter.kind:
        return _scalar(parameter, kind, value)
    several = hasattr(value, "__len__") and not isinstance(value, (str, dict))
    return [_scalar(parameter, kind, each) for each in (value if several else [value])]


def _scalar(parameter: Parameter, kind: str, value: Any) -> Any:
    name = parameter.name
    if kind in ("int", "real") and isinstance(value, (int, float, str)) and value is not True:
        try:
            number = math.nan if value is False else float(value)  # YAML takes 1e-3 for text
        except (ValueError, OverflowError):
            number = math.nan
        if number.is_integer() or (kind == "real" and not math.isnan(number)):
            if not parameter.low <= number <= parameter.high:
                raise DdrepError(f"{name} is {value}, out of range. Give {parameter.allowed}.")
            return int(number) if kind == "int" else number
    elif type(value) is {"bool": bool, "text": str}.get(kind):
        return arguments.choice(value, parameter.choices, name) if parameter.choices else value
    raise DdrepError(f"{name} holds {value!r}. Give {_WORDS[kind]}.")
