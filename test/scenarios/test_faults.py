"""Each fault of docs/safety.md, while the cart-pole balances or a lever holds its load."""

import numpy as np
import pytest

import ddrep_ros as dd
from ddrep_ros.gate import events
from support.bodies import STARTER, balancing, tuned, untuned


@pytest.fixture
def robot(cartpole_design):
    return balancing(cartpole_design, safe_input=0.25)


def assert_baseline_balances(robot):
    for _ in range(100):
        robot.run(1)
        assert robot.u == robot.body.baseline
    assert robot.phase == "fallback"
    assert robot.body.tilt < 0.1


@pytest.mark.parametrize("node", ["controller", "dob"])
def test_the_baseline_takes_over_from_a_node_that_is_deactivated(robot, node):
    robot.handle(events.Activated(node, False))
    robot.run(20)
    assert_baseline_balances(robot)
    assert f"{node} node is not active" in robot.log
    robot.start()
    assert_baseline_balances(robot)
    robot.handle(events.Activated(node, True))
    robot.reach("running")


def test_the_starter_holds_where_the_controller_was_deactivated():
    robot = tuned("lever", **STARTER)
    robot.go_to(0.4)
    robot.watch(6)
    robot.handle(events.Activated("controller", False))
    path = robot.watch(3)
    robot.handle(events.Activated("controller", True))
    assert np.r_[path, robot.started().watch(1)] == pytest.approx(0.4, abs=0.02)


def test_stop_holds_until_start_and_the_design_is_tried_again(robot):
    with pytest.raises(dd.DdrepError, match="already running"):
        robot.start()
    robot.stop()
    robot.run(20)
    assert_baseline_balances(robot)
    assert robot.started().phases[-3:] == ["fallback", "trial", "running"]


@pytest.mark.parametrize("error", [np.nan, np.inf, 1.5])
def test_a_bad_measurement_falls_back(robot, error):
    robot.reading = lambda y: y + np.array([error, 0])
    robot.run(1)
    assert robot.phase == "fallback"
    assert ("outside its bounds" if error == 1.5 else "not finite") in robot.log
    with pytest.raises(dd.DdrepError, match=r"position\[cart\]"):
        robot.start()
    robot.reading = np.asarray
    robot.run(20)
    assert_baseline_balances(robot)


def test_stale_measurements_hand_over_to_the_baseline_and_then_to_safe_input(robot):
    robot.run(15, measured=False)
    assert (robot.phase, robot.u) == ("running", robot.body.baseline)
    robot.run(45, measured=False)
    assert (robot.phase, robot.u) == ("fallback", robot.body.baseline)
    assert "stale" in robot.log
    robot.body.is_balancing = False
    robot.run(30, measured=False)
    assert robot.u == 0.25


def test_a_baseline_that_is_not_finite_or_too_large_never_reaches_the_robot(robot):
    robot.body.is_balancing, robot.body.step = False, lambda u: None
    robot.stop()
    for sent, expected in ((1e6, 10.0), (np.nan, 0.25), (-np.inf, 0.25), (-50.0, -10.0)):
        robot.handle(events.HeardCommand([(0, sent)]))
        robot.run(2)
        assert robot.u == expected


def test_a_drop_a_pause_and_a_jump_back_are_no_faults(robot):
    robot.run(1, measured=False)
    robot.run(20)
    assert robot.health.values["drops"] == "1"
    for _ in range(100):
        robot.wall += 0.05
        robot.handle(events.Timer())
    robot.run(20)
    robot.now, robot.body.state, robot.u = 1.0, np.zeros(4), np.zeros(1)
    robot.run(100)
    assert robot.phases[-2:] == ["trial", "running"]
    assert robot.body.tilt < 0.05


def test_the_rate_limit_holds_through_trial_and_fallback(cartpole_design):
    robot = balancing(cartpole_design, input_rate=40)
    robot.go_to(0.15, 0.0)
    robot.run(10)
    robot.stop()
    robot.run(10)
    assert 35 < np.abs(np.diff(robot.sent)).max() / robot.dt <= 40 + 1e-9


def test_the_rate_limit_holds_at_start_and_at_shutdown():
    robot = tuned("servo", safe_input=1.5, input_rate=0.5)
    robot.go_to(1.9)
    assert robot.watch(8)[-1] == pytest.approx(1.9, abs=0.003)
    robot.handle(events.Stop(is_final=True))
    assert robot.sent[-1] == 1.5
    assert np.abs(np.diff([1.2, *robot.sent])).max() <= 0.5 * robot.dt + 1e-9


@pytest.mark.parametrize("fault", ["repeated stamp", "stepped clock", "no clock"])
def test_when_no_sample_can_be_made_the_gate_falls_back_and_a_stop_writes_at_once(fault):
    outputs = ["joint_states:position[joint]", "load:position[load]"]
    robot = untuned("servo", stage="collect", outputs=outputs)

    def step(stamp=None, skew=0.0):
        robot.move()
        (values, now), y = robot.measurement(), robot.y
        robot.hear([(values, stamp or now), ([(1, y)], (stamp or now) + skew)])

    robot.start()
    robot.reach("exciting", step)
    frozen = robot.now
    for _ in range(20):
        if fault == "no clock":
            robot.now = 0.0
            robot.wall += 0.05
            robot.handle(events.Timer())
        else:
            step(*{"repeated stamp": [frozen], "stepped clock": [None, -0.05]}[fault])
    assert (robot.phases[-1], "stale" in robot.log) == ("fallback", True)
    assert robot.stop()


def test_a_stalled_gate_does_not_blame_the_sensor():
    robot = tuned("servo", timeout=0.5)
    robot.go_to(2.0)
    robot.watch(8)
    robot.burst(60)
    assert robot.watch(1) == pytest.approx(2.0, abs=0.01)
    assert robot.phase == "running"


def test_short_stalls_at_random_leave_the_load_where_it_is(rng):
    robot = tuned("lever", **STARTER)
    robot.go_to(0.0)
    robot.watch(3)
    for samples in rng.choice([1, 1, 1, 1, 2, 4], 200):
        robot.burst(samples)
    assert robot.phase == "running"
    assert np.abs(robot.path[-300:]).max() < 0.01


def test_bursts_are_borne_and_named():
    robot = tuned("servo")
    robot.go_to(2.0)
    for _ in range(150):
        robot.burst(5)
    assert "bursts of 5" in robot.health.message
    assert "model" not in robot.health.message
    assert (robot.phase, robot.path[-100:]) == ("running", pytest.approx([2.0] * 100, abs=0.016))


def test_measurements_that_lag_are_still_answered():
    robot = untuned("lever", stage="collect", safe_input=3, **STARTER)
    robot.reading = lambda y: y + 1e-4
    robot.started("exciting").watch(3)
    sent, late = len(robot.sent), robot.burst(2, kept=2)
    for _ in range(50):
        late, earlier = robot.burst(2, kept=2), late
        robot.hear(earlier)
    assert len(robot.sent) - sent >= 50
    assert robot.phase == "exciting"


def test_a_protective_stop_ends_in_fallback_and_nothing_lunges():
    robot = tuned("lever", **STARTER)
    robot.go_to(0.0)
    robot.watch(3)
    robot.top_speed = 0.0
    robot.body.brake()
    robot.go_to(0.5)
    robot.watch(3)
    assert (robot.phase, "does not respond" in robot.log) == ("fallback", True)
    robot.top_speed = np.inf
    assert np.abs(robot.watch(2)).max() < 0.05


def test_diagnostics_warn_when_the_robot_changes(robot, rng):
    robot.run(300)
    level, _, values, _ = robot.health
    assert (level, values["phase"]) == (0, "running")
    assert float(values["prediction error"]) == pytest.approx(1, abs=0.3)
    for robot.body.push in 1.5 * rng.standard_normal(60):
        robot.run(1)
    assert "no longer matches its model" in robot.health.message
