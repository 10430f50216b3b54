"""Trajectories by joint_trajectory_controller's rules, and the goals of its action."""

import numpy as np
import pytest
from scipy.interpolate import BPoly

from ddrep_ros import DdrepError
from ddrep_ros.live import phases
from ddrep_ros.live.reference import goal as codes
from ddrep_ros.live.reference.goal import Goal, tolerances
from ddrep_ros.live.reference.motion import Motion, Point, Trajectory, checked
from support.gate import DT, START, running


@pytest.mark.parametrize("fields", [1, 2, 3])
def test_interpolation_is_linear_cubic_or_quintic_by_the_fields(rng, fields):
    times, values = [0.0, 0.4, 1.5, 2.0], rng.standard_normal((4, fields, 2))
    values[-1, 1:] = 0
    motion = Motion.through([Point(t, *v) for t, v in zip(times, values, strict=True)], 0.01)
    expected, grid = BPoly.from_derivatives(times, values), np.linspace(0, 1.99, 50)
    for n in range(3):
        assert motion.at(grid, n) == pytest.approx(expected(grid, n), abs=1e-9)
    assert motion.at(np.array([9.0]))[0].tolist() == values[-1, 0].tolist()


def test_names_come_in_any_order_and_a_stamp_shifts_the_times():
    points = [Point(0.1, [1, 2]), Point(1.0, [3, 4], [5, 6])]
    (point,) = checked(Trajectory(["b", "a"], points, -0.5), ["a", "b"])
    assert (point.time, [*point.positions], [*point.velocities]) == (0.5, [4, 3], [6, 5])


@pytest.mark.parametrize(
    ("trajectory", "reason"),
    [
        (Trajectory([], [Point(1, [0])]), "Name each of"),
        (Trajectory(["y", "y"], [Point(1, [0, 0])]), "Name each of"),
        (Trajectory(["y"], []), "0 points"),
        (Trajectory(["y"], [Point(1, [0]), Point(1, [1])]), "not later"),
        (Trajectory(["y"], [Point(1, [0], [1, 2])]), "wrong length"),
        (Trajectory(["y"], [Point(1, [], [1])]), "wrong length"),
        (Trajectory(["y"], [Point(1, [np.nan])]), "not finite"),
        (Trajectory(["y"], [Point(1, [0])], -2.0), "already past"),
        (Trajectory(["y"], [Point(1, [0]), Point(2, [3.5])]), "outside"),
    ],
)
def test_a_bad_trajectory_is_refused_with_the_reason(trajectory, reason):
    with pytest.raises(DdrepError, match=reason):
        running().loop.aim.prepare(trajectory)


def send(gate, *points, **goal):
    """Gives the list that will hold the goal's result."""
    results, aim = [], gate.loop.aim
    path, end = (tolerances([("y", goal.get(key, 0), 0, 0)], ["y"]) for key in ("path", "end"))
    goal = Goal(
        ["y"], path, end, goal.get("grace", 0), lambda *_: None, lambda *r: results.append(r)
    )
    aim.follow(aim.prepare(Trajectory(["y"], points)), goal)
    return results, goal


def test_a_stream_of_single_points_is_followed_through_jitter_and_ends_at_its_last(rng):
    gate, errors = running(), []
    for k in range(200):
        t = k * DT + 2 * DT
        point = Point(2 * DT, [START + 0.5 * (1 - np.cos(2 * t))], [np.sin(2 * t)])
        gate.loop.aim.follow(
            gate.loop.aim.prepare(Trajectory(["y"], [point]), rng.uniform(0, DT / 2))
        )
        gate.run(1)
        errors.append(gate.y - START - 0.5 * (1 - np.cos(2 * (t - 1.25 * DT))))
    assert np.abs(errors).max() < 0.01
    gate.run(100)
    assert gate.y == pytest.approx(point.positions[0], abs=0.005)


def test_a_goal_succeeds_or_is_replaced():
    gate = running()
    first, _ = send(gate, Point(1, [1.5], [0]))
    gate.run(20)
    second, _ = send(gate, Point(1, [-0.5], [0]), path=0.02, end=0.01)
    gate.run(45)
    assert ([code for code, _ in first], second) == ([codes.INVALID_GOAL], [])
    gate.run(40)
    assert [code for code, _ in second] == [codes.SUCCESSFUL]


@pytest.mark.parametrize(
    ("goal", "code"),
    [
        ({"path": 0.1}, codes.PATH_TOLERANCE_VIOLATED),
        ({"end": 0.1, "grace": 1}, codes.GOAL_TOLERANCE_VIOLATED),
    ],
)
def test_a_goal_beyond_the_inputs_breaks_a_tolerance_and_the_robot_then_holds(goal, code):
    gate = running()
    results, _ = send(gate, Point(1, [2.8], [0]), **goal)
    gate.run(200)
    assert [found for found, _ in results] == [code]
    assert (gate.phase, gate.y) == ("running", pytest.approx(2, abs=0.1))


def test_cancelling_brakes_and_a_stop_aborts():
    gate = running()
    results, goal = send(gate, Point(2, [START + 1], [0]))
    gate.run(50)
    gate.loop.aim.cancel(goal)
    gate.run(100)
    assert (len(results), gate.y) == (1, pytest.approx(START + 0.5 + 0.75 * 0.25 / 2, abs=0.03))
    results, _ = send(gate, Point(2, [0.0]))
    gate.loop.handle(phases.Stop())
    assert results[0][0] == codes.INVALID_GOAL
    with pytest.raises(DdrepError, match="No design is running"):
        send(gate, Point(2, [0.0]))
