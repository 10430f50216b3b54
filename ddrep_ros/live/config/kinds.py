"""Whether a channel is a position, a velocity or an effort, where its name tells."""

from __future__ import annotations

import re

from ...io.channels import Channel

KINDS = POSITION, VELOCITY, EFFORT = ("position", "velocity", "effort")

_WORDS = {
    EFFORT: {"effort", "efforts", "force", "torque", "wrench"},
    VELOCITY: {"velocity", "velocities", "vel", "twist", "speed"},
    POSITION: {"position", "positions", "pos", "pose", "angle"},
}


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
    """The joint that a channel names in brackets, or else the channel itself."""
    keys = [key for _, key in Channel.parse(text).steps if isinstance(key, str)]
    return keys[-1] if keys else text
