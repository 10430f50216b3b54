"""From limits alone to a pilot, on robots with friction, gravity and drivers of their own."""

from functools import partial
from importlib.util import find_spec

import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks import arms, free_robot, hardware, machines, scenarios
from support import ROOT, require
from support.data import lag_plant


@pytest.mark.parametrize("motor", [{}, {"top_speed": 30, "lag": 0.03, "sliding": 0.08}])
def test_a_motor_with_stiction_rests_within_two_counts(motor):
    robot = machines.GearedMotor(**motor)
    _, pilot = machines.tuned(robot)
    for goal in (0.5, -0.31, -0.3, 1.2345):
        y, _ = machines.follow(robot, pilot, [[goal]] * 800)
        assert np.abs(y[-400:] - goal).max() <= 2 * robot.count
        assert np.ptp(y[-400:]) == 0


@pytest.mark.parametrize("noise", [0.0, 0.002])
def test_a_base_that_limits_its_acceleration_reaches_its_speed(noise):
    robot = machines.Base(noise)
    _, pilot = machines.tuned(robot)
    for goal in ([0.4, 1.0], [-0.3, -1.5]):
        machines.follow(robot, pilot, [goal] * 250)
        for _ in range(100):
            machines.follow(robot, pilot, [goal])
            assert robot.speeds == pytest.approx(goal, rel=0.01)


def test_a_driver_s_own_rate_limit_is_found_where_the_commands_meet_it(rng):
    robot, u, y = machines.Base(), rng.uniform(-1, 1, (1000, 2)).repeat(3, axis=0) * [0.06, 0.2], []
    for command in u:
        y.append(robot.measure())
        robot.step(command)
    design = dd.synthesise(dd.Trajectory(u, y, robot.dt), limits=robot.limits)
    assert design.limits.input_rate == pytest.approx([1, 3], rel=0.05)


def test_gazebo_s_base_has_a_gain_of_one(shared):
    design = dd.synthesise(dd.read(shared / "data/gazebo/diff_drive.csv"))
    assert np.diag(design.model.to_control().dcgain()) == pytest.approx([1, 1], abs=0.15)


def test_a_flexible_joint_rings_a_tenth_as_much():
    assert machines.ringing() < 0.1


def test_gravity_and_friction_are_learned_and_stored():
    design = dd.load(ROOT / "test/samples/design_v2_mechanics.json")
    robot, pilot = machines.GearedMotor(top_speed=4, lag=0.15, sliding=0.04), design.pilot()
    forward, back = (design.mechanics.at(np.zeros(1), np.array([v]))[0] for v in (0.01, -0.01))
    assert 0.04 < (forward - back)[0] / 2 < 0.05 + 0.08  # the dead band and the friction
    path = machines.move(0.7, 100, 400)
    y, _ = machines.follow(robot, pilot, [path[k : k + 100] for k in range(300)])
    assert np.abs(y - path[:300]).max() < 0.01


@pytest.mark.parametrize("seed", [1, 4, 5, 11])
def test_a_linear_plant_keeps_one_linear_model(seed):
    design = dd.synthesise(scenarios.random_case(seed)[1])
    assert design.mechanics is None
    assert np.isinf(design.limits.input_rate).all()


def test_one_number_makes_it_softer_and_the_margin_holds_on_the_true_plant():
    run, z = (
        dd.Trajectory(*lag_plant(3000, noise=1e-3), 0.02),
        np.exp(1j * np.linspace(1e-3, 3.14, 500)),
    )
    gains = []
    for stiffness in (1.0, 0.2):
        controller = dd.synthesise(run, stiffness=stiffness).to_control()
        assert np.abs(1 - controller(z) * 0.4 / (z - 0.8)).min() > 0.35
        gains.append(abs(controller(z[5])))
    assert gains[1] < gains[0] / 3


@pytest.mark.parametrize(
    ("name", "pid"),  # the errors of `arms.py --yardsticks`
    [
        ("finger", (0.39, 5.45, 5.32, 0.72)),
        ("ur5e", (4.29, 6.22, 6.15, 6.02)),
        pytest.param("xarm7", (5.0, 12.28, 22.69, 1.22), marks=pytest.mark.long),
        pytest.param("z1", (9.91, 21.93, 73.94, 0.18), marks=pytest.mark.long),
    ],
)
@pytest.mark.usefixtures("shared")
@pytest.mark.extras
def test_an_arm_follows_far_better_than_its_best_pid(name, pid):
    require(find_spec("mujoco"), "mujoco")
    suite = free_robot.shared_arms()
    arm = suite.load(name)
    errors = suite.score(arm, suite.tune(arm), suite.tasks(arm))
    assert suite.motion(errors) <= 0.2 * np.prod(pid[:3]) ** (1 / 3)
    assert errors["payload"] <= pid[3]


@pytest.mark.parametrize("name", ["panda", pytest.param("xarm7", marks=pytest.mark.long)])
@pytest.mark.usefixtures("shared")
@pytest.mark.extras
def test_an_arm_keeps_its_bounds_whatever_it_is_sent(name, tmp_path):
    require(find_spec("mujoco"), "mujoco")
    arm, design, motions = arms.beyond_limits(name)
    dd.save(design, tmp_path / "design.json")
    design = dd.load(tmp_path / "design.json")
    results = [arms.step_times(arm, arms.at_rest(design, arm), motion) for motion in motions]
    assert 0.85 < np.hstack(results)[2].max() < 0.9

    arm.reset()
    pilot, signs = arms.at_rest(design, arm), (-1) ** np.arange(arm.n)
    for goal in (0.85 * signs, -0.85 * signs):
        for _ in range(400):
            arm.step(pilot.step(arm.measure(), arm.home + goal))
            assert np.abs(arm.q - arm.home).max() < 0.9
        known = np.clip(arm.home + goal, design.region.low, design.region.high)
        assert arm.q == pytest.approx(known, abs=0.005)
        assert not pilot.limited


@pytest.mark.usefixtures("shared")
@pytest.mark.extras
@pytest.mark.long
def test_an_arm_gives_up_nothing_for_a_torque_limit_that_its_motion_fits():
    require(find_spec("mujoco"), "mujoco")
    free, near = arms.near_a_limit("xarm7", 1)
    assert near < 1.2 * free


@pytest.mark.parametrize(("name", "seed", "hertz"), [("z1", 0, 0.4), ("xarm7", 1, 0.55)])
@pytest.mark.usefixtures("shared")
@pytest.mark.extras
@pytest.mark.long
def test_an_arm_that_strains_at_full_speed_does_not_run_away(name, seed, hertz):
    require(find_spec("mujoco"), "mujoco")
    arm, design, _ = arms.beyond_limits(name, seed)
    assert arms.farthest(arm, design, arms.sines(arm, hertz)) < 1


@pytest.mark.parametrize("name", ["cobot", "hobby", "servoj"])
@pytest.mark.usefixtures("shared")
@pytest.mark.extras
@pytest.mark.long
def test_an_arm_that_behaves_like_hardware_is_treated_gently_and_never_runs_away(name):
    require(find_spec("mujoco"), "mujoco")
    step, results = hardware.tuned(name, 0)
    assert step <= 0.3
    assert {result["fault"] for result in results.values()} == {""}


@pytest.mark.usefixtures("shared")
@pytest.mark.extras
@pytest.mark.long
def test_a_flexible_arm_with_stiction_is_still_after_a_long_rest():
    require(find_spec("mujoco"), "mujoco")
    results = hardware.tuned("flexible", 1)[1]
    assert results["small"]["fault"] == results["brush"]["fault"] == ""


@pytest.mark.usefixtures("shared")
@pytest.mark.extras
@pytest.mark.long
def test_more_lags_do_not_get_a_design_accepted_that_a_payload_would_throw():
    require(find_spec("mujoco"), "mujoco")
    suite = hardware.suite()
    robot = suite.Robot(suite.ROBOTS["qdd"])
    runs, limits = suite.experiment(robot)
    design = dd.synthesise(runs, limits=limits, lags=16)
    forced = suite.score(robot, partial(suite.piloted, design=design), ["payload"])
    assert forced["payload"]["fault"] in ("unstable", "out")
    assert "would stray" in " ".join(design.reasons)
