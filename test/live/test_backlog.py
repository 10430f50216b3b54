"""Which measurements are too old to answer. Ages are in samples, on top of a clock's offset."""

import numpy as np
import pytest

from ddrep_ros.live.timing.backlog import Backlog

DT, OFFSET, CALM = 0.02, 37.0, [0.0] * 60


def held(ages, simulated=False):
    """For each age after a calm start, whether the gate would leave it unanswered."""
    backlog, old = Backlog(simulated), []
    for k, age in enumerate([*CALM, *ages]):
        now = OFFSET + (k + age) * DT
        old.append(backlog.is_old(k * DT, now, now, DT))
    assert not any(old[: len(CALM)])
    return np.array(old[len(CALM) :])


def test_jitter_within_a_sample_is_answered(rng):
    assert not held(rng.uniform(0, 0.8, 500)).any()


def test_only_the_newest_of_a_burst_is_answered():
    assert held([4, 3, 2, 1, 0] * 40).tolist() == [True, True, True, True, False] * 40


def test_a_long_backlog_is_left_unanswered_to_its_end():
    ages = np.arange(60, -0.1, -0.5)
    assert held(ages).tolist() == (ages >= 1).tolist()


def test_a_backlog_that_is_worked_off_in_fits_is_no_move_of_a_clock():
    ages = np.maximum(30 - np.cumsum(np.tile([0.8, 0.1, 0.9, -0.1], 20)), 0)
    assert held(ages).tolist() == (ages > 0.9).tolist()


@pytest.mark.parametrize(("jitter", "samples"), [(0.1, 4), (0.8, 100)])
def test_a_clock_that_has_moved_is_accepted(rng, jitter, samples):
    assert not held(3 + rng.uniform(0, jitter, 300))[samples:].any()


def test_a_jump_of_simulation_time_is_no_backlog():
    assert not held([4, 3, 2, 1, 0], simulated=True).any()
