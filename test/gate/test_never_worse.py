"""The same script goes to the bare controller, and through the gate."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ddrep_ros as dd
from benchmarks.trajectory_arm import ServoArm, TrajectoryArm
from ddrep_ros.gate import events
from ddrep_ros.motion.waypoints import Point
from support.assisted import DT, HOME, JOINTS, distance, pair, trapezoid

FAR = HOME + np.array([1.2, -0.9])
poses = st.tuples(st.floats(-0.2, 1.1), st.floats(0.0, 1.3)).map(np.array)
steps = st.one_of(
    st.tuples(st.sampled_from(["goal", "message", "one joint", "one point"]), poses),
    st.tuples(st.sampled_from(["ahead", "behind", "stream"]), poses),
    st.tuples(st.sampled_from(["cancel", "block", "stall"]), st.none()),
    st.tuples(st.just("slider"), st.sampled_from([0.5, 0.8, 1.0])),
)
scripts = st.lists(st.tuples(steps, st.sampled_from([0.05, 0.3, 1.6])), min_size=1, max_size=5)


def play(robot, script):
    """Gives the results of its goals."""
    goals = []
    for (what, value), seconds in script:
        move = trapezoid(robot.arm.y, value) if isinstance(value, np.ndarray) else []
        robot.arm.is_blocked = what == "block"
        match what:
            case "goal":
                goals.append(robot.ask(move, path=0.3))
            case "message":
                robot.send(move)
            case "one joint":
                goals.append(robot.ask([Point(1.5, value[1:], [0.0])], JOINTS[1:]))
            case "one point":
                robot.send([Point(1.5, value[::-1])], JOINTS[::-1])
            case "ahead" | "behind":
                shift = 0.4 if what == "ahead" else -min(0.2, move[-1].time / 2)
                robot.send(move, stamp=robot.now + shift)
            case "stream":
                start = robot.arm.y
                for k in range(1, 11):
                    robot.send([Point(0.04, start + 0.01 * k * (value - start))])
                    robot.watch(0.02)
            case "cancel" if goals:
                robot.cancel(goals[-1])
            case "slider":
                robot.arm.controller.speed = value
        robot.watch(seconds, measured=what != "stall")
    robot.watch(0.5)
    return [goal.result for goal in goals]


def agree(script, from_desired, has_state):
    gate, bare = pair(ServoArm, trust=0.0, has_state=has_state, from_desired=from_desired)
    gate.handle(events.Freeze(True))
    ours, theirs = play(gate, script), play(bare, script)
    if gate.phase == "fallback":  # a robot that is let go can be flung out of its bounds
        assert np.min(bare.path) < -1.5 or np.max(bare.path) > 2
        return
    assert ours == theirs
    assert np.array(gate.set_points) == pytest.approx(np.array(bare.set_points), abs=1e-9)


def keep_the_path(ends, speed, stamp, from_desired):
    """Moves in turn, each from where the robot then is."""
    found = []
    for robot in pair(ServoArm, from_desired=from_desired):
        found.append([])
        for end in ends:
            start, begun = robot.arm.y, robot.now
            goal = robot.ask(trapezoid(start, end, speed, 8.0), stamp=stamp and robot.now + stamp)
            path = robot.watch(3.0)
            arrived = np.flatnonzero(np.abs(path - end).max(axis=1) > 0.005).max(initial=0)
            found[-1].append([distance(path, start, end + 1e-12), goal.ended - begun, DT * arrived])
    ours, bare = np.array(found)
    # A bare joint that moves alone keeps its line exactly. We may add 0.1 mm, at 0.5 m.
    assert (ours <= bare + np.array([2e-4, 1e-9, 1.5 * DT])).all(), (ours, bare)


alike = scripts, st.booleans(), st.booleans()
moves = st.lists(poses, min_size=1, max_size=3), st.sampled_from([0.8, 2.0, 3.0])
moves += st.sampled_from([0.0, 0.03, 0.4]), st.booleans()


@given(*alike)
def test_with_no_correction_the_set_points_agree(script, from_desired, has_state):
    agree(script, from_desired, has_state)


@given(*moves)
def test_with_one_the_robot_is_no_farther_from_the_path_and_no_later(ends, speed, stamp, desired):
    keep_the_path(ends, speed, stamp, desired)


@pytest.mark.long
@settings(max_examples=700)
@given(*alike)
def test_the_same_on_many_scripts(script, from_desired, has_state):
    agree(script, from_desired, has_state)


@pytest.mark.long
@settings(max_examples=300)
@given(*moves)
def test_the_same_on_many_moves(ends, speed, stamp, desired):
    keep_the_path(ends, speed, stamp, desired)


def test_a1_a16_with_no_notice_the_path_is_corrected_and_with_some_the_lag_too():
    gate, bare = pair(ServoArm)
    ours, theirs = ((robot.ask(trapezoid(HOME, FAR)), robot.watch(2)) for robot in (gate, bare))
    assert distance(ours[1], HOME, FAR) < distance(theirs[1], HOME, FAR) / 5
    assert ours[0].ended == pytest.approx(theirs[0].ended)
    for robot in (gate, bare):
        robot.ask(trapezoid(FAR, HOME), stamp=robot.now + 0.5)
    lags = [robot.watch(2) - bare.set_points[-200:] for robot in (bare, gate)]
    assert np.abs(lags[1]).max() < np.abs(lags[0]).max() / 5


@pytest.mark.parametrize("speed", [1.0, 0.5])
@pytest.mark.parametrize("how", ["cancel", "stop", "empty", "shutdown", "replace"])
def test_a2_a9_a10_an_ended_motion_runs_on_no_farther_than_bare(how, speed):
    ending = {"stop": events.Stop(), "empty": events.Brake(), "shutdown": events.Stop(True)}
    gate, bare = pair(ServoArm)
    found = []
    for robot in (gate, bare):
        goal = robot.ask(trapezoid(HOME, FAR))
        robot.watch(0.2)
        robot.arm.controller.speed = speed
        here = robot.watch(0.4)[-1]
        if how == "replace":
            robot.ask(trapezoid(here, HOME))
        elif robot is gate and how in ending:
            gate.handle(ending[how])
        else:
            robot.cancel(goal)
        path = robot.watch(3)
        found.append([(path - here)[:, 0].max(), np.abs(np.diff(path, 2, axis=0)).max()])
    assert found[0][0] <= 1.1 * max(found[1][0], 1e-3)
    assert found[0][1] <= 1.1 * max(found[1][1], 1e-3)
    assert "Not learned" in gate.log


@pytest.mark.parametrize("from_desired", [False, True])
def test_a4_a_stop_after_a_stall_never_holds_at_an_old_measurement(from_desired):
    gate, _ = pair(ServoArm, from_desired=from_desired)
    gate.send(trapezoid(HOME, FAR, speed=0.8))
    gate.watch(0.4)
    for _ in range(80):
        gate.move()
    here = gate.arm.y
    gate.handle(events.Brake())
    assert np.abs(gate.watch(2) - here).max() < 0.06  # its lag


def test_a5_after_the_clock_steps_back_a_small_move_is_small():
    gate, _ = pair(ServoArm)
    gate.send(trapezoid(HOME, FAR))
    gate.watch(2)
    gate.now, gate.arm = 1.0, ServoArm()
    gate.body = gate.arm
    gate.watch(1)
    goal = gate.ask(trapezoid(HOME, HOME + 0.05))
    assert np.abs(gate.watch(2) - HOME).max() == pytest.approx(0.05, abs=1e-3)
    assert goal.result == 0


@pytest.mark.parametrize("from_desired", [False, True])
@pytest.mark.parametrize("has_state", [True, False])
def test_a6_a_robot_that_is_stopped_while_it_is_held_stays_when_let_go(has_state, from_desired):
    gate, _ = pair(ServoArm, has_state=has_state, from_desired=from_desired)
    gate.send(trapezoid(HOME, FAR))
    here = gate.watch(0.4)[-1]
    gate.arm.is_blocked = True
    gate.watch(2)
    gate.stop()
    gate.watch(0.5)
    gate.arm.is_blocked = False
    assert np.abs(gate.watch(1) - here).max() < 1e-4


def test_a11_a12_a_soft_arm_ends_at_its_goal_and_stays_there_with_no_effort_left():
    gate, bare = pair(TrajectoryArm, integral=0.0)
    end = HOME + np.array([-0.4, -0.3])
    for robot in (gate, bare):
        goal = robot.ask(trapezoid(robot.arm.y, end))
        robot.watch(6)
        assert goal.result == 0
    assert np.abs(bare.arm.y - end).max() > 0.01
    assert np.abs(np.array(gate.path[-450:]) - end).max() < 0.003
    assert not gate.arm.controller.desired.efforts.any()
    gate.stop()
    assert gate.watch(2)[-1] == pytest.approx(end, abs=0.003)


@pytest.mark.parametrize("period", [0.01, 0.08])
def test_a13_a15_a_trajectory_that_is_sent_again_and_again_is_as_bare(period):
    gate, bare = pair(ServoArm)
    for robot in (gate, bare):
        stamp = robot.now
        for _ in range(round(1 / period)):
            robot.send(trapezoid(HOME, FAR), stamp=stamp)
            robot.watch(period)
    assert gate.phase == "running"
    assert np.array(gate.set_points[-85:]) == pytest.approx(np.array(bare.set_points[-85:]))


def test_a_last_velocity_that_is_only_rounding_does_not_cost_the_correction():
    gate, bare = pair(ServoArm)
    *move, last = trapezoid(HOME, FAR)
    found = []
    for robot in (gate, bare):
        robot.send([*move, Point(last.time, FAR, [1e-12, -1e-17])])
        found.append(distance(robot.watch(2), HOME, FAR))
    assert found[0] < found[1] / 5


def test_a14_nothing_moves_long_before_its_stamp():
    gate, _ = pair(ServoArm)
    gate.send(trapezoid(HOME, FAR), stamp=gate.now + 5)
    assert np.abs(gate.watch(4.9) - HOME).max() < 1e-3
    assert gate.watch(2)[-1] == pytest.approx(FAR, abs=1e-3)


@pytest.mark.parametrize("is_moving", [False, True])
def test_a18_what_is_too_fast_is_slowed_along_its_path_and_what_leaves_the_range_is_refused(
    is_moving,
):
    gate, _ = pair(ServoArm)
    if is_moving:
        gate.send([Point(5.0, HOME + 0.01)])
    gate.send(trapezoid(HOME, FAR, speed=12.0, acceleration=200.0))
    gate.watch(2)
    assert np.abs(np.diff(gate.set_points, axis=0)).max() / DT < 1.1 * 3.0
    assert gate.arm.y == pytest.approx(FAR, abs=1e-3)
    assert "too fast for the limits" in gate.log
    gate.send([Point(0.02, HOME)])
    gate.watch(2)
    assert np.abs(np.diff(gate.set_points, axis=0)).max() / DT < 1.1 * 3.0
    with pytest.raises(dd.DdrepError, match=r"shoulder outside \[-1.5, 2\]"):
        gate.send(trapezoid(HOME, [2.1, 0.0]))


def test_s3_an_endless_joint_takes_a_goal_beyond_its_stated_bounds():
    gate, _ = pair(ServoArm, parameters={"continuous": ["elbow"]})
    gate.reading = lambda y: (y + np.pi) % (2 * np.pi) - np.pi
    for start, end in ((HOME, [0.3, 7.0]), ([0.3, 7.0], [0.3, 7.5])):
        gate.send(trapezoid(np.array(start), end, speed=2.5))
        assert gate.watch(4)[-1] == pytest.approx(end, abs=2e-3)
