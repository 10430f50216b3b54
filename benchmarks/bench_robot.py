"""A stable robot in real time, under our nodes or under bare relays."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

import ddrep_ros as dd
from benchmarks import scenarios
from ddrep_ros.io.stored import dumps

PLANT = scenarios.random_plant(np.random.default_rng(0), 1, 2, 4)
_PATIENCE = 20.0  # seconds for a system to start
_CONFIG = """/**:
  ros__parameters:
    {inputs: ["force:data[0]"], outputs: ["y:position[a]", "y:position[b]"],
     input_min: -10, input_max: 10, autostart: true, trial.duration: 0.1}
"""


def design_text(rate):
    """Two outputs, N = 32, with an observer."""
    rng = np.random.default_rng(0)
    run = scenarios.experiment(PLANT, 1 / rate, rng.uniform(-1, 1, (3000, 1)), rng, sensor=0.01)
    design = dd.synthesise(run, lags=32, Q=1, R=1)
    assert design.observer_law
    return dumps(design)


@contextmanager
def process(*words, stderr=subprocess.DEVNULL, cwd=None, before=()):
    command = ["timeout", "--foreground", "900", *before, sys.executable, "-m", *words]
    with subprocess.Popen(command, stderr=stderr, cwd=cwd) as started:
        try:
            yield started
        finally:
            started.terminate()


@contextmanager
def own_node():
    node, executor = rclpy.create_node("bench"), SingleThreadedExecutor()
    executor.add_node(node)
    try:
        yield node, executor
    finally:
        executor.shutdown()
        node.destroy_node()


def drive(system, rate, samples):
    """Latencies in seconds, and the share of samples missed. `system` is ours, relays or alone.

    A sample is missed if no command comes within its period, or if the gate reports that it had
    to go on without an answer.
    """
    with ExitStack() as stack:
        if system == "ours":
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            (config := folder / "robot.yaml").write_text(_CONFIG)
            (design := folder / "design.json").write_text(design_text(rate))
            flags = ["--stage", "control", "--design", os.fspath(design)]
            stack.enter_context(process("ddrep_ros", "run", os.fspath(config), *flags))
        else:
            for role in ("gate", "controller", "dob") if system == "relays" else ("alone",):
                stack.enter_context(process("benchmarks.relay", role))
        robot = Robot(*stack.enter_context(own_node()), rate)
        deadline = time.monotonic() + _PATIENCE
        while not robot.latencies or (system == "ours" and robot.health.get("phase") != "running"):
            if time.monotonic() > deadline:
                print(f"{system} did not start at {rate} Hz: {robot.health}", file=sys.stderr)
                return [_PATIENCE], 1.0
            robot.run(rate // 10)
        robot.run(rate)
        late, robot.latencies = robot.late_answers, []
        robot.run(samples)
        latencies = robot.latencies.copy()
        robot.run(rate + rate // 5)  # until the next diagnostics
        fell_back = robot.health.get("phase", "running") != "running"
        missed = (samples - len(latencies) + robot.late_answers - late) / samples
        return latencies, 1.0 if fell_back else missed


class Robot:
    def __init__(self, node, executor, rate):
        self.latencies, self.health = [], {}
        self._executor, self._dt, self._rng = executor, 1 / rate, np.random.default_rng(1)
        self._x, self._u, self._sent, self._steps = np.zeros(4), 0.0, None, 0
        self._message = JointState(name=["a", "b"])
        self._publisher = node.create_publisher(JointState, "y", 10)
        node.create_subscription(Float64MultiArray, "force", self._on_command, 10)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_health, 10)

    @property
    def late_answers(self):
        return int(self.health.get("late answers", 0))

    def _on_command(self, message):
        if self._sent:
            self.latencies.append(time.perf_counter() - self._sent)
        self._u, self._sent = message.data[0], None

    def _on_health(self, message):
        self.health = {entry.key: entry.value for entry in message.status[0].values}

    def run(self, samples):
        """Each period counts from its own measurement, so a stall here is not held against them."""
        message, stamp = self._message, self._message.header.stamp
        for noise in 0.01 * self._rng.standard_normal((samples, 2)):
            due = time.perf_counter() + self._dt
            self._x, self._steps = PLANT.A @ self._x + PLANT.B[:, 0] * self._u, self._steps + 1
            message.position = (PLANT.C @ self._x + noise).tolist()
            stamp.sec, stamp.nanosec = divmod(round(self._steps * self._dt * 1e9), 10**9)
            self._sent = time.perf_counter()
            self._publisher.publish(message)
            while (left := due - time.perf_counter()) > 0 and self._sent:
                self._executor.spin_once(timeout_sec=left)
            self._executor.spin_once(timeout_sec=0)
            time.sleep(max(due - time.perf_counter() - 6e-5, 0))
