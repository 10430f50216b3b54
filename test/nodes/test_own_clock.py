"""Robots that run on their own clock, and keep the last command."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Int8

from support.free import FreeRobot, joint_trajectory, parameters
from support.rig import is_alive

pytestmark = [pytest.mark.long, pytest.mark.real_time]
STARTER = {"starter": {"kp": [15.0], "kd": [2.5]}}


def test_a_servo_is_sent_nothing_before_the_start_and_is_then_tuned_where_it_stands(rig):
    robot, commands = (
        FreeRobot(rig, "servo"),
        rig.listen(Float64MultiArray, "position_controller/commands"),
    )
    rig.run(parameters("servo") | {"input_rate": 0.5, "excitation": {"duration": 10}})
    status, _ = rig.diagnostics(where=lambda status, _: "ddrep/start" in status.message)
    assert "Nothing is sent until then" in status.message
    assert "where it stands" in status.message
    robot.watch(1)
    assert not commands
    robot.start()
    assert np.abs(robot.since(0)[1] - 1.2).max() < 0.2
    sent = np.r_[1.2, [message.data[0] for message in commands]]
    assert np.abs(np.diff(sent)).max() <= 0.5 * robot.dt + 1e-9


def test_a_boat_is_tuned_under_its_own_controller_and_then_holds_a_speed(rig, shared):
    robot = FreeRobot(rig, "boat")
    baseline = [f"baseline:data[{i}]" for i in (0, 1)]
    excitation = {"reach": 0.8, "duration": 24}
    rig.run(parameters("boat") | {"baseline": baseline, "excitation": excitation})
    robot.start()
    assert "the inputs' curves" in rig.log
    robot.go_to([1.8, 0.4], 0.05)
    assert robot.watch(3)[0].mean(axis=0) == pytest.approx([1.8, 0.4], abs=0.02)


@pytest.mark.parametrize("event", ["stop", "gap", "interrupt"])
def test_a_servo_stays_where_it_is(rig, event):
    robot = FreeRobot(rig, "servo").launch()
    robot.go_to([2.0])
    mark = robot.mark()
    if event == "stop":
        rig.call("ddrep/stop")
    elif event == "gap":
        robot.fault("gap")
    else:
        os.kill(rig.pid("run"), signal.SIGINT)
        rig.until(lambda: rig.processes[0].poll() is not None)
    rig.until(lambda: rig.phase == "fallback")
    robot.watch(1)
    assert np.abs(robot.since(mark)[1] - 2.0).max() < 0.01


def test_a_new_start_forgets_the_old_reference(rig):
    robot = FreeRobot(rig, "base").launch()
    robot.go_to([0.3, 0.0], 0.02)
    mark = robot.mark()
    rig.call("ddrep/stop")
    rig.until(lambda: not robot.watch(0.1)[1].any())
    assert len({*robot.since(mark)[2][:, 0].round(2)}) > 4  # it ramps down
    robot.watch(0.5)
    mark = robot.mark()
    robot.start()
    robot.watch(1)
    assert abs(robot.since(mark)[1][:, 0].sum() * robot.dt) < 0.02


def test_a_streamed_reference_times_out(rig):
    robot = FreeRobot(rig, "base").launch(reference_timeout=0.5)
    message = Float64MultiArray(data=[0.3, 0.0])
    stream = rig.publish("ddrep/reference", message)
    timer = rig.node.create_timer(0.05, lambda: stream.publish(message))
    rig.until(lambda: robot.watch(1)[0][:, 0].min() > 0.28)
    timer.cancel()
    assert np.abs(robot.watch(4)[0][-25:]).max() < 0.02
    assert rig.phase == "running"


@pytest.mark.parametrize("seconds", [0.06, 0.3])
def test_a_stalled_controller_node_is_bridged(rig, seconds):
    robot = FreeRobot(rig, "lever").launch(**STARTER)
    robot.go_to([0.0])
    mark, late = robot.mark(), int(rig.diagnostics()[1]["late answers"])
    os.kill(rig.pid("controller"), signal.SIGSTOP)
    robot.watch(seconds)
    os.kill(rig.pid("controller"), signal.SIGCONT)
    robot.watch(1)
    _, y, u = robot.since(mark)
    assert np.abs(y).max() < 0.004
    assert np.abs(u - 3).max() < 0.5
    assert rig.phase == "running"
    assert int(rig.diagnostics()[1]["late answers"]) > late


def test_a_stalled_gate_blames_neither_the_sensor_nor_the_nodes(rig):
    robot = FreeRobot(rig, "servo").launch(timeout=0.5)
    robot.go_to([2.0])
    mark = robot.mark()
    os.kill(rig.pid("gate"), signal.SIGSTOP)
    robot.watch(1.2)
    os.kill(rig.pid("gate"), signal.SIGCONT)
    robot.watch(1)
    assert rig.phase == "running", rig.log
    assert np.abs(robot.since(mark)[1] - 2.0).max() < 0.01


def test_a_busy_computer_goes_on_holding(rig):
    robot = FreeRobot(rig, "lever").launch(**STARTER)
    robot.go_to([0.0])
    spin = ["timeout", "30", sys.executable, "-c", "while True: pass"]
    loops = [subprocess.Popen(spin) for _ in range(8)]
    try:
        y, _ = robot.watch(5)
    finally:
        for loop in loops:
            loop.terminate()
            loop.wait()
    assert rig.phase == "running", rig.log
    assert np.abs(y).max() < 0.01


def test_bursts_are_borne_and_named(rig):
    robot = FreeRobot(rig, "servo").launch()
    robot.fault("bursts")
    status, _ = rig.diagnostics(where=lambda status, _: "bursts of 5" in status.message)
    assert "model" not in status.message
    robot.go_to([2.0], 0.02 * 0.8)
    assert np.abs(robot.watch(2)[0] - 2.0).max() < 0.02 * 0.8
    assert rig.phase == "running"


def test_measurements_that_lag_are_still_answered(rig):
    robot = FreeRobot(rig, "lever")
    rig.run(parameters("lever") | STARTER | {"safe_input": 3.0}, "--stage", "collect")
    rig.until(lambda: rig.phase == "waiting" and rig.call("ddrep/start").success)
    rig.until(lambda: rig.phase == "exciting")
    robot.watch(3)
    robot.fault("lag")
    commands = robot.watch(2)[1][:, 0]
    assert np.count_nonzero(np.diff(commands)) > len(commands) / 4  # half of them are the newest
    assert rig.phase == "exciting"


def test_a_killed_controller_is_restarted_while_the_starter_holds(rig):
    robot = FreeRobot(rig, "lever").launch(**STARTER)
    robot.go_to([0.4])
    mark = robot.mark()
    os.kill(rig.pid("controller"), signal.SIGKILL)
    rig.until(lambda: rig.phase == "fallback")
    assert "controller node is silent" in rig.log
    assert rig.call("ddrep/start").success
    rig.until(lambda: rig.phase == "running")
    assert np.abs(robot.since(mark)[1] - 0.4).max() < 0.02


def test_a_protective_stop_ends_in_fallback_and_nothing_lunges(rig):
    robot = FreeRobot(rig, "lever").launch(**STARTER)
    robot.go_to([0.0])
    robot.fault("off")
    robot.watch(0.1)
    rig.publish("ddrep/reference", Float64MultiArray(data=[0.5]))
    robot.watch(1.5)
    rig.until(lambda: rig.phase == "fallback")
    assert "does not respond" in rig.log
    robot.fault("")
    assert np.abs(robot.watch(2)[0]).max() < 0.05


@pytest.mark.parametrize("namespace", ["", "other"])
def test_a_second_launch_is_refused_and_the_first_runs_on(rig, namespace):
    robot = FreeRobot(rig, "lever").launch(**STARTER)
    robot.go_to([0.2])
    mark, config = robot.mark(), parameters("lever") | {"safe_input": 0}
    config |= {key: [f"/{config[key][0]}"] for key in ("inputs", "outputs")}
    second = rig.run(config, "--stage", "collect", "--namespace", namespace)
    rig.until(lambda: second.poll() is not None)
    assert second.returncode == 2
    assert "Another gate" in rig.log
    assert rig.phase == "running"
    assert robot.since(mark)[2].min() > 2


def test_the_rate_limit_holds_at_start_and_at_shutdown(rig):
    robot, commands = (
        FreeRobot(rig, "servo"),
        rig.listen(Float64MultiArray, "position_controller/commands"),
    )
    robot.launch(safe_input=1.5, input_rate=0.5)
    robot.go_to([1.9])
    gate = rig.pid("gate")
    os.kill(gate, signal.SIGTERM)
    rig.until(lambda: not is_alive(gate) and commands[-1].data[0] == 1.5)
    sent = [message.data[0] for message in commands]
    assert np.abs(np.diff(sent)).max() <= 0.5 * 0.05 + 1e-9
    assert np.abs(np.diff(robot.since(0)[2][:, 0])).max() < 0.2


def test_limits_wider_than_the_type_are_refused(rig):
    rig.listen(Int8, "duty")
    config = {"inputs": "duty:data", "outputs": "speed:data", "input_min": -200, "input_max": 200}
    process = rig.run(config, "--stage", "collect")
    rig.until(lambda: process.poll() is not None)
    assert process.returncode == 2
    assert "duty:data holds -128 to 127" in rig.log


def test_a_trajectory_is_followed_through_a_bad_one_and_the_plan_is_shown(rig):
    robot = FreeRobot(rig, "servo").launch()
    plans = rig.listen(JointState, "ddrep/tracking")
    rig.until(lambda: plans)
    good = joint_trajectory(["joint"], [2.0], [[2.0]], [[0.0]])
    publisher, mark = rig.publish("ddrep/joint_trajectory", good), robot.mark()
    publisher.publish(joint_trajectory(["elbow"], [1.0], [[1.0]]))
    rig.until(lambda: abs(plans[-1].position[0] - 2) < 1e-3 and abs(plans[-1].velocity[0]) < 1e-3)
    assert "Refused a trajectory. Its joints are ['elbow']" in rig.log
    assert plans[-1].name == ["joint"]
    assert max(plan.velocity[0] for plan in plans) == pytest.approx(1.5 * 0.8 / 2, rel=0.05)
    time, y, _ = robot.since(mark)
    stamps = [plan.header.stamp.sec + 1e-9 * plan.header.stamp.nanosec for plan in plans]
    planned = np.interp(time, stamps, [plan.position[0] for plan in plans])
    assert np.sqrt(np.mean((y[:, 0] - planned) ** 2)) < 0.01  # the servo alone would lag by 0.04
