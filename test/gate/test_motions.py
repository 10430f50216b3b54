"""Trajectories by joint_trajectory_controller's rules, and the goals of its action."""

import numpy as np
import pytest
from scipy.interpolate import BPoly

from ddrep_ros import DdrepError
from ddrep_ros.gate import events
from ddrep_ros.gate.reference import goal as codes
from ddrep_ros.gate.reference.goal import TOLERANCE, Goal, Result, tolerances
from ddrep_ros.motion.spline import Spline
from ddrep_ros.motion.waypoints import Point, Waypoints, checked
from support.gate import DT, START, running


@pytest.mark.parametrize("fields", [1, 2, 3])
def test_interpolation_is_linear_cubic_or_quintic_by_the_fields(rng, fields):
    times, values = [0.0, 0.4, 1.5, 2.0], rng.standard_normal((4, fields, 2))
    values[-1, 1:] = 0
    motion = Spline.through([Point(t, *v) for t, v in zip(times, values, strict=True)], 0.01)
    expected, grid = BPoly.from_derivatives(times, values), np.linspace(0, 1.99, 50)
    for n in range(3):
        assert motion.at(grid, n) == pytest.approx(expected(grid, n), abs=1e-9)
    assert motion.at(np.array([9.0]))[0].tolist() == values[-1, 0].tolist()


def test_names_come_in_any_order_and_a_stamp_shifts_the_times():
    points = [Point(0.1, [1, 2]), Point(1.0, [3, 4], [5, 6])]
    (point,) = checked(Waypoints.of(["b", "a"], points, 99.5), ["a", "b"], 100.0)
    assert (point.time, [*point.positions], [*point.velocities]) == (0.5, [4, 3], [6, 5])


@pytest.mark.parametrize(
    ("trajectory", "reason"),
    [
        ((["z"], [Point(1, [0])]), "Name each of"),
        ((["y", "y"], [Point(1, [0, 0])]), "Name each of"),
        ((["y"], [Point(1, [0], [1e60])]), "huge"),
        ((["y"], [Point(1, [0]), Point(1, [1])]), "not later"),
        ((["y"], [Point(1, [0], [1, 2])]), "wrong length"),
        ((["y"], [Point(1, [], [1])]), "wrong length"),
        ((["y"], [Point(1, [np.nan])]), "not finite"),
        ((["y"], [Point(1, [0])], 1.0), "already past"),
        ((["y"], [Point(1, [0]), Point(2, [3.5])]), "outside"),
    ],
)
def test_a_bad_trajectory_is_refused_with_the_reason(trajectory, reason):
    with pytest.raises(DdrepError, match=reason):
        running("effort").follow(*trajectory[1], names=trajectory[0], stamp=sum(trajectory[2:]))


def send(gate, *points, path=0, end=0, grace=0):
    given = [tolerances([("joint", path, 0, 0)], ["joint"])]
    given.append(tolerances([("joint", end, 0, 0)], ["joint"], TOLERANCE))
    goal = Goal(["joint"], *given, grace)
    gate.follow(*points, goal=goal)
    return goal


def results(gate, goal):
    return [result.code for result in gate.found(Result) if result.goal is goal]


def test_a_stream_of_single_points_is_followed_through_jitter_and_ends_at_its_last(rng):
    gate, errors = running(), []
    for k in range(200):
        t, jitter = k * DT + 2 * DT, rng.uniform(0, DT / 2)
        point = Point(2 * DT, [START + 0.5 * (1 - np.cos(2 * t))], [np.sin(2 * t)])
        gate.now += jitter
        gate.follow(point)
        gate.now -= jitter
        gate.run(1)
        errors.append(gate.y - START - 0.5 * (1 - np.cos(2 * (t - 1.25 * DT))))
    assert np.abs(errors).max() < 0.01
    gate.run(100)
    assert gate.y == pytest.approx(point.positions[0], abs=0.005)


def test_a_goal_succeeds_or_is_replaced():
    gate = running()
    first = send(gate, Point(1, [1.5], [0]))
    gate.run(20)
    second = send(gate, Point(1, [-0.5], [0]), path=0.02, end=0.01)
    gate.run(45)
    assert (results(gate, first), results(gate, second)) == ([codes.INVALID_GOAL], [])
    gate.run(40)
    assert results(gate, second) == [codes.SUCCESSFUL]


@pytest.mark.parametrize(
    ("tolerance", "code"),
    [
        ({"path": 0.1}, codes.PATH_TOLERANCE_VIOLATED),
        ({"end": 0.1, "grace": 1}, codes.GOAL_TOLERANCE_VIOLATED),
        ({}, codes.GOAL_TOLERANCE_VIOLATED),
        ({"end": -1}, codes.SUCCESSFUL),
    ],
)
def test_a_goal_beyond_the_inputs_breaks_a_tolerance_and_the_robot_then_holds(tolerance, code):
    gate = running()
    goal = send(gate, Point(1, [2.8], [0]), **tolerance)
    gate.run(200)
    assert results(gate, goal) == [code]
    assert (gate.phase, gate.y) == ("running", pytest.approx(2, abs=0.1))


def test_a_goal_without_tolerances_fails_if_the_joint_is_blocked_short_of_it():
    gate = running()
    goal = send(gate, Point(1, [1.0], [0]))
    while gate.y < 0.93:
        gate.run(1)
    gate.top_speed = 0.0
    gate.run(200)
    assert results(gate, goal) in ([codes.GOAL_TOLERANCE_VIOLATED], [codes.INVALID_GOAL])


def test_a_goal_whose_last_point_has_a_velocity_ends_at_that_point():
    gate = running()
    goal = send(gate, Point(1, [1.0], [0.7]), end=0.01)
    assert gate.run(100).max() < 1.01
    assert results(gate, goal) == [codes.SUCCESSFUL]


def test_cancelling_brakes_and_a_stop_aborts():
    gate = running()
    goal = send(gate, Point(2, [START + 1], [0]))
    gate.run(50)
    gate.handle(events.Cancel(goal))
    gate.run(100)
    assert len(results(gate, goal)) == 1
    assert gate.y == pytest.approx(START + 0.5 + 0.75 * 0.25 / 2, abs=0.03)
    goal = send(gate, Point(2, [0.0]))
    gate.handle(events.Stop())
    assert results(gate, goal) == [codes.INVALID_GOAL]
    with pytest.raises(DdrepError, match="No design is running"):
        send(gate, Point(2, [0.0]))


def test_a_motion_that_the_limits_hold_back_is_cancelled_from_where_the_plan_is():
    gate = running(input_rate=0.4)
    goal = send(gate, Point(0.5, [1.8], [0]))
    gate.run(50)
    cancelled_at = gate.y
    gate.handle(events.Cancel(goal))
    assert cancelled_at < 1.1
    assert gate.run(200).max() < cancelled_at + 0.1
