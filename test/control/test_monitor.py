import pytest

import ddrep_ros as dd
from benchmarks.scenarios import cartpole_run
from ddrep_ros.control.law.monitor import Monitor
from support.data import lag_plant


def watch(amplitude, gain):
    """A monitor of the noise-free cart-pole, after a run at another amplitude or motor gain."""
    monitor = Monitor(dd.fit(cartpole_run(0, seconds=12, noise=0)[1]).for_control)
    run = cartpole_run(1, seconds=12, amplitude=amplitude, noise=0)[1]
    for y, u in zip(run.y.tolist(), (run.u / gain).tolist(), strict=True):
        monitor.record(y, u)
    return monitor


def test_a_larger_motion_of_a_noise_free_robot_is_no_innovation():
    assert watch(amplitude=3.0, gain=1.0).innovation < 1


def test_a_weaker_motor_raises_the_innovation_and_is_measured():
    monitor = watch(amplitude=0.5, gain=0.75)
    assert monitor.innovation > 3
    assert monitor.mismatch == pytest.approx(0.25, abs=0.05)


@pytest.mark.parametrize(("amplitude", "mismatch"), [(0.5, 2.0), (0.005, 0.0)])
def test_the_gain_is_judged_only_on_inputs_of_some_size(amplitude, mismatch):
    assert watch(amplitude, gain=-1.0).mismatch == pytest.approx(mismatch, abs=0.1)


def mismatch_after(past_y, past_u):
    """The largest, while a small probe sets in on a robot that is its model."""
    monitor = Monitor(dd.fit(dd.Trajectory(*lag_plant(noise=0.05), 0.02), lags=1).for_control)
    monitor.recall(zip(past_y[:, None], past_u[:, None], strict=True))
    y, found = 0.0, []
    for k in range(50):
        u = 0.01 * k * (-1) ** k
        monitor.record([y], [u])
        y = 0.8 * y + 0.4 * u
        found.append(monitor.mismatch)
    return max(found)


def test_a_feedback_on_the_noise_of_a_stuck_robot_is_no_evidence_of_its_gain(rng):
    noise = 0.04 * rng.standard_normal(200)
    assert mismatch_after(noise, 0.8 * noise) < 0.5


def test_a_past_in_which_the_inputs_moved_the_robot_the_wrong_way_is_evidence():
    u, y = lag_plant(200, seed=1, noise=0.05)
    assert mismatch_after(y, -u) == pytest.approx(2, abs=0.2)
