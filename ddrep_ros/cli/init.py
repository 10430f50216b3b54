"""`ddrep init`: look at the running robot, and write its configuration."""

from __future__ import annotations

import sys
from argparse import Namespace

from ..errors import DdrepError
from ..io import files
from ..nodes.bringup import processes
from ..nodes.bringup.first_steps.proposal import propose
from . import loading
from .flags import QUESTIONS


def run(arguments: Namespace) -> bool:
    processes.require_ros()
    from ..nodes.survey import surveying

    print("Looking at the running robot. Nothing is sent to it.")
    with surveying(arguments.namespace) as survey:
        graph = survey.look()
    if not graph.description:
        print("No robot_description was heard, so it gives no limits.")
    given = {flag: answer for flag in QUESTIONS if (answer := getattr(arguments, f"answer {flag}"))}
    kept = files.store(
        {arguments.out: (text := propose(graph, _ask, given, assist=arguments.assist))}
    )
    wrote = f"Wrote {arguments.out}. Read it, then: ddrep check {arguments.out}"
    if "/joint_trajectory:" in text and "stage: assist" not in text:
        kept.append(
            "This arm has a trajectory controller, so `ddrep init --assist` suits it better."
        )
    loading.show({}, *kept, wrote)
    return True


def _ask(flag: str, question: str) -> str:
    try:
        if sys.stdin.isatty():
            return input(f"{question} ").strip()
    except EOFError:
        pass
    raise DdrepError(f"{question} Answer with --{flag}.")
