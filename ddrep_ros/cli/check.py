"""`ddrep check`: compare a configuration with the running robot."""

from __future__ import annotations

from argparse import Namespace

from ..gate.config.settings import Settings
from ..nodes.bringup import processes, stages
from ..nodes.bringup.first_steps.findings import findings
from . import loading


def run(arguments: Namespace) -> bool:
    stage = stages.stage_of(arguments.config, arguments.namespace)
    settings = Settings(stages.plan(stage, arguments.config, arguments.namespace)["gate"])
    processes.require_ros()
    from ..nodes.survey import surveying

    with surveying(arguments.namespace) as survey:
        graph = survey.look(settings["outputs"] + settings["baseline"])
        found = list(findings(settings, graph, survey.resolve))
    loading.show({}, *(f"{'ok ' if good else 'BAD'}  {sentence}" for good, sentence in found))
    return all(finding.is_good for finding in found)
