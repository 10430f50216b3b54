import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks.free_robot import Lever, Servo

DT = 0.02


def tuned(robot, limits, **options):
    experiment = dd.Experiment(limits, DT, 30.0, **options)
    while not experiment.done:
        robot.step(experiment.step(robot.measure()))
    return experiment.runs[0], dd.synthesise(experiment.runs, limits=limits)


def acceleration(commands):
    return np.abs(np.diff(commands, 2, axis=0)).max() / DT**2


def test_no_command_passes_the_acceleration_and_a_motion_far_beyond_it_stays_stable(tmp_path):
    robot, limits = Servo(), dd.Limits(0.2, 2.8, None, 0, 3, input_acceleration=5.0)
    run, design = tuned(robot, limits, rest=1.2, reach=0.4)
    dd.save(design, tmp_path / "design.json")
    pilot, commands = dd.load(tmp_path / "design.json").pilot(), [*run.u]
    pilot.reset(run)
    leap = np.clip(1.2 + 4 * (DT * np.arange(400) - 1), 1.2, 2.0)[:, None]
    for t in range(300):
        commands.append(pilot.step(robot.measure(), leap[t : t + 100]))
        robot.step(commands[-1])
    assert acceleration(commands) == pytest.approx(5.0)
    assert robot.y == pytest.approx(2.0, abs=1e-3)


def test_a_step_is_made_in_the_least_time_and_is_not_passed():
    run = dd.Trajectory(*np.random.default_rng(0).standard_normal((2, 200)), DT)
    run.y[1:] = run.u[:-1]
    observer = dd.dob(run, limits=dd.Limits(input_acceleration=10.0))
    observer.reset(dd.Trajectory([0.0, 0.0], [0.0, 0.0], DT))
    commands = [0.0, 0.0]
    for _ in range(60):
        commands.append(observer.step([commands[-1]], [1.0 + observer.estimate[0]])[0])
    assert acceleration(commands) == pytest.approx(10.0)
    assert max(commands) < 1.01
    assert DT * np.argmax(np.array(commands[1:]) > 0.999) == pytest.approx(2 * 0.1**0.5, abs=2 * DT)


def test_the_limit_is_refused_for_a_robot_that_does_not_come_to_rest():
    rng = np.random.default_rng(0)
    u, y = rng.standard_normal(2000), np.zeros(2000)
    for t in range(1999):
        u[t] -= 2 * y[t]
        y[t + 1] = 1.05 * y[t] + 0.1 * u[t]
    limits = dd.Limits(-10, 10, input_acceleration=1e4)
    design = dd.synthesise(
        dd.Trajectory(u, y + 1e-3 * rng.standard_normal(2000), DT), limits=limits
    )
    assert "input_acceleration suits only" in design.reasons[0]


def test_none_is_no_limit():
    robot, limits = Lever(), dd.Limits(-10, 10, input_rate=None, output_min=None, output_max=None)
    assert dd.Experiment(limits, DT, rest=3.0).step(robot.measure()).tolist() == [3.0]
