"""The gate's decisions under any order of samples, silences, calls, designs and clock jumps."""

import numpy as np
import pytest
from hypothesis import settings as budget
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

import ddrep_ros as dd
from ddrep_ros.io.design_file import dumps
from ddrep_ros.live import phases
from ddrep_ros.live.config.admission import admit
from ddrep_ros.live.health import awaited
from ddrep_ros.live.wire import CONTROLLER, SOURCES
from support.data import lag_plant
from support.gate import DT, LIMIT, RATE, START, Gate, running


class Anything(RuleBasedStateMachine):
    reached = set()  # noqa: RUF012

    @initialize(kind=st.sampled_from(["position", "velocity", "effort"]), begun=st.booleans())
    def launch(self, kind, begun):
        self.gate, self.has_started, self.is_asked, self.checked = Gate(kind), False, False, 0
        self.resting_at = None
        if begun:
            self.gate.offer()
            self.call(False)
            self.samples(150, 0.0)

    @rule(count=st.sampled_from([1, 7, 60, 150]), error=st.sampled_from([0.0, 0.0, 0.0, 0.3, 9.0]))
    def samples(self, count, error):
        self._run(count, True, error)

    @rule(count=st.sampled_from([1, 3, 30, 200]))
    def silence(self, count):
        self._run(count, False, 0.0)

    @rule(anew=st.booleans())
    def call(self, anew):
        try:
            self.gate.start(anew)
        except dd.DdrepError:
            return
        self.has_started = self.is_asked = True

    @rule()
    def stop(self):
        self.gate.loop.handle(phases.Stop())
        self.is_asked = False

    @rule(stiffness=st.sampled_from([0.3, 1.0, 30.0, None]))
    def design_arrives(self, stiffness):
        if stiffness:
            self.gate.offer(stiffness)
        else:
            self.gate.loop.handle(phases.Refused("It was rejected."))

    @rule(value=st.floats(-2.9, 2.9))
    def reference(self, value):
        self.gate.loop.aim.set_point([value])

    @rule(seconds=st.sampled_from([-50.0, -0.5, 0.03, 500.0]))
    def clock_jumps(self, seconds):
        self.gate.now += seconds

    @rule(
        silent=st.sets(st.sampled_from(SOURCES), max_size=1),
        garbage=st.sampled_from([None, 1e30, np.nan]),
    )
    def nodes_misbehave(self, silent, garbage):
        self.gate.silent, self.gate.garbage = silent, garbage

    def _run(self, count, measured, error):
        gate = self.gate
        for _ in range(count):
            was_active = gate.phase not in ("waiting", "fallback")
            gate.run(1, measured, error)
            self.reached.add(gate.phase)
            if was_active and gate.phase == "fallback":
                self.is_asked = False
            assert self.is_asked or gate.phase in ("waiting", "fallback")
            for phase, before, command in gate.sent[self.checked :]:
                self._check(phase, before, command)
            self.checked = len(gate.sent)

    def _check(self, phase, before, command):
        assert self.has_started
        assert abs(command) <= LIMIT
        first = len(self.gate.sent) == 1  # it starts from the measured position
        assert abs(command - before) <= RATE * DT + (0.3 if first else 0) + 1e-9
        if phase == "fallback" and not self.is_asked:
            rest = self.gate.loop.resting.level[0]
            assert abs(command - rest) <= abs(before - rest)
            assert rest == 0 or self.gate.kind == "position"
            assert self.resting_at in (None, rest)
            self.resting_at = rest
        else:
            self.resting_at = None


def test_commands_are_finite_within_limits_and_rate_and_never_unasked():
    run_state_machine_as_test(Anything, settings=budget(max_examples=60, stateful_step_count=25))
    assert Anything.reached == {"waiting", "exciting", "designing", "trial", "running", "fallback"}


def test_a_node_is_bridged_for_a_second_and_then_counts_as_silent():
    gate = running()
    gate.loop.aim.set_point([1.0])
    gate.silent = {CONTROLLER}
    gate.run(45)
    assert (gate.phase, gate.y) == ("running", pytest.approx(1, abs=0.01))
    gate.run(55)
    assert (gate.phase, gate.y) == ("fallback", pytest.approx(1, abs=0.01))


@pytest.mark.parametrize("unanswered", [0, 1])
def test_a_stall_of_the_gate_is_no_silence_of_a_node(unanswered):
    gate = running()
    gate.silent = {CONTROLLER}
    gate.run(unanswered)
    gate.wall += 5
    gate.run(10)
    assert gate.phase == "running"


def test_a_stall_of_the_gate_is_no_silence_of_the_baseline():
    gate = Gate("effort", baseline="b", **{"excitation.duration": 20})
    gate.start()
    for _ in range(100):
        gate.loop.baseline.receive([(0, 0.0)], gate.now, gate.wall, awaited=False)
        gate.run(1)
    gate.now += 1
    gate.run(3)
    assert gate.phase == "exciting"
    gate.run(1)
    assert "baseline command b is silent" in gate.said[-1][1]


def test_a_trial_waits_until_the_nodes_have_caught_up():
    gate = Gate("position")
    gate.start()
    gate.run(200)
    gate.offer()
    gate.run(20)
    assert gate.phase == "designing"
    gate.run(10)
    assert gate.phase == "trial"


def test_a_written_reference_serves_until_another_comes():
    gate = running(reference=[1.0])
    for wanted in (1.0, 1.0, -0.5):
        if wanted < 0:
            gate.loop.aim.set_point([wanted])
            gate.run(100)
        gate.loop.handle(phases.Stop())
        gate.run(50)
        gate.start()
        gate.run(200)
        assert (gate.phase, gate.y) == ("running", pytest.approx(wanted, abs=0.02))


def test_a_placeholder_of_zeros_is_no_pose():
    gate = Gate("position", safe_input=[0.7])
    gate.run(60, error=-START)
    assert not gate.sent
    gate.run(20)
    assert [command for *_, command in gate.sent] == pytest.approx([0.7] * 20)


def test_a_design_that_fails_its_trial_is_softened_and_tried_again():
    gate = Gate("effort", input_rate=1e3)
    gate.gain = 3.0
    gate.offer(1.0)
    gate.start()
    gate.run(200)
    assert (gate.phase, len(gate.softened)) == ("designing", 1)
    assert "A softer design follows" in gate.said[-1][1]
    gate.gain = 1.0
    gate.run(250)
    gate.offer(0.3)
    gate.run(200)
    assert gate.phase == "running"


def test_a_robot_with_three_times_the_gain_is_not_promoted_though_the_loop_is_calm():
    gate = Gate("effort", stage="control", design="d.json", **{"trial.duration": 5})
    gate.gain = 3.0
    gate.offer(0.02)
    gate.start()
    gate.run(400)
    assert "does not answer its inputs as the model does" in gate.mission.trouble


def test_a_trial_waits_until_the_law_has_seen_as_many_samples_as_it_looks_back():
    gate, lags = Gate("position"), 60
    u, y = lag_plant()
    text = dumps(dd.synthesise(dd.Trajectory(u, y / 2, DT), lags=lags))
    gate.run(100)
    gate.now += 10  # so long a gap voids the past
    gate.run(1)
    gate.loop.handle(phases.Offered(admit(text, "It", gate.settings, {"u": "/u", "y": "/y"})))
    gate.start()
    gate.run(lags - 5)
    assert gate.phase == "waiting"
    assert "looks back" in awaited(gate.loop, gate.now)
    gate.run(15)
    assert gate.phase == "trial"
