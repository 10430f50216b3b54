"""A stable robot in real time, under our controller node or under a bare relay."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

import ddrep_ros as dd
from benchmarks import scenarios
from benchmarks.measure import children
from ddrep_ros.io.stored import dumps
from ddrep_ros.nodes.base import LATCHED, set_time

PLANT = scenarios.random_plant(np.random.default_rng(0), 1, 2, 4)
_PATIENCE = 20.0  # seconds for a system to start
_CONFIG = """/**:
  ros__parameters:
    {inputs: ["force:data[0]"], outputs: ["y:position[a]", "y:position[b]"],
     design: design.json, input_min: -10, input_max: 10, autostart: true, trial.duration: 0.1}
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


@contextmanager
def driven(system, rate):
    """The robot, once `system` commands it, and that process's id. It is ours, or the relay."""
    with ExitStack() as stack:
        folder, words = (
            Path(stack.enter_context(tempfile.TemporaryDirectory())),
            ["benchmarks.relay"],
        )
        if system == "ours":
            (folder / "robot.yaml").write_text(_CONFIG.replace("design.json", f"{folder}/d.json"))
            (folder / "d.json").write_text(design_text(rate))
            words = ["ddrep_ros.nodes.main", "controller", "--ros-args"]
            words += ["--params-file", os.fspath(folder / "robot.yaml")]
        limiter = stack.enter_context(process(*words))
        robot = Robot(*stack.enter_context(own_node()), rate)
        deadline = time.monotonic() + _PATIENCE
        while not robot.run(rate // 10) or (system == "ours" and robot.phase != "running"):
            if time.monotonic() > deadline:
                raise TimeoutError(f"{system} did not start at {rate} Hz")
        robot.run(rate)
        yield robot, children(limiter.pid)[0]
        if system == "ours" and robot.phase != "running":
            raise TimeoutError(f"It fell back at {rate} Hz")


class Robot:
    def __init__(self, node, executor, rate):
        self.node, self.phase, self._latencies = node, "", []
        self._executor, self._dt, self._rng = executor, 1 / rate, np.random.default_rng(1)
        self._x, self._u, self._sent, self._steps = np.zeros(4), 0.0, None, 0
        self._message = JointState(name=["a", "b"])
        self._publisher = node.create_publisher(JointState, "y", 10)
        node.create_subscription(Float64MultiArray, "force", self._on_command, 10)
        node.create_subscription(
            String, "ddrep/phase", lambda m: setattr(self, "phase", m.data), LATCHED
        )

    def _on_command(self, message):
        if self._sent:
            self._latencies.append(time.perf_counter() - self._sent)
        self._u, self._sent = message.data[0], None

    def run(self, samples, patience=0.0):
        """Gives the seconds that each command took. One that misses its period is left out, unless
        it comes within `patience`.

        Each period counts from its own measurement, so a stall here is not held against the other
        side.
        """
        message, self._latencies = self._message, []
        for noise in 0.01 * self._rng.standard_normal((samples, 2)):
            due = time.perf_counter() + self._dt
            self._x, self._steps = PLANT.A @ self._x + PLANT.B[:, 0] * self._u, self._steps + 1
            message.position = (PLANT.C @ self._x + noise).tolist()
            set_time(message.header.stamp, self._steps * self._dt)
            self._sent = time.perf_counter()
            self._publisher.publish(message)
            while (left := due + patience - time.perf_counter()) > 0 and self._sent:
                self._executor.spin_once(timeout_sec=left)
            self._executor.spin_once(timeout_sec=0)
            time.sleep(max(due - time.perf_counter() - 6e-5, 0))
        return self._latencies

    def is_planning_a_motion(self):
        plans = []
        self.node.create_subscription(JointState, "ddrep/tracking", plans.append, 10)
        self.run(round(2 / self._dt))
        return plans[-1].position != plans[0].position
