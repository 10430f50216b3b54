"""Whether a design is one for this robot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...control.design import Design
from ...errors import DdrepError
from ...io import stored
from ...io.channels import Channel
from ..events import CONTROLLER, DOB, Entry
from .settings import Settings


def admit(text: str, name: str, settings: Settings, full_names: dict[str, str]) -> Entry:
    """Raises unless the design may be tried and fits. `full_names` resolves the robot's topics."""
    if settings["stage"] == "assist":
        return _assistant(text, name, settings)
    design = stored.as_design(stored.loads(text, name), name)
    is_alone = settings["stage"] == "dob"
    if is_alone:
        design = design.without_controller()
    elif design.observer_law and not design.control_law:
        raise DdrepError(f"{name} has only an observer. Launch dob with it, or design again.")
    has_law = design.observer_law if is_alone else design.control_law
    if not (design.accepted or (has_law and settings["trial.rejected"])):
        raise DdrepError(f"{name} was rejected. {' '.join(design.reasons)}")
    if problem := _misfit(design, settings, full_names.__getitem__):
        raise DdrepError(f"{name} is refused. {problem}")
    nodes = [] if is_alone else [CONTROLLER]
    if design.observer_law and (is_alone or settings["dob.enabled"]):
        nodes.append(DOB)
    else:
        design.observer_law = None
    # The robot's limits hold, and the design's own too, since the model may depend on them.
    m = len(design.inputs)
    rates = np.minimum(design.limits.rates(m), settings.limits.rates(m))
    accelerations = np.minimum(design.limits.accelerations(m), settings.limits.accelerations(m))
    if not settings.passive:
        limits = settings.design_limits
        design.limits = replace(limits, input_rate=rates, input_acceleration=accelerations)
    return Entry(stored.checksum(text), design, tuple(nodes))


def _assistant(text: str, name: str, settings: Settings) -> Entry:
    """It gets the robot's limits, as a design does."""
    found, joints = stored.loads(text, name), settings.joints.names
    if isinstance(found, Design) or not found.knowledge:
        raise DdrepError(f"{name} is no assistant that has learned. Give the assistant.json.")
    if len(found.knowledge.bound) != len(joints) or found.joints not in ([], joints):
        theirs = found.joints or len(found.knowledge.bound)
        raise DdrepError(f"{name} is for the joints {theirs}, not {joints}. Run a new experiment.")
    if found.knowledge.feedforward.by_efforts and settings.effort_max is None:
        raise DdrepError(f"{name} sends efforts. Set assist.effort_max, or run a new experiment.")
    found.limits, found.effort_max = settings.assist_limits, settings.effort_max
    found.absolute = settings.given.get("assist.absolute", found.absolute)
    return Entry(stored.checksum(text), found, ())


def _misfit(design: Design, settings: Settings, resolve: Callable[[str], str]) -> str:
    inputs, outputs = settings["inputs"], settings["outputs"]
    if problem := design.misfit(len(inputs), len(outputs), design.dt):
        return problem
    for theirs, ours in zip(design.inputs + design.outputs, inputs + outputs, strict=True):
        channel = Channel.parse(ours)
        names = (ours, str(channel), f"{resolve(channel.topic)}:{channel.field}")
        # A table's column names say nothing about topics, so they match by position.
        is_topic = ":" in theirs and "." not in theirs.partition(":")[0]
        if is_topic and theirs.lstrip("/") not in [name.lstrip("/") for name in names]:
            return (
                f"It has the channel {theirs} where this robot has {ours}. Design again, or "
                "if they are the same signal, change the name in the design file."
            )
    return ""
