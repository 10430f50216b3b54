import control
import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks import scenarios
from benchmarks.scenarios import experiment, regulate


def data(plant, rng, sensor):
    return experiment(plant, 0.1, rng.uniform(-1, 1, (3000, plant.B.shape[1])), rng, sensor=sensor)


def with_zero_at(zero):
    return scenarios.matrices(control.ss(control.tf([1, -zero], np.poly([0.8, 0.6]), 0.1)))


def test_the_paper_s_example_under_sensor_noise():
    ratios = [scenarios.observer_error_ratios(seed, scenarios.AT_REST) for seed in range(3)]
    assert np.all(np.max(ratios, axis=0) <= [0.15, 0.25])


def test_from_the_displaced_start_it_keeps_up_with_a_kalman_filter_on_the_true_model():
    def median(**options):
        start = scenarios.DISPLACED
        return np.median(
            [scenarios.observer_error_ratios(s, start, **options) for s in range(8)], 0
        )

    assert np.all(median() < 1.15 * median(true_model=True))


@pytest.mark.parametrize("push", [[0.5], [0.5, -0.3]])
def test_a_constant_disturbance_leaves_no_steady_error(push):
    assert scenarios.steady_error_ratio(push) < 1e-3


def test_the_exact_inverse_names_the_unstable_zero(rng):
    with pytest.raises(dd.DdrepError, match=r"not minimum-phase.*z = 1\.5 .*auto"):
        dd.dob(data(with_zero_at(1.5), rng, 0.0), lags=4, method="paper")


@pytest.mark.parametrize("hertz", [0.1, 0.5])
def test_the_bandwidth_is_where_the_estimate_is_about_3_db_down(rng, hertz):
    plant = with_zero_at(0.3)
    observer = dd.dob(data(plant, rng, 1e-3), bandwidth=hertz)
    estimates = []
    for y in scenarios.respond(plant, np.sin(2 * np.pi * hertz * 0.1 * np.arange(1000))):
        observer.record(y, [0.0])
        estimates.append(observer.estimate)
    assert np.std(estimates[400:]) == pytest.approx(0.5, rel=0.15)


def test_a_start_away_from_rest_gives_no_kick(rng):
    plant = with_zero_at(0.3)
    observer = dd.dob(data(plant, rng, 1e-3))
    _, u = regulate(plant, lambda k, y: observer.step(y, [0.0]), 200, lambda k: 0.0, x=[3, -2])
    assert np.abs(u).max() < 0.05
