"""What real drives and their users do, through the public topics: the robot never moves unasked."""

import math
import os
import signal

import numpy as np
import pytest
from geometry_msgs.msg import PointStamped, Twist, TwistStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from trajectory_msgs.msg import JointTrajectory

from ddrep_ros.nodes.base import LATCHED
from support.designs import design_text
from support.drive import STARTER, Drive, controller_node
from support.free import FreeRobot, joint_trajectory
from support.rig import is_alive
from support.robots import stamp


@pytest.mark.parametrize("fault", ["repeated stamp", "stepped clock", "no clock"])
def test_when_no_sample_can_be_made_the_gate_falls_back_and_a_stop_writes_at_once(rig, fault):
    robot, second = Drive(rig, "servo"), rig.node.create_publisher(JointState, "load", 10)
    measure, skew = robot.measure, [0.0]

    def measure_both(time):
        measure(time)
        message = JointState(name=["load"], position=[robot.y])
        message.header.stamp = stamp(time + skew[0])
        second.publish(message)

    robot.measure = measure_both
    if fault == "no clock":
        robot.clock = rig.node.create_publisher(Clock, "elsewhere", 1)
    outputs = ["joint_states:position[joint]", "load:position[load]"]
    robot.launch("exciting", stage="collect", outputs=outputs, output_min=0, output_max=3)
    frozen = robot.time
    skew[0] = -0.05 * (fault == "stepped clock")
    if fault != "stepped clock":
        robot.measure = lambda _: fault == "no clock" or measure_both(frozen)
    for _ in range(100):
        robot.step(patience=0.02)
        if rig.phase == "fallback":
            break
    assert rig.within(10, lambda: rig.phase == "fallback")
    assert "stale" in rig.log
    rig.within(0.2, lambda: False)  # with time at a stand, the stop alone causes a command
    sent = len(robot.commands)
    robot.stop()
    rig.until(lambda: len(robot.commands) > sent)


def test_a_slowed_servo_keeps_its_set_point_near_and_does_not_pass_its_goal(rig):
    robot = Drive(rig, "servo").launch(stiffness=1.0)
    robot.top_speed = 0.3
    robot.send("ddrep/joint_trajectory", joint_trajectory(["joint"], [1.6], [[1.9]], [[0.0]]))
    leads = [(robot.step(), robot.u[0] - robot.y)[1] for _ in range(75)]
    robot.top_speed = math.inf
    path = robot.watch(3)
    assert max(leads) < 0.2
    assert path.max() < 1.9 + 0.03
    assert np.diff(path).max() / robot.dt < 2


def test_a_servo_that_is_jogged_in_fallback_stays_where_it_was_left(rig):
    robot = Drive(rig, "servo").launch()
    robot.stop()
    robot.jog(1.0)
    assert robot.watch(1) == pytest.approx(2.2, abs=0.01)


def test_a_lever_that_another_controller_has_moved_is_not_snapped_back(rig):
    robot = Drive(rig, "lever").launch("waiting", stage="collect", safe_input=3, **STARTER)
    robot.jog(0.3)
    assert robot.watch(2) == pytest.approx(0.3, abs=0.02)


def test_the_holding_effort_stays_at_an_interrupt(rig):
    robot = Drive(rig, "lever").launch("waiting", stage="collect", **STARTER)
    path, gate = robot.watch(8), rig.pid("gate")
    os.kill(gate, signal.SIGINT)
    rig.until(lambda: not is_alive(gate))
    rig.within(0.2, lambda: False)
    assert path[-1] == pytest.approx(-0.196, abs=0.005)  # 15 y + 3 cos y = 0: it has sagged once
    assert robot.u[0] == pytest.approx(3 * np.cos(robot.y), abs=0.1)


def test_a_set_point_in_fallback_is_refused(rig):
    robot = Drive(rig, "servo").launch()
    robot.stop()
    robot.go_to(2.0)
    robot.start()
    assert robot.watch(3) == pytest.approx(1.2, abs=0.01)
    assert "No design is running" in rig.log


def test_an_empty_trajectory_brakes_from_where_the_plan_is_and_a_huge_one_is_refused(rig):
    robot = Drive(rig, "servo").launch(input_rate=0.4)
    robot.send("ddrep/joint_trajectory", joint_trajectory(["joint"], [1], [[1.3]], [[1e60]]))
    robot.send("ddrep/joint_trajectory", joint_trajectory(["joint"], [0.5], [[2.6]], [[0.0]]))
    stopped_at = robot.watch(1)[-1]
    robot.send("ddrep/joint_trajectory", JointTrajectory())
    assert 1.3 < stopped_at < robot.watch(3).max() < stopped_at + 0.1
    assert (rig.phase, "is huge" in rig.log) == ("running", True)


def test_a_stop_in_the_first_sample_of_a_new_design_is_no_jump(rig):
    robot = Drive(rig, "servo").launch()
    robot.go_to(2.0)
    robot.watch(4)
    first = robot.samples[-1].driver
    rig.publish("ddrep/design", String(data=design_text("servo", 0.2)), LATCHED)
    rig.until(lambda: robot.samples[-1].driver != first, robot.step)
    robot.stop()
    assert robot.watch(1) == pytest.approx(2.0, abs=0.01)


@pytest.mark.parametrize("declared", [False, True])
def test_a_reading_that_wraps_is_followed_the_short_way(rig, declared):
    robot = Drive(rig, "servo")
    robot.body.y, robot.u = np.array([3.02]), [3.02]
    robot.reading = lambda y: math.remainder(y, 2 * math.pi)
    limits = {"input_min": -7, "input_max": 7, "output_min": -7, "output_max": 7}
    robot.launch(**limits, **({"continuous": "joint"} if declared else {}))
    goal = 3.26 - 2 * math.pi * declared
    robot.send("ddrep/joint_trajectory", joint_trajectory(["joint"], [1], [[goal]], [[0.0]]))
    path = robot.watch(4)
    assert 3.01 < path.min() < path.max() < 3.27
    assert path[-1] == pytest.approx(3.26, abs=0.005)


def test_no_command_comes_of_a_reading_that_was_never_alive(rig):
    robot = Drive(rig, "servo")
    robot.reading = lambda y: 0.0
    robot.launch("waiting", input_min=-1, output_min=-1)
    assert "exactly 0" in rig.call("ddrep/start").message
    robot.run(100)
    assert not robot.commands
    robot.reading = float
    robot.reach("running")
    assert robot.path == pytest.approx([1.2] * len(robot.path), abs=0.05)


def test_a_leftover_publisher_of_zeros_ends_in_a_hold_where_the_joint_is(rig):
    robot = Drive(rig, "servo").launch(input_min=-1, output_min=-1)
    for k in range(150):
        robot.reading = float if k % 3 else lambda y: 0.0
        robot.step(patience=0.02)
    assert robot.path[-150:] == pytest.approx([1.2] * 150, abs=0.01)
    assert rig.phase == "fallback"
    assert "other publisher" in rig.call("ddrep/start").message


@pytest.mark.parametrize("outputs", ["ba", "al"])
def test_commands_are_paired_by_the_controller_s_names_or_refused(rig, outputs):
    controller = controller_node(rig, "position_controller", joints=["a", "b"])
    commands, angles = [], {"a": 0.3, "b": 1.1, "l": 0.7}
    controller.create_subscription(Float64MultiArray, "~/commands", commands.append, 10)
    states = rig.node.create_publisher(JointState, "joint_states", 10)
    rig.node.create_timer(
        0.02, lambda: states.publish(JointState(name=[*angles], position=[*angles.values()]))
    )
    config = {"inputs": [f"position_controller/commands:data[{i}]" for i in range(2)]}
    config |= {"outputs": [f"joint_states:position[{joint}]" for joint in outputs]}
    process = rig.run(
        config | {"input_min": -2, "input_max": 2, "autostart": True}, "--stage", "collect"
    )
    rig.until(lambda: commands or process.poll() is not None)
    if outputs == "ba":
        assert [*commands[0].data] == [0.3, 1.1]
    else:
        assert (commands, "no output shows where b stands" in rig.log) == ([], True)


def test_a_start_is_refused_at_a_latency_that_the_starter_cannot_bear(rig):
    robot = Drive(rig, "lever")
    robot.age = 0.1
    robot.launch("waiting", stage="collect", safe_input=3, **STARTER)
    robot.watch(1.5)  # while it connected, its clock did not wait for the gate
    assert "less latency: it is 100 ms" in rig.call("ddrep/start").message
    robot.watch(2)
    assert rig.phase == "waiting"


def test_a_swinging_starter_backs_off(rig):
    robot = Drive(rig, "lever").launch("waiting", stage="collect", safe_input=3, **STARTER)
    robot.watch(1.5)  # until the latency of connecting is forgotten
    robot.delay, robot.body.speed[:] = 8, 1.0
    path = robot.watch(12)
    assert np.abs(path).max() < 1.2
    assert np.ptp(path[-100:]) < 0.1
    assert "soften the starter" in rig.call("ddrep/start").message


def test_a_point_that_is_due_at_once_is_approached_no_faster_than_a_set_point(rig):
    robot = Drive(rig, "servo").launch(stiffness=1.0)
    robot.go_to(2.0)
    usual = np.abs(np.diff(robot.watch(5))).max()
    robot.send("ddrep/joint_trajectory", joint_trajectory(["joint"], [0.02], [[0.4]], [[0.0]]))
    path = robot.watch(12)
    assert np.abs(np.diff(path)).max() < 1.1 * usual
    assert path[-1] == pytest.approx(0.4, abs=0.005)


def test_a_single_trajectory_whose_last_point_has_a_velocity_does_not_coast(rig):
    robot = Drive(rig, "servo").launch(stiffness=1.0)
    robot.send("ddrep/joint_trajectory", joint_trajectory(["joint"], [2], [[2.0]], [[0.7]]))
    assert robot.watch(3).max() == pytest.approx(2.0, abs=0.01)


def test_a_position_is_tuned_and_driven_within_the_default_acceleration(rig):
    robot = Drive(rig, "servo").launch(stage="autotune", **{"excitation.duration": 10})
    robot.go_to(1.3)  # at the pace of an experiment in place
    path = robot.watch(8)
    assert np.abs(np.diff(np.ravel(robot.commands), 2)).max() / robot.dt**2 < 7.5 + 1e-6
    assert (path.max(), path[-1]) == pytest.approx((1.3, 1.3), abs=0.002)


@pytest.mark.long
@pytest.mark.real_time
@pytest.mark.parametrize("kind", [Twist, TwistStamped])
def test_a_base_takes_cmd_vel_and_stops_when_it_ends(rig, kind):
    robot, message = FreeRobot(rig, "base").launch(), kind()
    twist = getattr(message, "twist", message)
    twist.linear.x, twist.angular.z = 0.3, -0.5
    stream = rig.publish("ddrep/cmd_vel", message)
    timer = rig.node.create_timer(0.05, lambda: stream.publish(message))
    rig.until(lambda: np.abs(robot.watch(0.5)[0] - [0.3, -0.5]).max() < 0.02)
    timer.cancel()
    assert np.abs(robot.watch(4)[0][-25:]).max() < 0.02


def test_a_speed_that_is_not_named_as_one_times_out_to_zero(rig):
    robot = Drive(rig, "servo")
    robot.body.y, robot.u, robot.body.topic = np.zeros(1), [0.0], "motor"
    rig.node.create_subscription(Float64MultiArray, "motor", lambda m: robot.command(m.data), 10)
    encoder = rig.node.create_publisher(PointStamped, "encoder", 10)

    def measure(time):
        message = PointStamped()
        message.header.stamp, message.point.x = stamp(time), robot.y
        encoder.publish(message)

    robot.measure = measure
    channels = {"inputs": "motor:data[0]", "outputs": "encoder:point.x", "reference": 0}
    robot.launch(input_min=-3, output_min=-3, reference_timeout=3, **channels)
    robot.go_to(1.0)
    path = robot.watch(7)
    assert (path.max(), path[-1]) == pytest.approx((1.0, 0.0), abs=0.02)
