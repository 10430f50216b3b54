"""The one table of which nodes each stage starts. The launch files and `ddrep run` both read it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..errors import DdrepError
from ..live.config.settings import Settings
from . import parameter_file

NODES = {
    "autotune": ("gate", "logger", "synthesis", "controller", "dob"),
    "collect": ("gate", "logger"),
    "synthesise": ("synthesis",),
    "control": ("gate", "controller", "dob"),
    "dob": ("gate", "logger", "synthesis", "dob"),
    "record": ("gate", "logger"),
    "replay": ("gate", "controller", "dob"),
    "assist": ("gate",),
}
MEMO = "DDREP_MEMO"  # names a folder that lasts as long as the launch, for a restarted node
REPLAYED = "/ddrep_replay"  # comes before the name of each topic that a replay plays
UNUSABLE = 2  # a node's exit code for a mistake of the user's

_FORTRESS = {
    "gz-sim-": "ignition-gazebo-",
    "gz::sim::": "ignition::gazebo::",
    "gz.msgs.": "ignition.msgs.",
}
RESPAWN_DELAY = 1.5  # seconds; long enough for the gate to fall back first


def respawns(node: str, code: int) -> bool:
    """The gate's death ends the launch, and a simulated robot would come back somewhere else."""
    return node not in ("gate", "plant") and code != UNUSABLE


def plan(stage: str, path: Path, namespace: str, **overrides: Any) -> dict[str, dict[str, Any]]:
    """Each node to start, with its checked parameters. Overrides that are empty change nothing.

    A mistake in the file raises here, before any node is up.
    """

    def settings(node: str) -> Settings:
        values = parameter_file.load(path, _full_name(namespace, node))
        return Settings(
            values | {k: v for k, v in overrides.items() if v not in ("", None)} | {"stage": stage}
        )

    first = settings(NODES[stage][0])
    drives = stage != "synthesise" and not first.passive
    wanted = {
        "logger": first.experiments,
        "synthesis": stage == "synthesise" or (first.designs and not first["remote_synthesis"]),
        "dob": first["dob.enabled"],
        "baseline": drives and first["feedback.channels"],
        "plant": drives and first["plant.model"],
    }
    nodes = {}
    for node in (*NODES[stage], "baseline", "plant"):
        if wanted.get(node, True):
            own = settings(node)
            own.check(node)
            nodes[node] = own.given
    return nodes


def stage_of(path: Path, namespace: str) -> str:
    """What a file is for, where nobody says: `ddrep init` marks one for assisting."""
    values = parameter_file.load(path, _full_name(namespace, "gate"))
    return "assist" if values.get("stage") == "assist" else "autotune"


def _full_name(namespace: str, node: str) -> str:
    return "/".join(["", *filter(None, namespace.split("/")), node])


def world_files(world: str) -> tuple[Path, Path, Path]:
    """The SDF file, the bridge's file and the parameter file of a shipped world, or of a user's."""
    name = world.removesuffix(".sdf")
    if name in ("cartpole", "arm") and not Path(world).is_file():
        sdf, parameters = shipped("worlds", f"{name}.sdf"), shipped("config", f"gazebo_{name}.yaml")
    else:
        sdf = Path(world).expanduser().absolute()
        parameters = sdf.with_suffix(".yaml")
    bridge = sdf.with_name(f"{sdf.stem}_bridge.yaml")
    for path in (sdf, bridge):
        if not path.is_file():
            raise DdrepError(f"{path} is missing. Give cartpole, arm, or a world with its bridge.")
    return sdf, bridge, parameters


def for_fortress(path: Path, folder: Path) -> Path:
    """A copy of a world or a bridge's file, with the names that Humble's Gazebo knows."""
    text = path.read_text(encoding="utf-8")
    for new, old in _FORTRESS.items():
        text = text.replace(new, old)
    (copy := folder / path.name).write_text(text, encoding="utf-8")
    return copy


def shipped(folder: str, name: str) -> Path:
    """A file that came with the package, in a checkout, a colcon workspace or a wheel's prefix."""
    here = Path(__file__).absolute()
    roots = [here.resolve().parents[2], *(p / "share" / "ddrep_ros" for p in here.parents)]
    for root in roots:
        if (root / folder / name).exists():
            return root / folder / name
    raise DdrepError(f"{folder}/{name} is missing from this install. Install ddrep_ros again.")
