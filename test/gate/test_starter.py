"""The starter backs off from a swing that a delay feeds, and from no other."""

import numpy as np
import pytest

from benchmarks.free_robot import Lever
from support.gate import OUTPUT, Gate


class Held(Gate):
    """The lever under a starter. The robot's time runs `pace` times as fast as the computer's."""

    def __init__(self, kd, delay, pace=1):
        limits = {"input_min": -10, "input_max": 10, "input_rate": 1e6, "safe_input": 3}
        gains = {"starter.kp": 15, "starter.kd": kd}
        super().__init__("effort", Lever(), outputs=OUTPUT, **gains, **limits)
        self.delay, self.pace, self.reading = delay, pace, lambda y: y + 1e-4
        self.run(100)

    def kick(self, speed):
        self.body.speed[:] = speed
        return self.run(600)


@pytest.mark.parametrize("speed", [1.0, 6.0])
@pytest.mark.parametrize("delay", [6, 8])
def test_a_swing_ends_in_the_same_way_however_fast_a_simulation_runs(delay, speed):
    real, fast = (Held(2.5, delay, pace).kick(speed) for pace in (1, 10))
    assert np.ptp(real[-100:]) < 0.1
    assert real == pytest.approx(fast)


@pytest.mark.parametrize("kd", [0.5, 1.0, 2.5])
def test_a_hard_push_does_not_soften_a_starter_that_rings_out(kd):
    gate = Held(kd, delay=0)
    assert np.ptp(gate.kick(8.0)[-100:]) < 0.01
    assert not gate.gate.driver.hold.has_swung
