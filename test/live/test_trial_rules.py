import numpy as np
import pytest

from ddrep_ros import Limits
from ddrep_ros.live.trial import Trial

K = np.arange(250)


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (5 * np.sin(K / 2) * 0.97**K, ""),
        (8 + 0.1 * np.sin(K), ""),
        (3 * np.sin(K / 2), "oscillates"),
        (np.minimum(K / 10, 10), "at their limits"),
    ],
)
def test_what_passes(cartpole_design, command, reason):
    trial = Trial(cartpole_design, Limits(-10, 10), 5.0)
    verdicts = (trial.judge([u], abs(u) >= 10, 0.0) for u in command)
    verdict = next(filter(None, verdicts), "")
    assert reason in verdict
    assert bool(verdict) == bool(reason)
