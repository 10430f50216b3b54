"""A slow robot with a noisy sensor, whose command was a little off when it last moved."""

import numpy as np
import pytest
from scipy.signal import lfilter

import ddrep_ros as dd
from ddrep_ros.control.law.standstill import Standstill

LAG = [0, 0, 0, 0, 0.002], [1, -1.9, 0.9]  # an integrator, behind a lag and a dead time


@pytest.mark.parametrize("is_stopped", [False, True])
def test_a_push_after_a_long_rest_is_given_the_time_to_show(rng, is_stopped):
    u = rng.uniform(-1, 1, 3000).repeat(5)
    y = lfilter(*LAG, u) + 0.01 * rng.standard_normal(len(u))
    model = dd.fit(dd.Trajectory(u, y, 0.1), 16).for_control
    standstill = Standstill(model, np.array([0.1]), dd.Limits(-2, 2))
    u = np.r_[np.zeros(400), np.full(100, 0.6)]
    y = lfilter(*LAG, u) * (not is_stopped)
    standstill.record(y[:1], np.array([-0.2]), False, 0.0)
    alarms = []
    for k in range(len(u)):
        standstill.record(y[[k]], u[[k]], False, 0.0)
        alarms.append(standstill.is_certain)
    assert not any(alarms[:400])
    assert any(alarms) == is_stopped
