"""`ddrep demo`: the whole pipeline on a simulated robot, with the same push before and after."""

from __future__ import annotations

import os
import signal
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arguments import Array, choice
from ..errors import DdrepError
from ..gate.config.parameters import DEMOS
from ..gate.config.settings import Settings
from ..io import files
from ..nodes.bringup import processes, stages
from ..nodes.bringup.isolation import isolated
from ..report.summary import numbers
from . import loading

if TYPE_CHECKING:
    from ..nodes.robot.client import DemoClient

# The disturbance on the inputs, and its length in seconds.
_PUSHES = {
    "cartpole": ([0.3], 6.0),
    "pendulum": ([0.3], 40.0),
    "submarine": ([0.05, -0.02], 200.0),
    "mass_spring_damper": ([0.5], 25.0),
}


def run(arguments: Namespace) -> bool:
    name = choice(arguments.plant.replace("-", "_"), (*DEMOS, "pick"), "The plant")
    out = (
        arguments.out or Path("results", f"paper_{name}" if arguments.paper else name)
    ).absolute()
    if name == "pick" and not arguments.paper:
        return bool(import_module(f"{__package__}.demo_pick").run(out))
    processes.require_ros()
    overrides = {"use_sim_time": True, "output_dir": str(out), "model.lags": arguments.lags}
    if arguments.paper:
        _play_paper(stages.plan(*stages.paper_demo(name), "", autostart=True, **overrides))
        return True
    config = stages.shipped("config", f"{name}.yaml")
    plan = stages.plan(stages.stage_of(config, ""), config, "", **overrides)
    settings = Settings(plan["gate"])
    if name in ("arm", "assist"):
        demo = import_module(f"{__package__}.demo_{name}")
        figure = demo.run(settings, lambda: _session(plan, settings))
    else:
        figure = _push(name, plan, settings)
    kept = files.store({out / "demo.svg": figure})
    loading.show(
        {},
        *kept,
        f"Figure: {out / 'demo.svg'}",
        *(f"Report: {path}" for path in out.glob("report.html")),
    )
    return True


@contextmanager
def _nodes(plan: dict[str, dict[str, Any]]) -> Iterator[processes.Nodes]:
    """In a ROS domain of their own."""
    os.environ.update(isolated())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print(f"Starting {', '.join(plan)}.")
    with processes.running(plan) as nodes:
        yield nodes


def _check_alive(nodes: processes.Nodes) -> None:
    for node, process in nodes.processes.items():
        if (code := process.poll()) is not None and (code or node != stages.PAPER):
            raise DdrepError(f"The {node} node ended. See its message.")


def _play_paper(plan: dict[str, dict[str, Any]]) -> None:
    """The paper's node stages the experiment and draws it."""
    with _nodes(plan) as nodes:
        while nodes.processes[stages.PAPER].poll() != 0:
            _check_alive(nodes)
            time.sleep(0.1)


@contextmanager
def _session(plan: dict[str, dict[str, Any]], settings: Settings) -> Iterator[DemoClient]:
    """The nodes, and a user who watches them."""
    from ..nodes.robot.client import watching

    with _nodes(plan) as nodes, watching(settings, lambda: _check_alive(nodes)) as client:
        client.await_robot()
        yield client


def _push(name: str, plan: dict[str, dict[str, Any]], settings: Settings) -> str:
    push, seconds = _PUSHES[name]
    with _session(plan, settings) as client:
        print(f"Before: pushing the {name} with {push} for {seconds:g} simulated seconds.")
        before = client.push(push, seconds)
        client.push([0.0] * len(push), seconds)
        client.tune()
        client.push([0.0] * len(push), seconds / 2)
        print("After: the same push.")
        after, estimates = client.push(push, seconds), list(client.estimates)

    errors = {
        output: f"{old:.3g} before, {new:.3g} after"
        for output, old, new in zip(settings["outputs"], _rms(before), _rms(after), strict=True)
    }
    print("RMS error under the push:")
    loading.show(errors)
    if estimates:
        true, found = numbers(np.array(push)), numbers(np.mean(estimates, axis=0))
        print(f"The dob node estimates the push of {true} as {found}.")
    return _draw(settings, before, after)


def _rms(rows: Array) -> Array:
    return np.asarray(np.sqrt(np.mean(rows[:, 1:] ** 2, axis=0)))


def _draw(settings: Settings, before: Array, after: Array) -> str:
    from ..report.canvas import BLUE, GREY
    from ..report.data_figures import signals

    first = "before: the baseline" if settings["baseline"] else "before: no controller"
    rows = [
        (output, [(first, before[:, i], GREY), ("after: from one experiment", after[:, i], BLUE)])
        for i, output in enumerate(settings["outputs"], 1)
    ]
    return signals(rows, float(np.median(np.diff(after[:, 0])))).svg()
