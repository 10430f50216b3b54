import numpy as np
import pytest

from ddrep_ros.gate import events
from ddrep_ros.gate.loop.guard import Guard
from ddrep_ros.io.stored import loads
from support.designs import design_text
from support.gate import LIMIT, running

K = np.arange(600)
WAVE = np.sin(2 * np.pi * K / 12)


@pytest.mark.parametrize(
    ("effort", "planned", "latest"),
    [
        (0.05 * 1.04**K * WAVE, 0 * K, 120),  # it is a fifth of the range at 94
        (10 * np.sign(WAVE), 0 * K, 50),
        (3 * WAVE, 0 * K, None),
        (8 * 0.98**K * WAVE, 0 * K, None),
        (np.random.default_rng(0).normal(0, 2, len(K)), 0 * K, None),
        (K / 100 * WAVE, K / 50 * WAVE, None),
    ],
    ids=["grows", "saturates", "repeats", "dies out", "is random", "follows a fast plan"],
)
def test_what_is_a_swing(effort, planned, latest):
    guard, caught = Guard(loads(design_text("lever"))), []
    for k in K:
        guard.record(effort[[k]].clip(-10, 10), planned[[k]])
        caught += [k] * bool(guard.swings)
    assert caught[0] <= latest if latest else not caught


def test_a_robot_whose_gain_has_risen_is_brought_to_rest_within_a_few_periods():
    gate = running("velocity", input_rate=1e3)
    gate.body.gain = 5.0
    gate.put(0.002)
    gate.run(150)
    assert (gate.phase, gate.u) == ("fallback", 0)
    assert "swings ever more" in gate.found(events.Said)[-1].sentence
    assert np.count_nonzero(np.diff(np.sign([u for u in gate.sent if abs(u) > LIMIT / 10]))) <= 12
