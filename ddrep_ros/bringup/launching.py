"""The launch descriptions, made from the table of nodes. Only the launch files import this."""

from __future__ import annotations

import os
import posixpath
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
)
from launch_ros.actions import Node

from ..errors import DdrepError
from ..io.channels import Channel
from . import parent_death, stages
from .isolation import claim_robot, isolated
from .processes import parameter_file

Arguments = dict[str, str]

_COMMON = {
    "config": (None, "The ROS parameter file."),
    "namespace": ("", "The nodes' namespace."),
    "use_sim_time": ("false", "Follow /clock."),
}
DESIGN = ("", "A saved design.json, in place of the file's `design`.")

_folder = tempfile.TemporaryDirectory(prefix="ddrep_")  # lasts as long as the launch


def description(
    actions: Callable[[Arguments], Sequence[Any]], **more: tuple[str | None, str]
) -> LaunchDescription:
    """`more` adds arguments or changes the common ones: each is a default and a description."""
    arguments = _COMMON | more

    def set_up(context: Any) -> list[Any]:
        return list(actions({name: context.launch_configurations[name] for name in arguments}))

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, (default, about) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=set_up)])


def stage(name: str, **more: tuple[str | None, str]) -> LaunchDescription:
    """One stage, and nothing else."""
    return description(lambda arguments: nodes(name, arguments), **more)


def nodes(stage: str, arguments: Arguments, **overrides: Any) -> list[Any]:
    """The stage's nodes. If the first one ends, which is the gate, so does the launch."""
    overrides |= {
        "use_sim_time": flag(arguments, "use_sim_time"),
        "design": arguments.get("design"),
    }
    plan = stages.plan(
        stage, Path(arguments["config"]).expanduser(), arguments["namespace"], **overrides
    )
    folder, first = Path(tempfile.mkdtemp(dir=_folder.name)), next(iter(plan))
    claims = [OpaqueFunction(function=lambda _: claim_robot(arguments["namespace"]))]
    return (claims if "gate" in plan else []) + [
        Node(
            package="ddrep_ros",
            executable=f"{name}_node",
            namespace=arguments["namespace"] or None,
            parameters=[parameter_file(folder, name, parameters)],
            additional_env=parent_death.environment(),
            output="screen",
            respawn=name != first and stages.respawns(name),
            respawn_delay=stages.RESPAWN_DELAY,
            on_exit=Shutdown(reason=f"the {name} ended") if name == first else None,
        )
        for name, parameters in plan.items()
    ]


def robot_topics(arguments: Arguments) -> list[str]:
    """The full names of the topics that carry the inputs and outputs."""
    config, space = Path(arguments["config"]).expanduser(), arguments["namespace"].strip("/")
    gate = stages.plan("replay", config, space, design=arguments.get("design"))["gate"]
    topics = {Channel.parse(name).topic for name in gate["inputs"] + gate["outputs"]}
    return sorted(posixpath.join("/", space, topic) for topic in topics)


def gazebo_files(world: Path, bridge: Path) -> tuple[Path, Path]:
    """The two files as this install's Gazebo takes them. Humble's is Fortress, unless told."""
    default = "fortress" if os.environ.get("ROS_DISTRO") == "humble" else ""
    if os.environ.get("GZ_VERSION", default) != "fortress":
        return world, bridge
    folder = Path(tempfile.mkdtemp(dir=_folder.name))
    return stages.for_fortress(world, folder), stages.for_fortress(bridge, folder)


def isolation(*, keep_domain: bool) -> list[Any]:
    """Keep what follows on this computer, in a free ROS domain or the one that the user set."""
    variables = isolated()
    if keep_domain and os.environ.get("ROS_DOMAIN_ID"):
        variables["ROS_DOMAIN_ID"] = os.environ["ROS_DOMAIN_ID"]
    hint = LogInfo(msg=f"To watch, export ROS_DOMAIN_ID={variables['ROS_DOMAIN_ID']}")
    return [*(SetEnvironmentVariable(name, value) for name, value in variables.items()), hint]


def flag(arguments: Arguments, name: str) -> bool:
    word = arguments[name].lower()
    if word not in ("true", "false", "1", "0"):
        raise DdrepError(f"{name} is {arguments[name]!r}. Give true or false.")
    return word in ("true", "1")
