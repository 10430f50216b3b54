"""`ddrep run`: the nodes of a launch file, for installs without launch_ros."""

from __future__ import annotations

import signal
import sys
import time
from argparse import Namespace
from contextlib import suppress

from ..errors import DdrepError
from ..nodes.bringup import processes, stages


def run(arguments: Namespace) -> bool:
    """Run until interrupted. The gate outlives any other node, since it holds the fall-back."""
    overrides = {"use_sim_time": arguments.use_sim_time or None, "design": arguments.design}
    stage = arguments.stage or stages.stage_of(arguments.config, arguments.namespace)
    plan = stages.plan(stage, arguments.config, arguments.namespace, **overrides)
    processes.require_ros()
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.default_int_handler)
    essential = next(iter(plan))
    with (
        suppress(KeyboardInterrupt),
        processes.running(plan, arguments.namespace, arguments.ros_args) as nodes,
    ):
        while nodes.processes[essential].poll() is None:
            for sentence in nodes.revive():
                print(f"ddrep: {sentence}", file=sys.stderr)
            time.sleep(0.1)
        if nodes.processes[essential].returncode:
            raise DdrepError(f"Stopped all nodes, since the {essential} failed. See its message.")
    return True
