import numpy as np
import pytest

from ddrep_ros.gate.timing.sampler import Sampler
from ddrep_ros.io.alignment.timing import period


def ticks(sampler, times, stamped=True):
    found = (sampler.receive([(0, time)], time if stamped else 0.0, time) for time in times)
    return [tick for tick in found if tick]


@pytest.mark.parametrize("stamped", [True, False])
def test_losses_are_counted_through_jitter(rng, stamped):
    numbers = np.delete(np.arange(1000), [200, 500, 501])
    sampler = Sampler(["y"], None, None)
    found = ticks(sampler, 5 + 0.02 * (numbers + rng.uniform(-0.2, 0.2, 997)), stamped)
    assert sampler.dt == 0.02
    assert [tick.lost for tick in found if tick.lost] == [1, 2]


def test_the_rate_is_found_through_a_backlog_jitter_and_losses(rng):
    for _ in range(100):
        numbers = np.flatnonzero(rng.random(300) > 0.02)
        numbers = np.maximum(numbers, 40 + numbers / 100)
        sampler = Sampler(["y"], None, None)
        ticks(sampler, 5 + 0.02 * (numbers + rng.uniform(-0.2, 0.2, len(numbers))), False)
        assert sampler.dt == 0.02


def test_a_fast_sensor_is_thinned_on_multiples_of_the_sample_time():
    found = ticks(Sampler(["y"], 0.02, None), 0.001 * np.arange(7, 1000))
    assert [tick.stamp for tick in found] == pytest.approx(0.02 * np.arange(2, 50))


def test_lost_messages_do_not_move_a_thinned_grid():
    found = ticks(Sampler(["y"], 0.02, None), 0.001 * np.r_[7:198, 207:1000])
    assert [tick.stamp for tick in found[-30:]] == pytest.approx(0.02 * np.arange(20, 50))


def test_repeats_are_ignored_and_a_reset_is_a_jump():
    sampler, times = Sampler(["y"], None, None), 5 + 0.02 * np.arange(50)
    ticks(sampler, times)
    assert not ticks(sampler, times[-3:])
    assert [tick.jump for tick in ticks(sampler, [1.0, 1.02])] == [True, False]


@pytest.mark.parametrize("fault", ["missing", "late"])
@pytest.mark.parametrize("stamped", [True, False])
def test_the_sample_time_is_right_with_5_percent_of_samples_missing_or_late(rng, fault, stamped):
    for dt in np.repeat([0.02, 0.0213], 30):
        numbers, hit = np.arange(700) + 0.02 * rng.standard_normal(700), rng.random(700) < 0.05
        late = np.maximum.accumulate(numbers + np.where(hit, rng.uniform(0.2, 1.5, 700), 0))
        times = 5 + dt * (numbers[~hit] if fault == "missing" else late + 1e-4 * np.arange(700))
        sampler = Sampler(["y"], None, None)
        ticks(sampler, times, stamped)
        assert sampler.dt == pytest.approx(dt, rel=0.005)
        assert period(times) == pytest.approx(dt, rel=0.001)
