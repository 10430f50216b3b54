"""Which processes and nodes each stage has. The launch files and `ddrep run` both read this."""

from __future__ import annotations

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...arguments import choice
from ...errors import DdrepError
from ...gate.config.settings import Settings, with_logger
from ...gate.events import CONTROLLER, DOB
from ...paper.examples import EXAMPLES
from . import parameter_file

LOGGER, PAPER = "logger", "paper"
ALONE = {LOGGER: "collect", CONTROLLER: "control", DOB: "dob"}  # the stage of a node started alone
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
    return node not in ("gate", "plant", PAPER) and code != UNUSABLE


def hosted(settings: Settings) -> list[str]:
    """The nodes in the robot's process, beside the gate."""
    stage = settings["stage"]
    is_needed = {
        LOGGER: settings.experiments and stage != "assist",
        CONTROLLER: stage in ("autotune", "control", "replay"),
        DOB: stage in ("autotune", "control", "replay", "dob") and settings["dob.enabled"],
    }
    return [node for node in is_needed if is_needed[node]]


def plan(stage: str, path: Path, namespace: str, **overrides: Any) -> dict[str, dict[str, Any]]:
    """Each process to start, with its checked parameters. Overrides that are empty change nothing.

    A mistake in the file raises here, before any node is up.
    """
    overrides = {k: v for k, v in overrides.items() if v not in ("", None)} | {"stage": stage}

    def values(node: str) -> dict[str, Any]:
        return parameter_file.load(path, _full_name(namespace, node)) | overrides

    if stage == "synthesise":
        processes = {"synthesis": Settings(values("synthesis"))}
    else:
        gate = Settings(values("gate"))
        if LOGGER in hosted(gate):
            gate = Settings(with_logger(gate.given, Settings(values(LOGGER)).given))
        is_needed = {
            "synthesis": gate.designs and stage != "assist" and not gate["remote_synthesis"],
            "baseline": gate["feedback.channels"] and not gate.passive,
            "plant": gate["plant.model"] and not gate.passive,
            PAPER: gate["plant.paper"] and not gate.passive,
        }
        processes = {"gate": gate} | {n: Settings(values(n)) for n in is_needed if is_needed[n]}
    for node, settings in processes.items():
        settings.check(node)
    return {node: settings.given for node, settings in processes.items()}


def stage_of(path: Path, namespace: str) -> str:
    """What a file is for, where nobody says: `ddrep init` marks one for assisting."""
    values = parameter_file.load(path, _full_name(namespace, "gate"))
    return "assist" if values.get("stage") == "assist" else "autotune"


def paper_demo(plant: str) -> tuple[str, Path]:
    """The stage and the parameter file for one of the paper's experiments."""
    example = EXAMPLES[choice(plant, tuple(EXAMPLES), "For the paper's demo, the plant")]
    stage = "dob" if example.has_observer else "autotune"
    return stage, shipped("config", f"paper_{plant}.yaml")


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


def world_name(sdf: Path) -> str:
    try:
        return ElementTree.parse(sdf).findall("world")[0].attrib["name"]
    except (ElementTree.ParseError, LookupError) as error:
        raise DdrepError(
            f"{sdf} has no named world ({error}). Follow the shipped worlds."
        ) from None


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
    roots = [here.resolve().parents[3], *(p / "share" / "ddrep_ros" for p in here.parents)]
    for root in roots:
        if (root / folder / name).exists():
            return root / folder / name
    raise DdrepError(f"{folder}/{name} is missing from this install. Install ddrep_ros again.")
