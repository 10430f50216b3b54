"""The gate while it assists, on an arm that reads trajectories by its controller's rules."""

import re
from importlib.util import find_spec

import numpy as np
import pytest

import ddrep_ros as dd
from ddrep_ros.gate import events
from ddrep_ros.gate.health import health
from ddrep_ros.gate.reference import goal as codes
from ddrep_ros.gate.reference.goal import TOLERANCE, Goal, Result, tolerances
from ddrep_ros.motion.waypoints import Point
from support import leg, require
from support.assisted import DT, HOME, JOINTS, Gate, swing, taught

FAR = HOME + np.array([0.4, -0.4])


def running(**parameters):
    gate = Gate(taught(), **parameters).begin()
    gate.watch(1.5)
    assert gate.phase == "running"
    return gate


def send(gate, end=FAR, seconds=1.5, path=np.inf):
    goal = Goal(JOINTS, tolerances([], JOINTS, path), tolerances([], JOINTS, TOLERANCE), 0.0)
    point = Point(seconds, end, [0, 0], [0, 0])
    gate.follow(point, goal=goal)
    return lambda: [result.code for result in gate.found(Result) if result.goal is goal]


def test_from_the_experiment_through_the_proof_to_a_saved_assistant():
    gate = Gate()
    gate.watch(2)
    assert not gate.found(events.Dispatch)
    gate.begin()
    said = gate.found(events.Said)
    assert [each.phase for each in said] == ["exciting", "designing", "trial", "running"]
    plain, corrected = map(float, re.search(r"(\S+) → (\S+) mrad", said[-1].sentence).groups())
    assert corrected < plain / 5
    assert len(gate.found(events.Dispatch)) == 3
    assert '"format": "ddrep-assistant"' in gate.found(events.Save)[-1].text()


def test_an_assistant_that_is_no_better_is_not_kept():
    assistant = taught()
    assistant.knowledge.feedforward.weights *= -1
    gate = Gate(assistant).begin()
    assert (gate.phase, gate.gate.machine.proven) == ("fallback", None)
    ((name, text),) = gate.found(events.Save)
    assert (name, "The assistant is not kept" in text()) == ("report.html", True)
    assert "no better than the controller alone" in gate.gate.machine.trouble


def test_a_motion_starts_in_time_ends_at_its_goal_and_leaves_no_feedforward():
    gate = running()
    start, results = gate.arm.y, send(gate)
    path, share = gate.watch(3.5), np.clip((DT * np.arange(1, 351)[:, None] - 0.15) / 1.5, 0, 1)
    quintic = start + (FAR - start) * share**3 * (10 - 15 * share + 6 * share**2)
    assert np.abs(path - quintic)[:195].max() < 0.002  # 4 ms at its top speed
    assert results() == [codes.SUCCESSFUL]
    assert (gate.arm.set_point, gate.arm.feedforward.tolist()) == (
        pytest.approx(FAR, abs=1e-12),
        [0, 0],
    )
    values = health(gate.gate, 100.0).values
    assert 0 < float(values["error"]) < float(values["uncorrected error"]) / 3


@pytest.mark.parametrize("how", ["cancel", "stop", "empty", "shutdown"])
def test_a_motion_that_is_ended_brakes_and_leaves_no_feedforward(how):
    gate = running()
    results = send(gate)
    halfway = gate.watch(0.9)[-1]
    ending = {
        "cancel": events.Cancel(gate.found(codes.GoalFeedback)[-1].goal),
        "stop": events.Stop(),
        "empty": events.Brake(),
        "shutdown": events.Stop(is_final=True),
    }
    gate.handle(ending[how])
    path = gate.watch(2)
    assert len(results()) == 1
    assert np.abs(path[-1] - halfway) == pytest.approx([0.5 * 0.25 / 2] * 2, abs=0.01)
    assert np.abs(np.diff(path, 2, axis=0)).max() / DT**2 < 7.5  # the default limit
    assert not gate.arm.feedforward.any()


def test_a_newer_goal_takes_over_without_a_jump():
    gate = running()
    first = send(gate)
    before = gate.watch(0.8)
    second = send(gate, HOME, 2.0)
    path = np.vstack([before, gate.watch(3)])
    assert (first(), second()) == ([codes.INVALID_GOAL], [codes.SUCCESSFUL])
    assert np.abs(np.diff(path, 2, axis=0)).max() / DT**2 < 3


def test_tolerances_are_judged_against_the_user_s_motion():
    gate = Gate(taught(None), **{"assist.effort_max": []}).begin()
    gate.watch(1.5)
    start, results = gate.arm.y, send(gate)
    gate.watch(3)
    sent = gate.found(events.Dispatch)[-1]
    desired = np.array([each.desired[0] for each in gate.found(codes.GoalFeedback)])
    (a, b), share = (FAR - start), (desired - start) / (FAR - start)
    assert (results(), sent.efforts) == ([codes.SUCCESSFUL], None)
    assert share[:, 0] == pytest.approx(share[:, 1], abs=1e-4)
    assert np.abs((sent.positions - start) @ [1 / a, -1 / b]).max() > 2e-3
    results = send(gate, HOME, path=1e-5)
    gate.watch(3)
    assert results() == [codes.PATH_TOLERANCE_VIOLATED]


def test_a_blocked_goal_is_aborted_and_the_arm_is_held_where_it_is():
    gate = running()
    results = send(gate)
    gate.watch(1.2)
    gate.arm.is_blocked = True
    gate.watch(3)
    assert results() == [codes.GOAL_TOLERANCE_VIOLATED]
    assert gate.arm.set_point == pytest.approx(gate.arm.y, abs=1e-4)


def test_a_protective_stop_ends_the_experiment_with_the_set_point_at_the_arm():
    gate = Gate().begin(until=["exciting"])
    gate.watch(3)
    gate.arm.is_blocked = True
    gate.watch(4)
    assert "does not follow" in gate.gate.machine.trouble
    assert gate.arm.set_point == pytest.approx(gate.arm.y, abs=1e-4)


def test_a_set_point_becomes_a_motion_a_stream_is_passed_on_and_a_leap_is_slowed():
    gate = running()
    gate.handle(events.SetPoint(FAR.tolist()))
    assert gate.watch(3)[-1] == pytest.approx(FAR, abs=0.002)
    gate.follow(Point(0.02, FAR[::-1] + 0.005), names=JOINTS[::-1])
    piece = gate.found(events.Dispatch)[-1]
    assert (piece.stamp, piece.efforts, piece.positions.tolist()) == (0, None, [[*FAR + 0.005]])
    gate.watch(1)
    gate.follow(Point(0.02, [0, 0]))
    assert np.abs(np.diff(gate.watch(2), axis=0)).max() / DT < 3.6


@pytest.mark.parametrize("is_frozen", [False, True])
def test_every_motion_is_learned_and_saved_unless_learning_is_frozen(is_frozen):
    gate, errors = running(), []
    gate.handle(events.Freeze(is_frozen))
    gate.arm.load = 1.3
    gate.watch(3)
    rows = swing(before=0.0)[::10]
    speeds = np.gradient(swing(before=0.0), DT, axis=0)[::10]
    points = [Point(0.1 * k, *each) for k, each in enumerate(zip(rows, speeds, strict=True))]
    for _ in range(6):
        gate.follow(*points)
        gate.watch(5)
        errors.append(float(health(gate.gate, 100.0).values["error"]))
    assert [name for name, _ in gate.found(events.Save)].count("assistant.json") == (
        1 if is_frozen else 7
    )
    assert errors[-1] > 0.8 * errors[0] if is_frozen else errors[-1] < errors[0] / 2


@pytest.mark.parametrize(("after", "is_learned"), [(0.0, True), (0.8, False)])
def test_a_gap_spoils_a_motion_only_while_it_moves(after, is_learned):
    gate = running()
    send(gate)
    gate.watch(after)
    for _ in range(10):
        gate.move()
    gate.watch(4)
    assert is_learned != any("not measured" in str(said) for said in gate.found(events.Said))


def test_nothing_is_taken_before_running_nor_an_assistant_for_other_joints():
    with pytest.raises(dd.DdrepError, match="No design is running"):
        send(Gate(taught()))
    other = taught()
    other.joints = ["a", "b"]
    with pytest.raises(dd.DdrepError, match=r"for the joints \['a', 'b'\]"):
        Gate(other)
    with pytest.raises(dd.DdrepError, match="sends efforts"):
        Gate(taught(), **{"assist.effort_max": []})


def test_bursts_are_no_warning_since_no_command_waits_for_them():
    gate = running()
    for _ in range(12):
        gate.burst(5)
    assert gate.gate.sensors.latency.burst == 5
    assert health(gate.gate, 100.0).message == "running"


@pytest.mark.extras
@pytest.mark.parametrize("is_whole", [True, False])
def test_an_assistant_gets_a_description_that_suits_even_a_late_one(is_whole):
    require(find_spec("pinocchio"), "Pinocchio")
    text = leg.urdf().replace("hip", "shoulder").replace("knee", "elbow" if is_whole else "wrist")
    gate = Gate().begin(until=["exciting"])
    gate.handle(events.Described(text))
    assert gate.wait().phase == "running"
    assert bool(gate.machine.proven.design.urdf) == is_whole
    assert ("not used" in gate.log) != is_whole


def test_a_motion_that_was_sent_ends_at_its_goal_though_the_gate_is_killed():
    gate = running()
    send(gate)
    gate.watch(0.5)
    for _ in range(600):
        gate.arm.step()
    assert gate.arm.y == pytest.approx(FAR, abs=0.002)
    assert not gate.arm.feedforward.any()
