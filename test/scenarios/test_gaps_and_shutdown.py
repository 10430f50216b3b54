"""A loaded lever keeps its place through a pause of its measurements, and at the end."""

import numpy as np
import pytest

from ddrep_ros.gate import events
from support.bodies import STARTER, tuned


def loaded_lever(**parameters):
    robot = tuned("lever", 1.0, **STARTER, **parameters)
    robot.go_to(0.5)
    robot.watch(5)
    return robot


@pytest.mark.parametrize("seconds", [0.3, 0.9])
def test_c1_a_short_gap_is_bridged_at_rest_and_control_goes_on(seconds):
    robot = loaded_lever()
    path = np.r_[robot.watch(seconds, measured=False), robot.watch(2)]
    assert path == pytest.approx(0.5, abs=0.02)
    robot.go_to(0.2)
    assert robot.watch(4)[-1] == pytest.approx(0.2, abs=0.002)
    assert "fallback" not in robot.phases


@pytest.mark.parametrize(("seconds", "parameters"), [(1.2, {}), (0.3, {"timeout": 0.2})])
def test_c1_a_longer_gap_falls_back_and_so_does_one_beyond_a_given_timeout(seconds, parameters):
    robot = loaded_lever(**parameters)
    robot.watch(seconds, measured=False)
    assert robot.phase == "fallback"


def test_c2_the_last_command_is_the_effort_that_holds_it_there():
    robot = loaded_lever(safe_input=3.0)
    robot.handle(events.Stop(is_final=True))
    assert robot.u == pytest.approx(3 * np.cos(0.5), abs=0.02)
