"""A design keeps within its bounds and its data, and learns the robot and not its accidents."""

from importlib.util import find_spec

import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks import free_robot, zoo
from support import require


def gain_of(design):
    return design.model.equation.response(np.ones(1))[0].real


def lever_run(limits):
    lever = free_robot.Lever()
    experiment = dd.Experiment(limits, lever.dt, **lever.options | {"reach": 0.4})
    while not experiment.done:
        lever.step(experiment.step(lever.measure()))
    return experiment.runs


def followed(design, reference):
    lever, pilot, path = free_robot.Lever(), design.pilot(), []
    pilot.reset(dd.Trajectory([lever.rest] * 300, [lever.y] * 300, lever.dt))
    for k in range(len(reference) - 100):
        lever.step(pilot.step(lever.measure(), reference[k : k + 100]))
        path.append(lever.y[0])
    return np.array(path)


@pytest.mark.extras
@pytest.mark.usefixtures("shared")
def test_c3_an_arm_on_torques_is_not_taken_beyond_what_was_learned(caplog):
    require(find_spec("mujoco"), "mujoco")
    suite = free_robot.shared_arms()
    arm = suite.load("finger")
    limits = dd.Limits(arm.low, arm.high, np.inf, arm.home - 1.2, arm.home + 1.2)
    gains = {"kp": 36 * arm.inertia, "kd": 9.6 * arm.inertia}
    experiment = dd.Experiment(limits, 0.01, rest=arm.rest, reach=0.4, **gains)
    while not experiment.done:
        arm.step(experiment.step(arm.measure()))
    pilot, path = dd.synthesise(experiment.runs, limits=limits).pilot(), []
    arm.reset()
    pilot.reset(dd.Trajectory([arm.rest] * 300, [arm.home] * 300, 0.01))
    for _ in range(600):
        arm.step(pilot.step(arm.measure(), arm.home + 0.8))
        path.append(arm.q - arm.home)
    assert 0.4 < np.max(path) < 0.6
    assert "Run the experiment with more reach, or give a URDF" in caplog.text


@pytest.mark.parametrize("hertz", [0.2, 0.5, 1.0])
def test_c5_sines_beyond_the_bounds_under_a_rate_limit_pass_none(hertz):
    limits = dd.Limits(-10, 10, 30, -0.5, 0.5)
    design = dd.synthesise(lever_run(limits), limits=limits)
    time = 0.02 * np.arange(900)[:, None]
    path = followed(design, np.minimum(time, 1) * np.sin(2 * np.pi * hertz * time))
    assert 0.1 < np.abs(path).max() <= 0.5


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.usefixtures("shared")
def test_c6_the_helicopter_s_experiment_stays_in_bounds(seed):
    helicopter = free_robot.shared_zoo().Helicopter()
    run = free_robot.shared_zoo().explore(helicopter, seed)[1]
    assert (np.abs(run.y - helicopter.home) < helicopter.bound).all()


@pytest.mark.long
@pytest.mark.extras
@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize(("name", "turn", "starter"), [("z1", 0.3, 4), ("panda", -0.3, 4)])
def test_c7_an_ideal_arm_in_another_pose_under_a_softer_starter(name, turn, starter):
    require(find_spec("mujoco"), "mujoco")
    suite = free_robot.shared_arms()
    home, *drive = suite.ARMS[name]
    arm = suite.Arm(free_robot.SHARED / f"arms/models/{name}.xml", np.add(home, turn), *drive)
    work = suite.tasks(arm)
    ours = suite.score(arm, suite.tune(arm, 1, starter), work)
    assert suite.motion(ours) < 0.2 * suite.motion(suite.best(arm, suite.Pid, work))


@pytest.mark.usefixtures("shared")
def test_c8_the_boat_rests_calmly_where_its_thrust_curve_is_flat():
    """A thin margin would show as a swing that outlasts a knock."""
    boat = free_robot.shared_zoo().Boat()
    pilot, errors = free_robot.shared_zoo().pilot(boat, zoo.tuned(boat, 0)), []
    boat.reset(1000)
    for k in range(round(90 / boat.dt)):
        boat.step(pilot.step(boat.measure(), boat.home), 10 < k * boat.dt < 15)
        errors.append(np.abs((boat.y - boat.home) / boat.bound).max())
    knocked, late = np.array_split(errors, 3)[::2]
    assert late.max() < knocked.max() / 2


def test_c9_a_driver_s_own_rate_limit_is_found_and_a_given_one_wins(shared):
    runs = dd.read(shared / "data/gazebo/limited_base.csv")
    found = dd.synthesise(runs).limits.input_rate
    assert found[0] == pytest.approx(1.0, rel=0.05)
    assert 2 < found[1] <= 3  # its commands never reach the true 3
    given = dd.synthesise(runs, limits=dd.Limits(input_rate=[1, 3]))
    assert given.limits.input_rate == pytest.approx([1, 3])


def test_c10_the_hobby_servo_has_the_gain_that_its_steps_show(shared):
    runs = dd.read(shared / "data/commanded/hobby_servo.csv", "command", "angle")
    assert gain_of(dd.synthesise(runs)) == pytest.approx(1, abs=0.1)


def test_c11_samples_at_a_hard_stop_are_left_out(rng):
    u, height, y = rng.uniform(-1, 1, 300).repeat(10), 0.2, []
    for speed in u:
        y.append(height + 1e-4 * rng.standard_normal())
        height = max(height + 0.02 * (speed - 0.1), 0.0)
    design = dd.synthesise(dd.Trajectory(u, y, 0.02))
    assert np.abs(design.model.for_control.poles() - 1).min() < 1e-3
    assert any("hard stop" in note for note in design.notes)
