"""Which designs get to run, when, and which are rolled back."""

from dataclasses import replace

import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks.scenarios import cartpole_run
from ddrep_ros.gate import events
from ddrep_ros.io.stored import checksum, dumps
from ddrep_ros.motion.waypoints import Point
from ddrep_ros.paper.arx import Arx
from support.bodies import balancing, tuned, untuned
from support.designs import design_text


def with_gain(design, factor):
    """The same design, still marked accepted, with its feedback from y scaled."""
    feedback = design.control_law.feedback
    changed = Arx(feedback.a, feedback.b * [factor, factor, 1])
    return replace(design, control_law=replace(design.control_law, feedback=changed))


def test_a_robot_whose_gain_flipped_after_the_experiment_is_rolled_back(cartpole_design):
    robot = balancing(cartpole_design, "waiting")
    robot.body.gain = -1.0
    robot.started("fallback").run(200)
    assert robot.phases[-2:] == ["trial", "fallback"]
    assert "The trial failed" in robot.log
    assert abs(robot.y[1]) < 0.05


def test_a_new_design_replaces_the_running_one_only_if_it_behaves(cartpole_design):
    robot = balancing(cartpole_design, **{"trial.duration": 4})

    def offer(design):
        robot.offer(dumps(design))
        robot.reach("trial").reach("running").run(100)
        return robot.machine.in_charge.number

    assert offer(with_gain(cartpole_design, 2.6)) == checksum(dumps(cartpole_design))
    assert "The previous design runs" in robot.log
    calmer = dd.synthesise(cartpole_run(1)[1], Q=10, R=1)
    assert offer(calmer) == checksum(dumps(calmer))
    assert robot.body.tilt < 0.3


def test_what_does_not_fit_is_refused_while_the_old_design_runs(cartpole_design):
    robot, text = balancing(cartpole_design), dumps(cartpole_design)
    offers = {
        "where this robot has": dumps(replace(cartpole_design, inputs=["torque:data"])),
        "was rejected. Too thin.": dumps(replace(cartpole_design, reasons=["Too thin."])),
        "damaged": text[:500],
    }
    for complaint, offer in offers.items():
        with pytest.raises(dd.DdrepError, match=complaint):
            robot.offer(offer)
    robot.offer(text.replace('"dt": 0.02', '"dt": 0.01'))
    for reference in ([np.nan, 0.0], [0.1], [5.0, 0.0]):
        with pytest.raises(dd.DdrepError, match="reference is"):
            robot.go_to(*reference)
    assert np.abs(robot.run(100)).max() < 0.05
    assert "sample time is 0.01" in robot.log
    assert robot.phases == ["waiting", "trial", "running"]


def test_a_saved_design_for_another_rate_is_never_tried(cartpole_design):
    robot = balancing(phase="waiting", stage="control", design="design.json")
    robot.offer(dumps(cartpole_design).replace('"dt": 0.02', '"dt": 0.01'))
    robot.handle(events.Start(automatic=True))
    robot.run(200)
    with pytest.raises(dd.DdrepError, match=r"sample time is 0\.01"):
        robot.start()
    assert robot.phases == ["waiting"]


def test_the_observer_alone_wraps_another_controller():
    robot = balancing(dd.synthesise(cartpole_run(0)[1], Q=1, R=1, bandwidth=1.0), stage="dob")
    robot.body.push = 0.4  # under the balancer alone, this moves the cart by 0.4 / 0.9 m
    robot.run(400)
    commands, estimates = zip(*robot.found(events.Stepped)[-100:], strict=True)
    assert not any(commands)
    assert np.mean(estimates) == pytest.approx(0.4, abs=0.03)
    assert abs(robot.y[0]) < 0.05


def test_a_design_that_arrives_in_mid_motion_waits_for_rest():
    robot = tuned("servo")
    robot.follow(Point(8, [2.4], [0.0]))
    robot.offer(design_text("servo", 0.2))
    robot.reach("trial")
    assert robot.y == pytest.approx(2.4, abs=0.005)
    assert np.abs(np.diff(robot.sent[-3:])).max() < 0.002


def test_after_a_trial_is_stopped_a_start_tries_the_proven_design():
    robot = tuned("servo")
    robot.offer(design_text("servo", 0.2))
    robot.reach("trial").stop()
    assert robot.started().machine.in_charge.design.stiffness == 0.1


def test_a_proven_design_that_left_a_bound_in_its_second_trial_is_tried_again():
    robot = untuned("servo", **{"excitation.duration": 10}).started()
    robot.stop()
    robot.started("trial")
    robot.body.y, robot.top_speed = np.array([3.1]), 0.0
    robot.reach("fallback").jog(-1.5)
    assert robot.started().phases[-3:] == ["fallback", "trial", "running"]
    assert robot.y == pytest.approx(1.6, abs=0.02)


def test_each_law_is_stepped_once_for_each_sample(cartpole_design, monkeypatch):
    robot, steps = balancing(cartpole_design), []
    pilot = type(cartpole_design.pilot())
    for name in ("offer", "record"):
        own = getattr(pilot, name)
        monkeypatch.setattr(pilot, name, lambda *a, own=own: steps.append(own) or own(*a))
    robot.run(10)
    assert [step.__name__ for step in steps] == ["record", "offer"] * 10


def test_a_rejected_design_is_tried_only_if_asked_and_the_trial_still_guards(cartpole_design):
    rejected = replace(cartpole_design, reasons=["It is in doubt."])
    with pytest.raises(dd.DdrepError, match=r"was rejected\. It is in doubt"):
        balancing(rejected)
    assert balancing(rejected, **{"trial.rejected": True}).phase == "running"
    robot = balancing(with_gain(rejected, -1.0), "trial", **{"trial.rejected": True})
    robot.reach("fallback")
    assert "The trial failed" in robot.log
