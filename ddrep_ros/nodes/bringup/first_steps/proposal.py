"""A commented configuration for the robot that was seen. It never guesses a limit."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import yaml

from .... import arguments
from ....arguments import Array
from ....errors import DdrepError
from ....gate.config.joints import EFFORT, KINDS, POSITION, SIZE, VELOCITY, joint_of, kind_of
from ....gate.config.settings import ACCELERATION, Settings
from ....runs import TURN
from . import urdf
from .graph import Graph, Topic

Ask = Callable[[str, str], str]  # from a flag and its question to the answer
Entries = dict[str, tuple[Any, str]]  # each parameter's value and comment

# The field of each type that takes the command of joint number i, or of the joint by name.
_RATHER_ASSIST = "Its own controller at 1 kHz usually follows better: see `ddrep init --assist`."
_JOINT_FIELDS = {
    "Float64": "data",
    "Float64MultiArray": "data[{i}]",
    "JointTrajectory": "points[0].positions[{joint}]",
    "MultiDOFCommand": "values[{joint}]",
    "JointState": "{kind}[{joint}]",
}
_TWISTS = {"Twist": "", "TwistStamped": "twist."}
_ACTION = "/follow_joint_trajectory/_action/status"
_COPY = 0.7  # of the fastest topic's rate: a slower one with the same joints is a copy
_COMMANDING = re.compile("command|cmd|reference|trajectory")
_SHARE, _MARGIN = 0.9, 0.025  # of an effort or a speed that is used; of a joint's range that is not
_REACH, _SLIDING_REACH, _BASE_REACH = 0.4, 0.05, 0.3  # radians, metres, and a share of top speed
_FASTEST = 125.0  # hertz
ON_EFFORTS = (
    "{} is a trajectory controller on efforts, and no position servo. Assist it, with `ddrep init "
    "--assist`. Or load a forward_command_controller on the efforts, inactive, and give --kp."
)


def propose(graph: Graph, ask: Ask, given: dict[str, str], *, assist: bool = False) -> str:
    """The text of the file. `given` has the flags' answers, which override what was found."""

    unused = set(given)

    def answer(flag: str, question: str, found: list[str]) -> str:
        """What the flag says; or what was found, if that leaves no choice; or the user's word."""
        unused.discard(flag)
        if flag in given or len(found) == 1:
            return given.get(flag) or found[0]
        return ask(flag, f"{question} ({', '.join(found)})" if found else question)

    commands = [name for name, topic in graph.topics.items() if _takes_commands(name, topic)]
    if assist:
        commands = [c for c in commands if graph.topics[c].is_trajectory]
    elif "kp" in given:
        commands = [c for c in commands if not graph.topics[c].is_trajectory] or commands
    commands = [c for c in commands if not graph.topics[c].controller.is_idle] or commands
    for action in (n for n in graph.topics if n.endswith(_ACTION) and not commands):
        raise DdrepError(
            f"{action.removesuffix('/_action/status')} is only an action, which is not supported. "
            "Activate a controller that also has the topic joint_trajectory."
        )
    if not commands and "command" not in given:
        raise DdrepError(
            "Nothing listens to a command topic. Start the robot's driver and its controller, and "
            "check ROS_DOMAIN_ID. For a topic with an unusual name, give --command."
        )
    name = _known(graph, answer("command", "Which topic commands the robot?", commands))
    topic = graph.topics[name]
    is_on_efforts = topic.is_trajectory and topic.controller.interfaces == [EFFORT]
    if is_on_efforts and "kp" in given:
        raise DdrepError(ON_EFFORTS.format(topic.controller.name))
    assist = assist or is_on_efforts
    is_base = _short(topic) in _TWISTS
    entries = _base(graph, name, answer) if is_base else _arm(graph, name, answer, assist)
    if assist:
        entries |= _assisted(graph, topic, entries["inputs"][0])
    for flag in sorted(unused):
        raise DdrepError(f"--{flag} does not apply to {name}. Leave it out, or give --command.")
    sensor, _, field = entries["outputs"][0][0].partition(":")
    if (rate := graph.topics[sensor].rate(field)) > _FASTEST:
        entries["sample_time"] = 0.01, f"Measurements come at {rate:.0f} Hz, and are thinned."
    if graph.is_simulated:
        entries["use_sim_time"] = True, "Something publishes /clock."
    Settings({name: value for name, (value, _) in entries.items()}).check("gate")
    return _text(entries, rate)


def _short(topic: Topic) -> str:
    return topic.type.rpartition("/")[2]


def _takes_commands(name: str, topic: Topic) -> bool:
    known = _short(topic) in _JOINT_FIELDS | _TWISTS and "/ddrep/" not in name
    return known and bool(topic.readers and _COMMANDING.search(name))


def _known(graph: Graph, name: str) -> str:
    name = "/" + name.strip().lstrip("/")
    return arguments.choice(name, tuple(graph.topics), "The topic")


def _sensor(graph: Graph, field: str, answer: Callable[..., str]) -> str:
    found = [name for name, topic in graph.topics.items() if topic.rate(field)]
    if not found:
        raise DdrepError(f"No topic was heard to carry {field}. Start the robot's sensors.")
    measured = [name for name in found if not _COMMANDING.search(name)] or found
    fastest = max(graph.topics[name].rate(field) for name in measured)
    if field.startswith("position"):
        measured = [name for name in measured if graph.topics[name].rate(field) > _COPY * fastest]
    return _known(graph, answer("measurement", "Which topic measures the robot?", measured))


def _numbers(text: str, size: int, flag: str) -> Array:
    words = text.strip("[] ").replace(",", " ").split()
    return arguments.vector(arguments.real_array(words, f"--{flag}"), size, f"--{flag}")


def _input_limits(stated: tuple[Array, Array], what: str, answer: Callable[..., str]) -> Entries:
    """The description's, unless the user gives others. Where it has none, the user has to."""
    bounds: list[Array] = []
    for flag, word, values in zip(
        ("input-max", "input-min"), ("highest", "lowest"), stated[::-1], strict=True
    ):
        if flag == "input-min" and not np.isfinite(values).all() and what != POSITION:
            values = -bounds[0]
        found = [" ".join(map(str, values))] if np.isfinite(values).all() else []
        bounds.append(
            _numbers(answer(flag, f"The {word} {what} of each input?", found), len(values), flag)
        )
    return {
        "input_min": (bounds[1], "No command ever leaves these limits. Check them."),
        "input_max": (bounds[0], ""),
    }


def _base(graph: Graph, name: str, answer: Callable[..., str]) -> Entries:
    prefix, axes = _TWISTS[_short(graph.topics[name])], ("linear.x", "angular.z")
    sensor = _sensor(graph, "twist.twist.linear.x", answer)
    unknown = np.full(2, -np.inf), np.full(2, np.inf)
    limits = _input_limits(unknown, "speed and yaw rate", answer)
    return {
        "inputs": ([f"{name}:{prefix}{axis}" for axis in axes], "Speed and yaw rate."),
        "outputs": ([f"{sensor}:twist.twist.{axis}" for axis in axes], ""),
        "input_kind": ([VELOCITY], "At a stop or a fault, the base ramps down to zero."),
        **limits,
        "excitation.reach": (
            _BASE_REACH * np.minimum(limits["input_max"][0], -limits["input_min"][0]),
            "The experiment drives to and fro at up to these speeds. Give it two metres of room.",
        ),
        "reference_timeout": (0.5, "The base stops if its reference is not renewed this often."),
    }


def _arm(graph: Graph, name: str, answer: Callable[..., str], assist: bool) -> Entries:
    """An arm that is assisted keeps its own limits, since a planner goes right up to them."""
    topic = graph.topics[name]
    if _short(topic) not in _JOINT_FIELDS:
        raise DdrepError(f"{name} has the type {topic.type}. Write its channels by hand.")
    controller = topic.controller
    listed = [" ".join(controller.joints)] if controller.joints else []
    text = answer("joints", f"Which joints does {name} command, in its order?", listed)
    joints = text.replace(",", " ").split() or [""]
    if controller.joints not in ([], joints) and not topic.is_trajectory:
        raise DdrepError(f"{controller.name} has the joints {listed[0]}. Leave --joints out.")
    hints = [POSITION] if topic.is_trajectory else controller.interfaces or [kind_of(name)]
    kind = answer(
        "kind", "Is it a position, a velocity or an effort?", [k for k in hints if k in KINDS]
    )
    arguments.choice(kind, KINDS, "--kind")
    sensor = _sensor(graph, f"position[{joints[0]}]", answer)
    for joint in joints:
        if not graph.topics[sensor].rate(f"position[{joint}]"):
            raise DdrepError(f"{sensor} has no position of {joint}. Check --joints.")

    described = urdf.joints(graph.description)
    lower, upper, effort, speed, slides, turns = np.array(
        [described.get(j, urdf.Joint()) for j in joints]
    ).T
    margin = _MARGIN * np.where(np.isfinite(upper - lower), upper - lower, 0.0)
    most = _SHARE * (effort if kind == EFFORT else speed)
    stated = (lower + margin / 2, upper - margin / 2) if kind == POSITION else (-most, most)
    bounds = "The description's joint limits, less a margin."
    if assist:
        stated = np.where(turns, -TURN, lower), np.where(turns, TURN, upper)
        margin, bounds = -margin / 10, "The description's joint limits, and a little for noise."
    field = _JOINT_FIELDS[_short(topic)]
    inputs = [
        f"{name}:{field.format(i=i, joint=joint, kind=kind)}" for i, joint in enumerate(joints)
    ]
    entries: Entries = {
        "inputs": (inputs, f"In the order of {', '.join(joints)}."),
        "outputs": ([f"{sensor}:position[{joint}]" for joint in joints], ""),
        "input_kind": ([kind], _RATHER_ASSIST * (kind == EFFORT)),
        **_input_limits(stated, kind, answer),
        "output_min": (lower + margin, bounds),
        "output_max": (upper - margin, ""),
        "excitation.reach": (
            np.where(slides, _SLIDING_REACH, _REACH),
            "The experiment carries each joint this far, both ways. Keep that space free.",
        ),
    }
    if turns.any():
        entries["continuous"] = np.compress(turns, joints).tolist(), "They turn without end."
    if assist:
        entries["input_rate"] = speed, "The description's speed limits."
    elif kind == POSITION:
        span = np.minimum(entries["input_max"][0] - entries["input_min"][0], SIZE)
        entries["input_acceleration"] = ACCELERATION * span, "Raise it to what the drives take."
        entries["input_rate"] = _SHARE * speed, "The description's speed limits, less a margin."
    if kind == EFFORT:
        for gain, about in {"kp": "stiffness", "kd": "damping"}.items():
            text = answer(gain, f"The {about} of a soft PD that holds each joint?", [])
            entries[f"starter.{gain}"] = _numbers(text, len(joints), gain), f"A soft PD's {about}."
        entries |= _holding(graph, joints)
    return entries


def _assisted(graph: Graph, topic: Topic, inputs: list[str]) -> Entries:
    entries: Entries = {"stage": ("assist", "The arm keeps its controller.")}
    described = urdf.joints(graph.description)
    most = np.array([described.get(joint_of(name), urdf.Joint()).effort for name in inputs])
    if topic.controller.takes_efforts and np.isfinite(most).all():
        entries["assist.effort_max"] = most, "It takes an effort feedforward, of half this at most."
    return entries


def _holding(graph: Graph, joints: list[str]) -> Entries:
    """The efforts that hold the arm now, as commanded.

    Measured ones will not do: they may hold the gravity that the firmware already cancels.
    """
    for controller in (topic.controller for topic in graph.topics.values()):
        if controller.output.keys() >= set(joints):
            commanded = np.array([controller.output[joint] for joint in joints])
            return {"safe_input": (commanded, f"What {controller.name} holds this pose with.")}
    return {}


def _text(entries: Entries, rate: float) -> str:
    lines = [
        f"# Written by `ddrep init`, for a robot that is measured at {rate:.4g} Hz.",
        "# Next: `ddrep check` on this file, then `ddrep run`, then a call to ddrep/start.",
        "/**:",
        "  ros__parameters:",
    ]
    for name, (value, comment) in entries.items():
        if isinstance(value, np.ndarray):
            value = [float(f"{number:.5g}") for number in value]
        if comment:
            lines += ["", f"    # {comment}"]
        in_one_line = isinstance(value, list) and name not in ("inputs", "outputs")
        text = yaml.safe_dump({name: value}, default_flow_style=None if in_one_line else False)
        lines += [f"    {line}" for line in text.splitlines()]
    return "\n".join(lines) + "\n"
