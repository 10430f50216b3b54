"""A configuration, held against the robot that was seen."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ....errors import DdrepError
from ....gate.config.joints import EFFORT, POSITION
from ....gate.config.settings import SLOWEST, TOO_SLOW, Settings
from ....io.channels import Channel, nearest
from .graph import Graph, Topic
from .proposal import ON_EFFORTS

_FASTEST = 400.0  # hertz; about the most that the nodes keep up with


class Finding(NamedTuple):
    is_good: bool
    sentence: str


def findings(settings: Settings, graph: Graph, resolve: Callable[[str], str]) -> Iterator[Finding]:
    def topic_of(text: str) -> tuple[Topic, Channel]:
        channel = Channel.parse(text)
        return graph.topics.get(resolve(channel.topic), Topic("")), channel

    rates, joints = [], settings.joints
    for name, low, high, leap in zip(settings["outputs"], *joints.bounds, joints.leap, strict=True):
        topic, channel = topic_of(name)
        rates.append(topic.rate(channel.field))
        if topic.is_shared(channel.field, leap):
            writers = " and ".join(topic.writers)
            yield Finding(False, f"{name} comes from two of {writers}. End the one that is false.")
        else:
            yield _heard(name, topic, channel, low, high)
    if not settings["feedback.channels"]:  # else the baseline is ours, and not yet running
        for name in settings["baseline"]:
            yield _heard(name, *topic_of(name), -math.inf, math.inf)
    if all(rates) and settings["stage"] == "assist" and min(rates) < SLOWEST:
        yield Finding(False, TOO_SLOW.format(min(rates)))
    elif all(rates):
        yield _paced(min(rates), max(rates), settings["sample_time"])
    if graph.is_simulated and not settings.given.get("use_sim_time"):
        yield Finding(
            False, "Something publishes /clock. If the robot is simulated, set use_sim_time."
        )
    channels = [Channel.parse(name) for name in [*settings["inputs"], *settings.fixed]]
    for name in dict.fromkeys(channel.topic for channel in channels):
        entries = sum(c.topic == name and c.steps[-1][1] is not None for c in channels)
        yield from _commanded(name, topic_of(name)[0], entries)
        yield from _controlled(name, topic_of(name)[0], settings)
    try:
        joints.pair({c.topic: topic_of(c.topic)[0].controller.joints for c in channels})
    except DdrepError as error:
        yield Finding(False, str(error))


def _heard(name: str, topic: Topic, channel: Channel, low: float, high: float) -> Finding:
    if not topic.writers:
        return Finding(
            False,
            f"Nothing publishes {channel.topic}. Start the driver, or check the name.",
        )
    if not topic.values:
        return Finding(
            False,
            f"{channel.topic} has a publisher, and is silent. Start its driver, or the simulator.",
        )
    if not (rate := topic.rate(channel.field)):
        return Finding(
            False, f"{name} is not in its messages. {nearest(channel.field, topic.values)}"
        )
    if not low <= (value := topic.values[channel.field][-1]) <= high:
        remedy = "Move the robot inside, or widen output_min and output_max."
        return Finding(False, f"{name} is {value:.4g}, outside [{low:g}, {high:g}]. {remedy}")
    return Finding(True, f"{name} is {value:.4g}, and comes at {rate:.4g} Hz.")


def _paced(slowest: float, fastest: float, sample_time: float | None) -> Finding:
    if sample_time and 1.25 * sample_time * fastest < 1:
        return Finding(
            False, f"Measurements come at {fastest:.4g} Hz, too slowly for sample_time. Raise it."
        )
    rate = 1 / sample_time if sample_time else slowest
    if rate > _FASTEST:
        return Finding(
            False,
            f"The loop would run at {rate:.4g} Hz, which is too fast. Set sample_time to 0.01.",
        )
    return Finding(True, f"The loop will run at {rate:.4g} Hz.")


def _commanded(name: str, topic: Topic, entries: int) -> Iterator[Finding]:
    if not topic.readers:
        yield Finding(
            False, f"Nothing listens to {name}. Activate the robot's controller, or check the name."
        )
    elif topic.wants_latched:
        yield Finding(
            False,
            f"A reader of {name} asks for the QoS transient local, and would hear nothing. "
            "Make it volatile.",
        )
    elif entries and len(topic.controller.joints) not in (0, entries):
        yield Finding(
            False,
            f"{name} takes {len(topic.controller.joints)} joints, and would get {entries}. "
            "Add the others to inputs or fixed.",
        )
    else:
        yield Finding(True, f"{', '.join(topic.readers)} listens to {name}, with a QoS that fits.")
    if writers := [writer for writer in topic.writers if not writer.endswith("/gate")]:
        remedy = "Stop it, or remap it to another topic and name that in baseline."
        yield Finding(False, f"{', '.join(writers)} also writes to {name}. {remedy}")
    else:
        yield Finding(True, f"Nothing else writes to {name}.")


def _controlled(name: str, topic: Topic, settings: Settings) -> Iterator[Finding]:
    """What ros2_control says of the controller, against what the file takes it for."""
    controller, is_assisted = topic.controller, settings["stage"] == "assist"
    kinds = zip(settings["inputs"], settings.joints.commands, strict=True)
    own = {kind for text, kind in kinds if Channel.parse(text).topic == name} - {""}
    takes = {POSITION} if topic.is_trajectory else set(controller.interfaces)
    if controller.is_idle:
        yield Finding(
            False,
            f"{controller.name} is {controller.state}. Activate it. For efforts, first run ddrep, "
            "so that the arm is held from the moment of the switch.",
        )
    elif takes and own - takes:
        yield Finding(
            False, f"{name} takes {' and '.join(takes)}, not {' and '.join(own)}. Set input_kind."
        )
    elif settings["assist.effort_max"] and controller.interfaces and not controller.takes_efforts:
        yield Finding(
            False,
            f"{controller.name} gets no effort feedforward: that is supported from Jazzy on, for "
            "a controller on efforts alone. Delete assist.effort_max.",
        )
    elif topic.is_trajectory and controller.interfaces == [EFFORT] and not is_assisted:
        yield Finding(False, ON_EFFORTS.format(controller.name))
    elif controller.interpolation == "none":
        remedy = "Set its interpolation_method to splines."
        yield Finding(False, f"{controller.name} would jump from point to point. {remedy}")
    elif controller.state:
        yield Finding(
            True, f"{controller.name} is active, on {' and '.join(controller.interfaces)}."
        )
