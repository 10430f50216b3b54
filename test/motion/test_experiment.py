import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks import free_robot, machines


def record(robot, **options):
    experiment = dd.Experiment(robot.limits, robot.dt, **options)
    while not experiment.done:
        robot.step(experiment.step(robot.measure()))
    return experiment.runs[0]


def test_without_a_reach_it_starts_small_and_stays_in_place():
    run = record(free_robot.Lever(), duration=20, rest=3, kp=15, kd=2.5)
    assert len(run) == 1000
    assert np.abs(run.u[:35] - 3).max() < 0.05
    assert 100 * 1e-4 < np.abs(run.y).max() < 0.2


@pytest.mark.parametrize("robot", [free_robot.Lever, free_robot.Servo, machines.GearedMotor])
def test_a_reach_is_covered_and_the_robot_brought_home(robot):
    run = record(robot(), **getattr(robot, "options", {}) | {"reach": 0.6})
    away = run.y - run.y[0]
    assert 0.4 < -away.min() < 0.7
    assert 0.4 < away.max() < 0.7
    assert abs(away[-1, 0]) < 0.08


def test_it_backs_off_well_before_a_bound_and_keeps_to_the_rate():
    robot = free_robot.Servo()
    robot.limits = dd.Limits(0.2, 2.8, input_rate=1, output_min=1.0, output_max=2.5)
    run = record(robot, rest=1.2, reach=1)
    assert run.y.min() > 1.02
    assert run.y.max() > 1.8
    assert np.abs(np.diff(run.u, axis=0)).max() <= 0.02 + 1e-12


def test_it_breaks_stiction():
    run = record(machines.GearedMotor(), duration=20)
    assert np.abs(run.u).max() > 0.05 + 0.08
    assert np.ptp(run.y) > 50 * machines.GearedMotor.count


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": dd.Limits()}, "must be finite"),
        ({"rest": 5}, "rest is .*within the input limits"),
        ({"kp": [1, 2], "kd": [1, 2, 3]}, "kp has 2 values"),
        ({"reach": -1}, "distances from 0"),
        ({"duration": 0.1}, "5 samples"),
    ],
)
def test_a_mistake_is_named_before_anything_moves(options, message):
    with pytest.raises(dd.DdrepError, match=message):
        dd.Experiment(**{"limits": dd.Limits(-1, 1), "dt": 0.02} | options)


@pytest.mark.parametrize("bad", [[np.nan], [0.0, 0.0], [7.0]])
def test_a_bad_measurement_raises_and_loses_nothing(bad):
    experiment = dd.Experiment(dd.Limits(-1, 1, output_max=5), 0.02)
    for _ in range(50):
        experiment.step([0.0])
    with pytest.raises(dd.DdrepError):
        experiment.step(bad)
    assert len(experiment.runs[0]) == 50


def test_a_baseline_holds_an_unstable_robot_and_is_carried_over_the_reach():
    limits = dd.Limits(-5, 5, output_min=-1, output_max=1)
    experiment, y, applied = dd.Experiment(limits, 0.02, reach=0.5), 0.0, []
    while not experiment.done:
        applied.append(experiment.step([round(y, 4)], baseline=[-3 * y]))
        y = 1.02 * y + 0.02 * applied[-1][0]
    run = experiment.runs[0]
    assert np.array_equal(run.u, applied)
    assert 0.35 < min(run.y.max(), -run.y.min()) < 0.6
    with pytest.raises(dd.DdrepError, match="only some of the steps"):
        experiment.step([0.0])


def test_a_time_that_is_too_short_is_named_with_one_that_does(caplog):
    def warm(duration):
        limits = dd.Limits(-1, 1, output_min=-1, output_max=1)
        experiment, y = dd.Experiment(limits, 1.0, duration, reach=0.4), 0.0
        while not experiment.done:
            y += (experiment.step([round(y, 4)])[0] - y) / 300
        return experiment.notes

    (note,) = warm(600)
    assert note in caplog.text
    assert not warm(float(note.split()[-4]))
