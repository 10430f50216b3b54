"""The command line."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..errors import DdrepError
from ..gate.config.parameters import DEMOS, STAGES

QUESTIONS = {
    "command": "the topic that commands the robot",
    "measurement": "the topic that measures it",
    "joints": "in the command's order, as in shoulder,elbow",
    "kind": "what the command is: position, velocity or effort",
    "input-max": "the highest commands, as in 0.5,2",
    "input-min": "the lowest, as in --input-min=-0.2,-2; a speed or an effort is else symmetric",
    "kp": "for efforts: the stiffness of a soft PD that holds each joint",
    "kd": "its damping",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise DdrepError(f"{message}. See `{self.prog} --help`.")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="ddrep", description="An optimal controller from one experiment.")
    top.add_argument("--version", action="version", version=f"ddrep {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, about: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=about, description=f"{about[0].upper()}{about[1:]}.")

    demo = command("demo", "the whole pipeline on a simulated robot")
    demo.add_argument(
        "plant", nargs="?", default=DEMOS[0], help=f"one of: {', '.join(DEMOS)}, pick"
    )
    demo.add_argument("--paper", action="store_true", help="the paper's experiment on that plant")
    demo.add_argument("--lags", type=int, metavar="N", help="the samples that the model looks back")
    demo.add_argument("--out", type=Path, metavar="DIR", help="default: results/PLANT")

    init = command("init", "look at the running robot and write its configuration")
    init.add_argument("--out", type=Path, default=Path("robot.yaml"), help="default: robot.yaml")
    init.add_argument("--assist", action="store_true", help="keep the arm's trajectory controller")
    answers = init.add_argument_group("answers", "It asks for those that it needs and lacks.")
    for flag, about in QUESTIONS.items():
        answers.add_argument(f"--{flag}", dest=f"answer {flag}", metavar="X", help=about)

    check = command("check", "compare a configuration with the running robot")
    check.add_argument("config", type=Path, metavar="CONFIG.yaml", help="the ROS parameter file")
    for each in (init, check):
        each.add_argument("--namespace", default="", help="the robot's namespace")

    run = command("run", "the nodes of a launch file, for installs without launch_ros")
    run.add_argument("config", type=Path, metavar="CONFIG.yaml", help="the ROS parameter file")
    run.add_argument("--stage", choices=STAGES, help="default: autotune, or assist for such a file")
    run.add_argument(
        "--design", metavar="FILE", help="a saved design or assistant, in place of the file's"
    )
    run.add_argument("--namespace", default="", help="the nodes' namespace")
    run.add_argument("--use-sim-time", action="store_true", help="follow /clock")
    run.add_argument("--ros-args", nargs=argparse.REMAINDER, default=[], help="for every node")

    inspect = command("inspect", "channels, rates, ranges and gaps of a recording")
    inspect.add_argument("data", type=Path, nargs="+", metavar="DATA", help="bags or tables")
    _source_options(inspect)

    design = command("design", "a checked design and its report from recordings")
    _recording_options(design)
    design.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the results")
    _design_options(design)

    export = command("export", "a design's feedback, observer and limits as C99")
    export.add_argument("design", type=Path, metavar="DESIGN", help="a design.json")
    export.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the sources")

    replay = command("replay", "whether designs fit a recording, and what they would have sent")
    replay.add_argument("design", type=Path, metavar="DESIGN", help="a design.json, or several")
    replay.add_argument(
        "--verdict-only", action="store_true", help="leave out the commands, the table and the bag"
    )
    _recording_options(replay)
    replay.add_argument(
        "--reference", type=numbers, metavar="Y", help="as in 0.2,0; default: the operating point"
    )
    replay.add_argument("--out", type=Path, metavar="DIR", help="default: the design's folder")
    for each in (inspect, design, replay):
        each.add_argument("--json", action="store_true", help="print one object and nothing else")
    return top


def _source_options(command: argparse.ArgumentParser) -> None:
    clock = command.add_mutually_exclusive_group()
    clock.add_argument("--time", metavar="COL", help="a table's time column")
    clock.add_argument("--dt", type=float, metavar="S", help="seconds between a table's rows")
    command.add_argument("--time-unit", choices=("s", "ms", "us", "ns"), help="of that column")
    command.add_argument(
        "--msg-path", type=Path, action="append", default=[], metavar="DIR",
        help=".msg files of types that a bag does not define; repeats",
    )  # fmt: skip


def _recording_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("data", type=Path, nargs="+", metavar="DATA", help="bags, tables or run files")
    add(
        "-u",
        dest="inputs",
        action="append",
        default=[],
        metavar="CH",
        help="an input, a range such as u1..u7, or a whole array; repeats",
    )
    add("-y", dest="outputs", action="append", default=[], metavar="CH", help="an output; repeats")
    _source_options(command)
    add("--start", type=float, metavar="S", help="skip this many seconds")
    add("--end", type=float, metavar="S", help="stop this many seconds after the first sample")


def _design_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group(
        "design", "W is one number, or one per channel: 1,10"
    ).add_argument
    add("--config", type=Path, metavar="FILE", help="design as the node would; flags win over it")
    add("--assist", action="store_true", help="an assistant, from set-points and positions")
    add("--sample-time", type=float, metavar="S", help="thin the data to this sample time")
    add(
        "--lags", type=integers, metavar="N",
        help="the paper's N, or several to compare, as in 4,8,16; default: from the data",
    )  # fmt: skip
    add("--method", choices=("auto", "paper"), help="default: auto")
    add("--direct", action="store_const", const=True, help="the outputs answer within the sample")
    for flag, about in {
        "-Q": "weight on the outputs; with neither -Q nor -R, both are chosen from the data",
        "-R": "weight on the inputs; default: from their limits or spread",
        "--integral": "rate at which a steady error is removed, per second",
        "--input-min": "lowest command; for a list, write --input-min=-1,-2",
        "--input-max": "highest command",
        "--input-rate": "fastest change of a command, per second",
    }.items():
        add(flag, type=numbers, action="extend", metavar="W", help=about)
    add(
        "--tracked", action="append", default=[], metavar="CH",
        help="an output that follows the reference, where others only stay in bounds; repeats",
    )  # fmt: skip
    add("--urdf", type=Path, metavar="FILE", help="an arm's geometry, where its inputs are efforts")
    add(
        "--joints", type=lambda text: text.split(","), metavar="A,B",
        help="its joint for each output; default: by name, or in order",
    )  # fmt: skip
    add(
        "--validate", type=Path, action="append", metavar="RECORDING",
        help="also score the model on this recording; repeats",
    )  # fmt: skip
    add("--stiffness", type=float, metavar="K", help="scales the gain; default: 1")
    add("--bandwidth", type=float, metavar="HZ", help="of the observer; default: from the data")
    add("--delay", type=int, metavar="L", help="the paper's L; default: from the data")


def integers(text: str) -> list[int]:
    return list(dict.fromkeys(int(word) for word in text.strip("[] ").replace(",", " ").split()))


def numbers(text: str) -> list[float]:
    return [float(word) for word in text.strip("[] ").replace(",", " ").split()]
