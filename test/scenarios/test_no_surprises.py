"""What real drives and their users do: the robot never moves unasked."""

import math

import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks import free_robot
from ddrep_ros.gate import events
from ddrep_ros.motion.waypoints import Point
from support.bodies import STARTER, tuned, untuned
from support.designs import design_text
from support.gate import wrapped
from support.scenario import Scenario


def held_lever(**parameters):
    """Under its starter. An encoder that reads exactly 0 would be taken for a dead one."""
    robot = untuned("lever", stage="collect", **STARTER, **parameters)
    robot.reading = lambda y: y + 1e-4
    return robot


def test_a_servo_is_sent_nothing_before_the_start_and_is_then_tuned_where_it_stands():
    robot = untuned("servo", input_rate=0.5, **{"excitation.duration": 10})
    robot.watch(3)
    assert "Nothing is sent until then" in robot.health.message
    assert "where it stands" in robot.health.message
    assert not robot.sent
    robot.started()
    assert np.abs(np.subtract(robot.path, 1.2)).max() < 0.2
    assert np.abs(np.diff([1.2, *robot.sent])).max() <= 0.5 * robot.dt + 1e-9


@pytest.mark.parametrize("event", ["stop", "gap", "interrupt"])
def test_a_servo_stays_where_it_is(event):
    robot = tuned("servo")
    robot.go_to(2.0)
    robot.watch(10)
    if event == "gap":
        robot.watch(1, measured=False)
    else:
        robot.handle(events.Stop(is_final=event == "interrupt"))
    robot.watch(1, measured=event == "stop")
    assert (robot.phase, robot.path[-100:]) == ("fallback", pytest.approx([2.0] * 100, abs=0.01))


def test_a_slowed_servo_keeps_its_set_point_near_and_does_not_pass_its_goal():
    robot = tuned("servo", 1.0)
    robot.top_speed = 0.3
    robot.follow(Point(1.6, [1.9], [0.0]))
    leads = [robot.u[0] - robot.run(1)[0] for _ in range(75)]
    robot.top_speed = math.inf
    path = robot.watch(3)
    assert max(leads) < 0.2
    assert path.max() < 1.9 + 0.03
    assert np.diff(path).max() / robot.dt < 2


def test_a_servo_that_is_jogged_in_fallback_stays_where_it_was_left():
    robot = tuned("servo")
    robot.stop()
    robot.jog(1.0)
    assert robot.watch(1) == pytest.approx(2.2, abs=0.01)


def test_a_lever_that_another_controller_has_moved_is_not_snapped_back():
    robot = held_lever(safe_input=3)
    robot.watch(1)
    robot.jog(0.3)
    assert robot.watch(2) == pytest.approx(0.3, abs=0.02)


def test_the_holding_effort_stays_at_an_interrupt():
    robot = held_lever()
    assert robot.watch(9)[-1] == pytest.approx(-0.196, abs=0.005)  # 15 y + 3 cos y = 0
    robot.handle(events.Stop(is_final=True))
    assert robot.u == pytest.approx(3 * np.cos(robot.y), abs=0.1)


def test_a_set_point_in_fallback_is_refused():
    robot = tuned("servo")
    robot.stop()
    with pytest.raises(dd.DdrepError, match="No design is running"):
        robot.go_to(2.0)
    assert robot.started().watch(3) == pytest.approx(1.2, abs=0.01)


def test_an_empty_trajectory_brakes_from_where_the_plan_is():
    robot = tuned("servo", input_rate=0.4)
    robot.follow(Point(0.5, [2.6], [0.0]))
    stopped_at = robot.watch(1)[-1]
    robot.follow(names=[])
    assert 1.3 < stopped_at < robot.watch(3).max() < stopped_at + 0.1
    assert robot.phase == "running"


def test_a_stop_in_the_first_sample_of_a_new_design_is_no_jump():
    robot = tuned("servo")
    robot.go_to(2.0)
    robot.watch(4)
    robot.offer(design_text("servo", 0.2))
    robot.reach("trial").stop()
    assert robot.watch(1) == pytest.approx(2.0, abs=0.01)


@pytest.mark.parametrize("declared", [False, True])
def test_a_reading_that_wraps_is_followed_the_short_way(declared):
    limits = {"input_min": -7, "input_max": 7, "output_min": -7, "output_max": 7}
    robot = tuned("servo", phase="waiting", continuous=["joint"] * declared, **limits)
    robot.body.y, robot.u, robot.reading = np.array([3.02]), np.array([3.02]), wrapped
    robot.started().follow(Point(1, [3.26 - 2 * math.pi * declared], [0.0]))
    path = robot.watch(4)
    assert 3.01 < path.min() < path.max() < 3.27
    assert path[-1] == pytest.approx(3.26, abs=0.005)


def test_no_command_comes_of_a_reading_that_was_never_alive():
    robot = tuned("servo", phase="waiting", input_min=-1, output_min=-1)
    robot.reading = np.zeros_like
    robot.watch(1)
    assert "exactly 0" in robot.start()
    robot.watch(2)
    assert not robot.sent
    robot.reading = np.asarray
    assert np.array(robot.reach("running").path) == pytest.approx(1.2, abs=0.05)


def test_a_leftover_publisher_of_zeros_ends_in_a_hold_where_the_joint_is():
    robot = tuned("servo", input_min=-1, output_min=-1)
    for robot.reading in [np.zeros_like, np.asarray, np.asarray] * 50:
        assert robot.run(1) == pytest.approx(1.2, abs=0.01)
    assert robot.phase == "fallback"
    with pytest.raises(dd.DdrepError, match="other publisher"):
        robot.start()


def test_commands_are_paired_by_the_controller_s_names_or_refused():
    def servos(*measured):
        body = free_robot.Servo()
        body.y, body.step = np.array([1.1, 0.3]), lambda u: None
        parameters = {"inputs": [f"position_controller/commands:data[{i}]" for i in (0, 1)]}
        parameters |= {"outputs": [f"joint_states:position[{joint}]" for joint in measured]}
        parameters |= {"input_min": -2, "input_max": 2, "stage": "collect"}
        return Scenario(body, parameters, {"position_controller/commands": ["a", "b"]})

    assert servos("b", "a").started("exciting").sent[0].tolist() == [0.3, 1.1]
    with pytest.raises(dd.DdrepError, match="no output shows where b stands"):
        servos("a", "l")


def test_a_start_is_refused_at_a_latency_that_the_starter_cannot_bear():
    robot = held_lever(safe_input=3)
    robot.age = 0.1
    robot.watch(2)
    assert "less latency: it is 100 ms" in robot.start()
    robot.watch(2)
    assert robot.phase == "waiting"


def test_a_swinging_starter_backs_off():
    robot = held_lever(safe_input=3)
    robot.watch(2)
    robot.delay, robot.body.speed[:] = 8, 1.0
    path = robot.watch(12)
    assert np.abs(path).max() < 1.2
    assert np.ptp(path[-100:]) < 0.1
    assert "soften the starter" in robot.start()


def test_a_point_that_is_due_at_once_is_approached_no_faster_than_a_set_point():
    robot = tuned("servo", 1.0)
    robot.go_to(2.0)
    usual = np.abs(np.diff(robot.watch(5))).max()
    robot.follow(Point(0.02, [0.4], [0.0]))
    path = robot.watch(12)
    assert np.abs(np.diff(path)).max() < 1.1 * usual
    assert path[-1] == pytest.approx(0.4, abs=0.005)


def test_a_single_trajectory_whose_last_point_has_a_velocity_does_not_coast():
    robot = tuned("servo", 1.0)
    robot.follow(Point(2, [2.0], [0.7]))
    assert robot.watch(3).max() == pytest.approx(2.0, abs=0.01)


def test_a_position_is_tuned_and_driven_within_the_default_acceleration():
    robot = untuned("servo", **{"excitation.duration": 10}).started()
    robot.go_to(1.3)  # at the pace of an experiment in place
    path = robot.watch(8)
    assert np.abs(np.diff(robot.sent, 2)).max() / robot.dt**2 < 7.5 + 1e-6
    assert (path.max(), path[-1]) == pytest.approx((1.3, 1.3), abs=0.002)


@pytest.mark.parametrize(("parameter", "own"), [(0.5, 0.0), (0.0, 0.5)], ids=["file", "cmd_vel"])
def test_a_base_stops_when_its_stream_ends(parameter, own):
    robot = tuned("base", reference_timeout=parameter)
    for _ in range(100):
        robot.handle(events.SetPoint([0.3, -0.5], own))
        robot.watch(0.06)
    assert robot.y == pytest.approx([0.3, -0.5], abs=0.02)
    assert np.abs(robot.watch(4)[-25:]).max() < 0.02
    assert robot.phase == "running"


def test_a_new_start_forgets_the_old_reference():
    robot = tuned("base")
    robot.go_to(0.3, 0.0)
    robot.watch(5)
    robot.stop()
    robot.watch(2)
    assert len({round(u[0], 2) for u in robot.sent[-round(2 / robot.dt) :]}) > 4  # it ramps down
    stopped = len(robot.path)
    robot.started().watch(1)
    assert abs(np.sum(robot.path[stopped:], axis=0)[0] * robot.dt) < 0.02


def test_a_speed_that_is_not_named_as_one_times_out_to_zero():
    channels = {"inputs": "motor:data[0]", "outputs": "encoder:point.x", "reference": 0}
    limits = {"input_min": -3, "output_min": -3, "reference_timeout": 3}
    robot = tuned("servo", phase="waiting", **channels, **limits)
    robot.body.y, robot.u = np.zeros(1), np.zeros(1)
    robot.started().go_to(1.0)
    path = robot.watch(7)
    assert (path.max(), path[-1]) == pytest.approx((1.0, 0.0), abs=0.02)
