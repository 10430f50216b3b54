"""The gate's load and latency beside release 63c40c1: seven joints at 1 kHz, a loop of 100 Hz."""

import os
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rclpy
import yaml
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

import ddrep_ros as dd
from benchmarks import free_robot
from benchmarks.bench_robot import own_node, process
from benchmarks.measure import row
from ddrep_ros.io.stored import dumps
from ddrep_ros.nodes.base import LATCHED
from ddrep_ros.nodes.bringup.isolation import isolated

RELEASE, ROOT = "63c40c1", Path(__file__).parents[1]


def rows(rounds=3):
    os.environ.update(isolated())
    rclpy.init()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (old := folder / "old").mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE, "ddrep_ros"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True)
        config = prepare(folder)
        found = [[measure(config, source) for source in (ROOT, old)] for _ in range(rounds)]
    rclpy.shutdown()
    names = "Processor time", "Measurement to command, median", "The same, 99th percentile"
    for what, unit, most, ours, theirs in zip(
        names, ("% of a core", " ms", " ms"), (0.6, 1, 1), *np.median(found, axis=0), strict=True
    ):
        detail = f"{ours:.3g}{unit}, {theirs:.3g}{unit}"
        yield row(f"{what}: over {RELEASE}'s", ours / theirs, detail, most=most)


def prepare(folder):
    """A design that both can read, and its parameter file."""
    body = free_robot.robot("panda")
    kp, kd = 36 * body.arm.inertia, 10 * body.arm.inertia
    experiment = dd.Experiment(body.limits, body.dt, rest=body.rest, reach=0.4, kp=kp, kd=kd)
    while not experiment.done:
        body.step(experiment.step(body.measure()))
    text = dumps(dd.synthesise(experiment.runs, limits=body.limits))
    (folder / "design.json").write_text(text.replace('"version": 3', '"version": 2'))
    parameters = {
        "inputs": [f"efforts:data[{i}]" for i in range(7)],
        "outputs": [f"joint_states:position[{joint}]" for joint in body.joints],
        "input_min": body.arm.low.tolist(),
        "input_max": body.arm.high.tolist(),
        "starter": {"kp": kp.tolist(), "kd": kd.tolist()},
        "design": os.fspath(folder / "design.json"),
        **{"sample_time": 0.01, "timeout": 1.0, "autostart": True, "trial.duration": 1.0},
    }
    (config := folder / "robot.yaml").write_text(
        yaml.safe_dump({"/**": {"ros__parameters": parameters}})
    )
    return config


def measure(config, source, samples=1500):
    """While running, and with no real-time priority for either."""
    unprivileged = ["setpriv", "--bounding-set=-sys_nice"] if os.geteuid() == 0 else []
    words = "ddrep_ros", "run", os.fspath(config), "--stage", "control"
    with ExitStack() as stack:
        runner = stack.enter_context(
            process(*words, cwd=source, before=["prlimit", "--rtprio=0", *unprivileged])
        )
        arm, deadline = Arm(*stack.enter_context(own_node())), time.monotonic() + 60
        while arm.phase != "running":
            assert time.monotonic() < deadline, arm.phase
            arm.run(50)
        gate = child(child(runner.pid))
        before, began = processor_time(gate), time.monotonic()
        latencies = arm.run(samples)
        share = (processor_time(gate) - before) / (time.monotonic() - began)
        assert arm.phase == "running"
    return 100 * share, *(1e3 * np.percentile(latencies, [50, 99]))


def child(pid):
    return int(Path(f"/proc/{pid}/task/{pid}/children").read_text().split()[0])


def processor_time(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


class Arm:
    """The Panda moves once a sample, and is published every millisecond, as a broadcaster would."""

    def __init__(self, node, executor):
        self.phase, self._executor, self._body = "", executor, free_robot.robot("panda")
        self._u, self._latencies, self._sent = self._body.rest, [], None
        self._states = node.create_publisher(JointState, "joint_states", 10)
        node.create_subscription(Float64MultiArray, "efforts", self._on_command, 10)
        node.create_subscription(
            String, "ddrep/phase", lambda m: setattr(self, "phase", m.data), LATCHED
        )
        self._message = JointState(name=self._body.joints, velocity=[0.0] * 7, effort=[0.0] * 7)
        self._tick = 10 * round(100 * time.time())

    def _on_command(self, message):
        if self._sent:
            self._latencies.append(time.time() - self._sent)
        self._u, self._sent = np.array(message.data), None

    def run(self, samples):
        self._latencies, message, stamp = [], self._message, self._message.header.stamp
        for _ in range(samples):
            message.position = self._body.measure().tolist()
            for k in range(10):
                while self._sent and (left := self._tick / 1e3 - time.time()) > 0:
                    self._executor.spin_once(timeout_sec=left)
                time.sleep(max(self._tick / 1e3 - time.time(), 0))
                stamp.sec, stamp.nanosec = divmod(self._tick * 10**6, 10**9)
                self._tick, self._sent = self._tick + 1, self._sent if k else time.time()
                self._states.publish(message)
            self._executor.spin_once(timeout_sec=0)
            self._body.step(self._u)
        return self._latencies
