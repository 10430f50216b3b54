"""Assisting through the real gate, on an arm that runs on its own clock."""

import os
import re
import signal

import numpy as np
import pytest

import ddrep_ros as dd
from support.assisted import DT, HOME, JOINTS, swing
from support.demo import arm_demo
from support.first_steps import ddrep, written
from support.free import TIMEOUT, FreeRobot, joint_trajectory
from support.rig import is_alive

pytestmark = pytest.mark.long


def error_along(rig, robot, topic):
    """Of a motion that is stamped to begin in a second."""
    rows, knots = swing(before=0.0), slice(None, None, 5)
    times, speeds = DT * np.arange(len(rows)), np.gradient(rows, DT, axis=0)
    message, mark = joint_trajectory(JOINTS, times[knots], rows[knots], speeds[knots]), robot.mark()
    begins = message.header.stamp.sec = round(robot.since(mark - 1)[0][0]) + 2
    rig.publish(topic, message)
    robot.watch(6.5)
    time, y, _ = robot.since(mark)
    measured = np.column_stack([np.interp(times + begins, time, each) for each in y.T])
    return np.sqrt(np.mean((measured - rows) ** 2))


@pytest.mark.real_time
def test_from_init_to_a_corrected_motion_that_survives_a_kill(rig):
    robot = FreeRobot(rig, "controlled")
    code, out = ddrep(rig, "init")
    assert code == 0, out
    assert (written(rig)["stage"], written(rig)["assist.effort_max"]) == ("assist", [100, 100])
    assert ddrep(rig, "check", "robot.yaml")[0] == 0
    plain = error_along(rig, robot, "arm_controller/joint_trajectory")

    rig.run(
        "robot.yaml", "--ros-args", "-p", f"timeout:={TIMEOUT}", "-p", "excitation.duration:=25"
    )
    rig.diagnostics(where=lambda status, _: "ddrep/start" in status.message)
    robot.start()
    assert re.search(r"On a new motion: \S+ → \S+ mrad", rig.log)
    assert error_along(rig, robot, "ddrep/joint_trajectory") < plain / 2
    _, values = rig.diagnostics(where=lambda _, values: values["error"])
    assert float(values["uncorrected error"]) > 2 * float(values["error"])
    saved = rig.folder / "results/assistant.json"
    rig.until(lambda: dd.load(saved).knowledge.memory.lessons)
    rig.until(lambda: "1 motion(s)" in (rig.folder / "results/report.html").read_text())
    assert rig.set_parameter("gate", "assist.learn", False).successful

    goal = HOME + np.array([0.3, -0.3])
    rig.publish("ddrep/joint_trajectory", joint_trajectory(JOINTS, [3], [goal], [[0, 0]]))
    rig.until(lambda: robot.watch(0.05)[0][-1, 0] > HOME[0] + 0.05)
    pids = [rig.pid("gate"), rig.pid("run")]
    for pid in pids:
        os.kill(pid, signal.SIGKILL)
    rig.until(lambda: not any(map(is_alive, pids)))
    y, feedforward = robot.watch(6)
    assert (y[-1], feedforward[-1].tolist()) == (pytest.approx(goal, abs=0.002), [0, 0])

    seen = len(rig.phases)
    rig.run("robot.yaml", "--design", saved, "--ros-args", "-p", f"timeout:={TIMEOUT}")
    rig.until(lambda: rig.phases[seen:])
    rig._clients.clear()
    robot.start()
    assert rig.phases[seen:] == ["waiting", "trial", "running"]


def test_the_demo_follows_far_better_than_the_arm_s_own_controller(rig):
    before, after = arm_demo(rig, "assist")
    assert after < before / 4
