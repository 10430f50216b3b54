"""Ten minutes of holding a load at 100 Hz, on a computer that is far too busy."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64MultiArray, String

import ddrep_ros as dd
from benchmarks import machines
from benchmarks.bench_robot import own_node, process
from benchmarks.free_robot import Lever, longest_stall
from benchmarks.measure import row
from ddrep_ros.nodes.base import LATCHED
from ddrep_ros.nodes.bringup.isolation import isolated

SECONDS, SAFE = 600, 2.5
_CONFIG = {
    "inputs": "effort_controller/commands:data[0]",
    "outputs": "joint_states:position[joint]",
    "input_min": -10,
    "input_max": 10,
    "output_min": -1.2,
    "output_max": 1.2,
    "safe_input": SAFE,
    "autostart": True,
}


def rows():
    os.environ.update(isolated())
    lever = Lever()
    lever.dt = 0.01
    design = machines.tuned(lever, **lever.options)[0]
    rclpy.init()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        dd.save(design, folder / "design.json")
        parameters = _CONFIG | {"design": os.fspath(folder / "design.json")}
        (config := folder / "robot.yaml").write_text(
            yaml.safe_dump({"/**": {"ros__parameters": parameters}})
        )
        log = stack.enter_context((folder / "robot.log").open("w"))
        stack.enter_context(process("benchmarks.free_robot", "lever", "--rate", "100", stderr=log))
        stack.enter_context(process("ddrep_ros", "run", os.fspath(config), "--stage", "control"))
        yield from soak(*stack.enter_context(own_node()), config, stack)
        yield row("The robot's own longest stall, s", longest_stall(Path(log.name).read_text()))
    rclpy.shutdown()


def soak(node, executor, config, stack):
    phases, truth, health = [], [], []
    node.create_subscription(String, "ddrep/phase", lambda m: phases.append(m.data), LATCHED)
    node.create_subscription(Float64MultiArray, "robot/truth", lambda m: truth.append(m.data), 1000)
    node.create_subscription(DiagnosticArray, "/diagnostics", health.append, 10)
    deadline = time.monotonic() + 60
    while "running" not in phases:
        assert time.monotonic() < deadline, phases
        executor.spin_once(timeout_sec=0.1)
    phases.clear()
    truth.clear()
    for _ in range(4):
        spin = ["timeout", str(SECONDS + 60), sys.executable, "-c", "while True: pass"]
        stack.callback(stack.enter_context(subprocess.Popen(spin)).terminate)
    check = ["timeout", "60", sys.executable, "-m", "ddrep_ros", "check", config]
    end, tools = time.monotonic() + SECONDS, 0
    while time.monotonic() < end:
        with subprocess.Popen(check, stdout=subprocess.DEVNULL) as tool:
            while tool.poll() is None:
                executor.spin_once(timeout_sec=0.1)
        tools += 1
    _, y, u = np.array(truth).T
    late = {entry.key: entry.value for entry in health[-1].status[0].values}["late answers"]
    detail = f"{len(u)} samples, {late} passed over, {tools} runs of `ddrep check`"
    if "fallback" in phases:
        detail += f". {health[-1].status[0].message}"
    yield row("Changes to `fallback`", phases.count("fallback"), detail, most=0)
    yield row("Commands at `safe_input`", np.sum(u == SAFE), most=0)
    yield row("The joint's range of motion, mrad", 1e3 * np.ptp(y))
