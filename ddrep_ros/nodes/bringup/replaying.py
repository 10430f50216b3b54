"""What replay.launch.py plays and judges. `arguments` are the launch's own."""

from __future__ import annotations

import posixpath
from pathlib import Path

from ...gate.config.settings import Settings
from ...io.channels import Channel
from . import stages


def robot_topics(arguments: dict[str, str]) -> list[str]:
    """The full names of the topics that carry the inputs and outputs."""
    gate = _replayed(arguments)
    topics = {Channel.parse(name).topic for name in gate["inputs"] + gate["outputs"]}
    return sorted(posixpath.join("/", arguments["namespace"], topic) for topic in topics)


def replay_flags(arguments: dict[str, str]) -> list[str]:
    """For `ddrep replay` on the same design, bag and channels."""
    gate = _replayed(arguments)
    design, out = (str(Path(gate[name]).expanduser()) for name in ("design", "output_dir"))
    flags = [design, arguments["bag"], "--out", out]
    for flag, names in (("-u", gate["inputs"]), ("-y", gate["outputs"])):
        for name in names:
            flags += [flag, posixpath.join("/", arguments["namespace"], name)]
    if gate["reference"]:
        flags.append(f"--reference={','.join(map(repr, gate['reference']))}")
    return flags


def _replayed(arguments: dict[str, str]) -> Settings:
    config, space = Path(arguments["config"]).expanduser(), arguments["namespace"]
    return Settings(stages.plan("replay", config, space, design=arguments.get("design"))["gate"])
