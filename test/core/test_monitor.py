import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks import scenarios
from ddrep_ros.core.monitor import Monitor
from ddrep_ros.sim import plants

DT = 0.02
PLANT = plants.discretise(plants.linear_cartpole(), DT)
BALANCER = scenarios.lqg(PLANT, np.eye(2), np.eye(1), 0.05, scenarios.CARTPOLE_NOISE)


def clean_run(rng, amplitude, gain=1.0):
    """The nonlinear cart-pole as a simulator gives it, with no noise at all."""
    return scenarios.experiment(
        PLANT,
        DT,
        amplitude * rng.choice([-1.0, 1.0], (600, 1)),
        rng,
        baseline=BALANCER,
        advance=lambda x, force: plants.advance(plants.cartpole, x, gain * force, DT),
    )


def watch(rng, amplitude, gain):
    monitor = Monitor(dd.fit(clean_run(rng, 0.5)).for_control)
    run = clean_run(rng, amplitude, gain)
    for y, u in zip(run.y.tolist(), run.u.tolist(), strict=True):
        monitor.record(y, u)
    return monitor


def test_a_larger_motion_of_a_noise_free_robot_is_no_surprise(rng):
    assert watch(rng, amplitude=3.0, gain=1.0).surprise < 1


def test_a_weaker_motor_is_a_surprise_and_is_measured(rng):
    monitor = watch(rng, amplitude=0.5, gain=0.75)
    assert monitor.surprise > 3
    assert monitor.mismatch == pytest.approx(0.25, abs=0.05)
