"""From the experiment to `running`, across processes."""

import os
import re
import signal
import sys

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import DescribeParameters
from std_msgs.msg import Float64MultiArray, String

import ddrep_ros as dd
from benchmarks.scenarios import cartpole_run
from ddrep_ros.io.run_file import RunHeader, RunWriter
from ddrep_ros.nodes.base import LATCHED
from support import ROOT
from support.demo import arm_demo
from support.rig import PATIENCE, children, is_alive
from support.robots import CARTPOLE, Cartpole


def test_autotune_then_track_then_redesign(rig):
    rig.run(CARTPOLE)
    robot = Cartpole(rig).connect()
    robot.run(20)
    for _ in range(30):
        robot.step()
        assert robot.u == [robot.balance]  # nothing is excited before the start
    assert "ddrep/start" in rig.diagnostics(robot.step)[0].message

    rig.call("ddrep/start")
    added = []

    def step():
        robot.step()
        if robot.samples[-1].phase == "exciting":
            added.append(robot.u[0] - robot.balance)

    robot.reach("running", step)
    assert rig.phases[1:] == ["waiting", "exciting", "designing", "trial", "running"]
    assert len(added) == 1000
    assert np.abs(added).max() == pytest.approx(0.5)
    assert np.abs(added[:5] + added[-5:]).max() < 0.05  # it fades in and out
    assert "Recorded 40%" in rig.log

    results = rig.folder / "results"
    unstable = np.log(np.abs(dd.load(results / "design.json").model.poles()).max()) / robot.dt
    assert unstable == pytest.approx(5.568, rel=0.1)
    rig.publish("ddrep/reference", Float64MultiArray(data=[0.2, 0.0]))
    rig.until(lambda: robot.samples[-1].reference == [0.2, 0.0], robot.step)
    robot.run(250)
    assert robot.state[0] == pytest.approx(0.2, abs=0.01)

    refusal = rig.set_parameter("synthesis", "lqr.q", [1.0, 2.0, 3.0])
    assert not refusal.successful
    assert "lqr.q has 3" in refusal.reason
    assert not rig.set_parameter("gate", "input_max", [99.0]).successful
    assert rig.set_parameter("synthesis", "lqr.q", [10, 10]).successful
    robot.reach("trial")
    robot.reach("running")
    assert dd.load(results / "design.json").control_law.Q[0, 0] == 10
    assert dd.load(results / "design.1.json").control_law.Q[0, 0] == 100
    assert not (results / "run.1.csv").exists()

    request = {"names": ["trial.duration"]}
    (about,) = rig.call("gate/describe_parameters", DescribeParameters, **request).descriptors
    assert about.description
    assert about.floating_point_range[0].to_value == 3600
    assert robot.tilt < 0.2
    robot.assert_commands_were_safe()


@pytest.mark.long
def test_a_design_from_a_saved_run_then_a_retune(rig):
    run = cartpole_run(0, seconds=20)[1]
    header = RunHeader(CARTPOLE["inputs"], CARTPOLE["outputs"])
    writer = RunWriter(rig.folder / "old.csv", header, run.dt)
    for k in range(len(run)):
        writer.append(k, 0.0, run.u[k].tolist(), run.y[k].tolist())
    writer.close()
    rig.run({**CARTPOLE, "runs": ["old.csv"]})
    robot = Cartpole(rig).connect()
    rig.until(lambda: robot.samples[-1].candidate, robot.step)
    assert rig.call("ddrep/start").success
    robot.reach("running")
    assert rig.call("ddrep/retune").success
    robot.reach("exciting")
    robot.reach("running")
    assert " ".join(rig.phases[1:]) == "waiting trial running exciting designing trial running"
    assert (rig.folder / "results/design.1.json").exists()


@pytest.mark.long
def test_the_dob_stage_runs_its_own_experiment(rig):
    rig.run(CARTPOLE, "--stage", "dob")
    robot = Cartpole(rig).connect()
    rig.call("ddrep/start")
    robot.reach("running")
    robot.push = 0.4  # under the balancer alone, this moves the cart by 0.4 / 0.9 m
    robot.run(400)
    assert abs(robot.state[0]) < 0.05


@pytest.mark.long
def test_autotune_with_drops_and_jitter(rig):
    rig.run({**CARTPOLE, "excitation": {"amplitude": [0.5], "duration": 30}})
    robot = Cartpole(rig).connect()
    rig.call("ddrep/start")

    def step():
        # The robot is really measured early or late, and its stamp says so.
        jitter = robot.rng.uniform(-0.2, 0.2)
        robot.error = jitter * robot.dt * robot.state[2]
        robot.step(drop=robot.rng.random() < 0.02, jitter=jitter)

    robot.reach("running", step)
    _, values = rig.diagnostics(step)
    assert int(values["drops"]) > 20
    assert float(values["jitter"]) == pytest.approx(0.2 * robot.dt / np.sqrt(3), rel=0.5)
    assert robot.tilt < 0.2


@pytest.mark.parametrize("end", ["bounds", signal.SIGINT, signal.SIGKILL])
def test_what_was_recorded_survives(rig, ddrep, end):
    rig.run(CARTPOLE, "--stage", "collect")
    robot = Cartpole(rig).connect()
    rig.call("ddrep/start")
    robot.reach("exciting")
    robot.run(600)
    logger = rig.pid("logger")
    if end == "bounds":
        robot.error = 1.5
        robot.reach("fallback")
        rig.until(lambda: "cut short" in rig.log)
    else:
        os.kill(logger if end == signal.SIGKILL else rig.pid("run"), end)
        rig.until(lambda: not is_alive(logger))
    if end == signal.SIGKILL:
        robot.reach("fallback", lambda: robot.step(patience=0.1))
    code, out, _ = ddrep("design", rig.folder / "results/run.csv", "-Q", 100, "--out", rig.folder)
    assert code == 0, out
    assert dd.load(rig.folder / "design.json").samples >= 595


def test_two_differential_drives_are_tuned_side_by_side_from_the_shipped_file(rig):
    phases = {}
    for name in ("left", "right"):
        remaps = ["-r", f"/clock:=/{name}/clock", "-r", "diff_drive_controller/odom:=odometry"]
        plant = [
            "-p",
            "plant.model:=diff_drive",
            "-p",
            "plant.speed:=20",
            "-p",
            "use_sim_time:=true",
        ]
        command = [sys.executable, "-m", "ddrep_ros.nodes.main", "plant", "--ros-args"]
        rig.spawn(*command, *plant, *remaps, "-r", f"__ns:=/{name}")
        flags = ["--namespace", name, "--use-sim-time", "--ros-args", "-p", f"output_dir:={name}"]
        rig.run(ROOT / "config/diff_drive.yaml", *flags, *remaps)
        phases[name] = rig.listen(String, f"{name}/ddrep/phase", LATCHED)
        rig.until(lambda name=name: phases[name])
    for name in phases:
        assert rig.call(f"{name}/ddrep/start").success
    rig.until(lambda: all(seen[-1].data in ("running", "fallback") for seen in phases.values()))
    for name, wanted in (("left", [0.3, -1.0]), ("right", [-0.2, 0.5])):
        assert phases[name][-1].data == "running", rig.log
        rig.publish(f"{name}/ddrep/reference", Float64MultiArray(data=wanted))
        speeds = rig.listen(Odometry, f"{name}/odometry")

        def error(speeds=speeds, wanted=wanted):
            recent = [(m.twist.twist.linear.x, m.twist.twist.angular.z) for m in speeds[-20:]]
            return np.abs(np.subtract(recent, wanted)).max() if len(recent) == 20 else np.inf

        rig.until(lambda error=error: error() < 0.02)


PAPER_S = ("pendulum", "submarine", "mass_spring_damper")


@pytest.mark.parametrize(
    "plant", ["cartpole", *(pytest.param(p, marks=pytest.mark.long) for p in PAPER_S)]
)
def test_demo(rig, plant):
    words = [] if plant == "cartpole" else [plant]
    process = rig.spawn(sys.executable, "-m", "ddrep_ros", "demo", *words)
    rig.until(lambda: "Before:" in rig.log or process.poll() is not None)
    nodes = children(children(process.pid)[0])
    assert process.wait(2 * PATIENCE) == 0, rig.log
    assert not any(map(is_alive, nodes))
    before, after = map(float, re.search(r"(\S+) before, (\S+) after", rig.log).groups())
    assert after < before / (1.2 if plant == "pendulum" else 2)  # its baseline has four sensors
    assert (rig.folder / "results" / plant / "report.html").exists()
    if plant == "mass_spring_damper":
        estimate = float(re.search(r"push of 0.5 as (\S+)\.", rig.log)[1])
        assert estimate == pytest.approx(0.5, abs=0.15)


@pytest.mark.long
def test_the_arm_demo_follows_far_better_than_its_starter(rig):
    before, after = arm_demo(rig, "arm")
    assert after < before / 50
    assert "no longer matches" not in rig.log
    assert "On the robot: it passed" in (rig.folder / "results/arm/report.html").read_text()
