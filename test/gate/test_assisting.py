"""The gate while it assists: the experiment, the proof, learning and files."""

import re
from importlib.util import find_spec

import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks.trajectory_arm import ServoArm, TrajectoryArm
from ddrep_ros.gate import events
from ddrep_ros.motion.waypoints import Point
from support import leg, require
from support.assisted import DT, HOME, Gate, pair, swing, taught, trapezoid

FAR = HOME + np.array([0.4, -0.4])


def saved(gate, name):
    return [each for each in gate.found(events.Save) if each.name == name]


def test_from_the_experiment_through_the_proof_to_a_saved_assistant_and_one_figure():
    gate = Gate()
    gate.watch(2)
    assert not gate.found(events.Dispatch)
    gate.begin()
    assert gate.phases == ["waiting", "exciting", "designing", "trial", "running"]
    (figure,) = re.findall(r"follows \S+ times better", gate.log)
    assert float(figure.split()[1]) > 5
    assert figure in saved(gate, "report.html")[-1].text()
    (file,) = saved(gate, "assistant.json")
    assert file.is_new  # so that a stored one is kept
    assert '"format": "ddrep-assistant"' in file.text()


def test_an_assistant_that_is_no_better_is_not_kept():
    gate = Gate(arm=ServoArm()).begin(until=["trial"])
    gate.arm.lags = np.full(2, 0.005)
    assert (gate.wait().phase, gate.machine.proven) == ("fallback", None)
    assert "The assistant is not kept" in saved(gate, "report.html")[-1].text()
    assert not saved(gate, "assistant.json")
    assert "no better than the controller alone" in gate.machine.trouble


def test_a7_a_stored_assistant_resumes_without_a_motion_and_so_after_a_stop():
    gate = Gate(taught()).begin()
    gate.stop()
    assert gate.begin().phase == "running"
    assert not gate.found(events.Dispatch | events.Halt)


def test_a8_the_experiment_ends_by_itself_if_the_gate_dies():
    gate = Gate(arm=ServoArm()).begin(until=["exciting"])
    gate.watch(14)
    for _ in range(300):
        gate.move()
    path = np.array(gate.set_points)
    assert np.ptp(path[-300:-200], axis=0).max() > 0.05
    assert not np.ptp(path[-90:], axis=0).any()
    assert np.abs(np.diff(path, 2, axis=0)).max() / DT**2 < 7  # no seam, and gentle braking
    gate.watch(1)  # had it only stalled, it would not go on from there
    assert gate.phase == "fallback"
    assert np.abs(gate.arm.set_point - path[-1]).max() < 1e-3


@pytest.mark.parametrize("speed", [0.5, 0.95, 0.98])
def test_a2_a3_a_slowed_experiment_is_refused_by_name_and_without_a_leap(speed):
    gate = Gate(arm=ServoArm())
    gate.arm.controller.speed = speed
    gate.watch(1)
    gate.start()
    gate.watch(2)
    assert (gate.phase, "speed slider" in gate.gate.awaited()) == ("waiting", True)
    gate.arm.controller.speed = 1.0
    gate.watch(14)
    gate.arm.controller.speed = speed
    gate.watch(2)
    assert "speed slider" in gate.machine.trouble
    assert np.abs(np.diff(gate.set_points, axis=0)).max() < 0.1  # the lag, which a hold takes back


def test_a_protective_stop_ends_the_experiment_with_the_set_point_at_the_arm():
    gate = Gate().begin(until=["exciting"])
    gate.watch(3)
    gate.arm.is_blocked = True
    gate.watch(4)
    assert "does not follow" in gate.machine.trouble
    assert gate.arm.set_point == pytest.approx(gate.arm.y, abs=1e-4)


@pytest.mark.parametrize("has_state", [True, False])
@pytest.mark.parametrize("is_frozen", [False, True])
def test_every_motion_is_learned_and_saved_unless_learning_is_frozen(is_frozen, has_state):
    gate, errors = Gate(taught(), has_state=has_state).begin(), []
    gate.handle(events.Freeze(is_frozen))
    gate.arm.load = 1.3
    gate.watch(3)
    rows, speeds = swing(before=0.0)[::10], np.gradient(swing(before=0.0), DT, axis=0)[::10]
    points = [Point(0.1 * k, *each) for k, each in enumerate(zip(rows, speeds, strict=True))]
    for _ in range(6):
        gate.send(points)
        gate.watch(4)
        errors.append(float(gate.health.values["error"]))
    assert len(saved(gate, "assistant.json")) == (0 if is_frozen else 6)
    assert errors[-1] > 0.8 * errors[0] if is_frozen else errors[-1] < errors[0] / 2


@pytest.mark.extras
def test_an_arm_that_waits_after_a_motion_is_held_against_a_part_that_it_is_told_of():
    """Under a PD with no integral, the part would leave it sagging."""
    require(find_spec("pinocchio"), "Pinocchio")
    flange = '<parent link="knee"/><child link="tool"/><origin xyz="0.5 0 0"/>'
    text = leg.urdf(more=f'<link name="tool"/><joint name="flange" type="fixed">{flange}</joint>')
    for old, new in {
        "hip": "shoulder",
        "knee": "elbow",
        "0 1 0": "0 -1 0",
        f"0 0 {-leg.LENGTH}": "0.736 0 0",
    }.items():
        text = text.replace(old, new)

    class Spinning(TrajectoryArm):
        def _next_speed(self, desired):
            first, second = self.speed
            spin = 0.3 * np.sin(self.y[1]) * np.array([-second * (2 * first + second), first**2])
            return super()._next_speed(desired) - self.tick * self._mobility @ spin

    gate = Gate(arm=Spinning(integral=0.0)).begin(until=["exciting"])
    gate.handle(events.Described(text))
    sent = len(gate.wait().found(events.Dispatch))
    gate.handle(events.Payload(0.5))
    gate.handle(events.Payload(0.0))
    gate.watch(1)
    assert len(gate.found(events.Dispatch)) == sent  # it has been sent nowhere yet
    gate.send(trapezoid(HOME, FAR))
    gate.watch(3)
    gate.handle(events.Payload(0.1))  # which also lets go of the last motion's friction
    gate.watch(3)
    before = gate.arm.set_point
    gate.handle(events.Payload(0.6))
    gate.watch(3)
    forearm = 0.5 * np.cos(FAR.sum())
    torques = 0.5 * 9.81 * np.array([0.736 * np.cos(FAR[0]) + forearm, forearm])
    assert gate.arm.set_point - before == pytest.approx(torques / [1200, 400], rel=0.25)
    assert "with 0.6 kg" in saved(gate, "report.html")[-1].text()
    with pytest.raises(dd.DdrepError, match="payload is -1"):
        gate.handle(events.Payload(-1.0))


def test_a23_goals_back_to_back_converge():
    gate, errors = Gate(taught()).begin(), []
    gate.arm.load = 1.3
    gate.watch(3)
    for start, end in [(HOME, FAR), (FAR, HOME)] * 6:
        goal = gate.ask(trapezoid(start, end))
        errors.append(float(gate.health.values["error"] or "nan"))
        while goal.result is None:
            gate.watch(DT)
        gate.watch(0.05)
    assert max(errors[-2:]) < 0.6 * min(errors[2:4])


@pytest.mark.parametrize(("after", "is_learned"), [(1.2, True), (0.3, False)])
def test_a_gap_spoils_the_lesson_of_a_motion_but_never_stops_it(after, is_learned):
    gate = Gate(taught()).begin()
    goal = gate.ask(trapezoid(HOME, FAR))
    gate.watch(after)
    gate.watch(0.3, measured=False)
    gate.watch(2)
    assert (gate.phase, goal.result) == ("running", 0)
    assert is_learned != ("not measured" in gate.log)


def test_a27_a_file_that_cannot_be_written_is_a_warning_and_is_tried_again():
    gate = Gate(taught()).begin()
    gate.send(trapezoid(HOME, FAR))
    gate.watch(2)
    gate.handle(events.Saved("assistant.json", "Cannot write it: No space left on device."))
    assert (gate.health.level, "No space left" in gate.health.message) == (1, True)
    gate.watch(11)
    assert len(saved(gate, "assistant.json")) == 2
    gate.handle(events.Saved("assistant.json", ""))
    assert gate.health.level == 0


def test_the_report_has_the_distance_from_the_path_and_marks_what_was_not_plain():
    gate, _ = pair(ServoArm)
    gate.send(trapezoid(HOME, FAR))
    gate.watch(2)
    gate.send(trapezoid(FAR, FAR + 1, speed=4.0, acceleration=30.0))
    gate.watch(2)
    goal = gate.ask(trapezoid(FAR + 1, HOME))
    gate.watch(0.3)
    gate.cancel(goal)
    gate.watch(1)
    page = saved(gate, "report.html")[-1].text()
    for words in ("Distance from the path", "as late as", "slowed 1.", "it was cancelled"):
        assert words in page


def test_a_set_point_becomes_a_motion_and_a_stream_of_them_is_passed_on():
    gate, _ = pair(ServoArm)
    gate.go_to(*FAR)
    assert gate.watch(3)[-1] == pytest.approx(FAR, abs=0.002)
    for k in range(100):
        gate.go_to(*FAR + 0.002 * k)
        gate.watch(0.02)
    assert gate.watch(1)[-1] == pytest.approx(FAR + 0.198, abs=0.002)
    assert not any(each.is_corrected or each.goal for each in gate.found(events.Dispatch)[2:])


def test_nothing_is_taken_before_running_nor_an_assistant_for_other_joints():
    with pytest.raises(dd.DdrepError, match="No design is running"):
        Gate(taught()).send(trapezoid(HOME, FAR))
    other = taught()
    other.joints = ["a", "b"]
    with pytest.raises(dd.DdrepError, match=r"for the joints \['a', 'b'\]"):
        Gate(other)
    with pytest.raises(dd.DdrepError, match="sends efforts"):
        Gate(taught(), **{"assist.effort_max": []})


def test_s6_a_motion_that_bypasses_the_gate_is_named_and_none_of_ours():
    gate, bare = pair(ServoArm)
    gate.arm.controller.speed = 0.5
    gate.send(trapezoid(HOME, FAR))
    gate.watch(1)
    gate.arm.controller.speed = 1.0
    gate.watch(3)
    assert "Something else commands" not in gate.log
    bare.arm = gate.arm
    bare.send(trapezoid(FAR, HOME))
    gate.watch(2)
    assert gate.log.count("Something else commands") == 1


def test_bursts_are_no_warning_since_no_command_waits_for_them():
    gate = Gate(taught()).begin()
    for _ in range(12):
        gate.burst(5)
    assert gate.gate.sensors.latency.burst == 5
    assert gate.health.message == "running"


@pytest.mark.extras
@pytest.mark.parametrize("is_whole", [True, False])
def test_an_assistant_gets_a_description_that_suits_even_a_late_one(is_whole):
    require(find_spec("pinocchio"), "Pinocchio")
    text = leg.urdf().replace("hip", "shoulder").replace("knee", "elbow" if is_whole else "wrist")
    gate = Gate(arm=ServoArm()).begin(until=["exciting"])
    gate.handle(events.Described(text))
    assert gate.wait().phase == "running"
    assert bool(gate.machine.proven.design.urdf) == is_whole
    assert ("robot_description is not used" in gate.log) != is_whole
    gate.send(trapezoid(HOME, FAR))
    gate.watch(2)
    assert ("tool&#39;s, mm" in saved(gate, "report.html")[-1].text()) == is_whole
