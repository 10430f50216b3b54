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
    TimerAction,
)
from launch_ros.actions import Node

from ...errors import DdrepError
from . import linux, stages
from .isolation import claim_robot, isolated
from .processes import parameter_file

Arguments = dict[str, str]

_COMMON = {
    "config": (None, "The ROS parameter file."),
    "namespace": ("", "The nodes' namespace."),
    "use_sim_time": ("", "Follow /clock: true or false. Default: as the file says."),
}
DESIGN = ("", "A saved design.json, in place of the file's `design`.")

_folder = tempfile.TemporaryDirectory(prefix="ddrep_")  # lasts as long as the launch


def description(
    actions: Callable[[Arguments], Sequence[Any]], **more: tuple[str | None, str]
) -> LaunchDescription:
    """`more` adds arguments or changes the common ones: each is a default and a description."""
    arguments = _COMMON | more

    def set_up(context: Any) -> list[Any]:
        given = {name: context.launch_configurations[name] for name in arguments}
        pushed = context.launch_configurations.get("ros_namespace", "")  # by PushRosNamespace
        given["namespace"] = posixpath.join("/", pushed, given["namespace"]).rstrip("/")
        return list(actions(given))

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, (default, about) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=set_up)])


def stage(name: str, **more: tuple[str | None, str]) -> LaunchDescription:
    """One stage, and nothing else."""
    return description(lambda arguments: nodes(name, arguments), **more)


def nodes(
    stage: str, arguments: Arguments, remappings: Sequence[tuple[str, str]] = (), **overrides: Any
) -> list[Any]:
    """The stage's nodes. If the first one ends, which is the gate, so does the launch."""
    overrides |= {
        "use_sim_time": flag(arguments, "use_sim_time") if arguments["use_sim_time"] else None,
        "design": arguments.get("design"),
    }
    plan = stages.plan(
        stage, Path(arguments["config"]).expanduser(), arguments["namespace"], **overrides
    )
    folder = Path(tempfile.mkdtemp(dir=_folder.name))

    def node(name: str, variables: dict[str, str]) -> Any:
        def on_exit(event: Any, context: Any) -> Any:
            if name in (next(iter(plan)), stages.PAPER) and not context.is_shutdown:
                return Shutdown(reason=f"the {name} ended")
            if stages.respawns(name, event.returncode) and not context.is_shutdown:
                return TimerAction(period=stages.RESPAWN_DELAY, actions=[node(name, event.env)])
            return None

        return Node(
            package="ddrep_ros",
            executable=f"{name}_node",
            namespace=arguments["namespace"] or None,
            parameters=[parameter_file(folder, name, plan[name])],
            remappings=list(remappings),
            additional_env=variables,
            output="screen",
            on_exit=on_exit,
        )

    variables = linux.tie_to_this_process() | {stages.MEMO: str(folder)}
    claims = [OpaqueFunction(function=lambda _: claim_robot(arguments["namespace"]))]
    return (claims if "gate" in plan else []) + [node(name, variables) for name in plan]


def is_fortress() -> bool:
    """Humble's Gazebo is Fortress, unless told otherwise."""
    default = "fortress" if os.environ.get("ROS_DISTRO") == "humble" else ""
    return os.environ.get("GZ_VERSION", default) == "fortress"


def gazebo_files(world: Path, bridge: Path) -> tuple[Path, Path]:
    """The two files as this install's Gazebo takes them."""
    if not is_fortress():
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
