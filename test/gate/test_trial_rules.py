import numpy as np
import pytest

from ddrep_ros.gate.loop.trial import Trial

K = np.arange(1000)


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (5 * np.sin(K / 2) * 0.97**K, ""),
        (8 + 0.1 * np.sin(K), ""),
        (4 * np.sin(K / 12) * 0.993**K, ""),
        (3 * np.sin(K / 2), "oscillates"),
        (0.9 * np.sin(K / 20), "oscillates"),
        (np.minimum(K / 10, 10), "at their limits"),
    ],
)
def test_what_passes(cartpole_design, command, reason):
    trial, verdict = Trial(cartpole_design, 5.0), ""
    for u in command[:, None]:
        verdict = trial.judge(u, 0 * u, abs(u[0]) >= 10, 0.0)
        if verdict or trial.passed:
            break
    assert reason in verdict
    assert trial.passed == (not reason)
