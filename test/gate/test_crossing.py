"""The trial that follows an experiment with a reach."""

import re

import numpy as np
import pytest

from ddrep_ros.gate import events
from ddrep_ros.gate.loop.crossing import Crossing
from support.gate import START, Gate


def designed():
    gate = Gate("position", **{"excitation.reach": 0.5, "excitation.duration": 10})
    gate.start()
    while gate.phase != "designing":
        gate.run(10)
    gate.offer_design()
    return gate


def test_it_crosses_the_reach_and_says_how_much_better_it_is():
    gate = designed()
    path = gate.run(700) - START
    assert gate.phase == "running"
    assert (path.min(), path.max()) == pytest.approx((-0.35, 0.35), abs=0.03)
    ours, had = re.search(
        r"by (\S+) across .* about (\S+)\.", str(gate.found(events.Said))
    ).groups()
    assert float(ours) < float(had) / 3


def test_a_design_that_is_started_again_stays_where_the_robot_is():
    gate = designed()
    gate.run(700)
    gate.handle(events.Stop())
    gate.start()
    assert np.ptp(gate.run(400)) < 0.2
    assert gate.phase == "running"


def test_a_reference_from_the_user_goes_before_it():
    gate = designed()
    while gate.y < START + 0.2:
        gate.run(1)
    gate.handle(events.SetPoint([1.2]))
    assert gate.run(200)[-1] == pytest.approx(1.2, abs=0.01)
    assert gate.phase == "running"


@pytest.mark.parametrize(
    ("error", "lead", "said"), [(0.02, 0.01, "no better"), (0.01, 0.02, "running"), (1, 0, "off")]
)
def test_it_is_judged_against_the_reference_sent_straight(error, lead, said):
    gate = designed()
    design, start = gate.machine.candidate.design, np.array([START])
    crossing = Crossing(gate.gate, design, start, start)
    for k, row in enumerate(crossing.rows):
        if verdict := crossing.record(row + error, (row + error + lead * bool(k)).tolist()):
            break
    assert said in verdict.sentence
