"""Single decisions of the gate: silences, stalls, backlogs, and which design is tried when."""

import numpy as np
import pytest
from scipy.signal import lfilter

import ddrep_ros as dd
from ddrep_ros.gate import events
from ddrep_ros.gate.health import health
from ddrep_ros.io.stored import dumps
from support.gate import DT, LIMIT, START, Gate, Lag, running


def test_a_start_names_only_the_node_that_it_waits_for():
    gate = Gate("position")
    gate.handle(events.Activated(events.DOB, False))
    gate.offer_design()
    gate.start()
    gate.run(100)
    assert (gate.phase, gate.gate.awaited()) == ("waiting", "the dob node to be activated")


def test_a_stall_of_the_gate_is_no_silence_of_a_sensor():
    gate = running()
    gate.now, gate.wall = gate.now + 5, gate.wall + 5
    gate.handle(events.Timer())
    gate.run(10)
    assert gate.phase == "running"


@pytest.mark.parametrize("backlog", [0, 64])
def test_a_paused_simulation_is_no_silence(backlog):
    gate, messages = running(), []
    for _ in range(backlog):
        gate.move()
        messages.append(gate.measurement())
    gate.handle(events.Measured(messages))
    for _ in range(100):
        gate.wall += 0.05
        gate.handle(events.Timer())
    gate.run(10)
    assert gate.phase == "running"


def test_a_stall_of_the_gate_is_no_silence_of_the_baseline():
    gate = Gate("effort", baseline="b", **{"excitation.duration": 20})
    gate.start()
    for _ in range(100):
        gate.handle(events.HeardCommand([(0, 0.0)]))
        gate.run(1)
    gate.now, gate.wall = gate.now + 1, gate.wall + 1
    gate.run(20)
    assert gate.phase == "exciting"
    gate.run(5)
    assert "baseline command b is silent" in gate.machine.trouble


def test_the_observer_alone_takes_a_load_off_behind_a_thrust_curve(rng):
    def thrust(u):
        return 0.5 * u + u * abs(u)

    class Loaded(Lag):
        load = 0.0

        def step(self, u):
            super().step(thrust(u) + self.load)

    u = rng.uniform(-1, 1, 3000)
    y = lfilter([0, 0.2], [1, -0.8], thrust(u)) + 1e-3 * rng.standard_normal(len(u))
    design = dd.synthesise(dd.Trajectory(u, y, DT), Q=1, R=1, bandwidth=1.0)
    gate = Gate("effort", Loaded(0.0), baseline="b", stage="dob", design="design.json")
    gate.offer(dumps(design))
    gate.start()
    for gate.body.load in np.repeat([0.0, -0.4], 300):
        gate.handle(events.HeardCommand([(0, 0.5)]))
        gate.run(1)
    assert (gate.phase, gate.y) == ("running", pytest.approx(thrust(0.5), abs=0.02))


def test_only_the_newest_of_a_backlog_is_answered_and_its_age_is_reported():
    gate = running()
    for _ in range(12):
        messages = []
        for _ in range(5):
            gate.move()
            messages.append(gate.measurement())
        assert len(gate.handle(events.Measured(messages))) == 1
    found = health(gate.gate, 50.0)
    assert float(found.values["latency"]) == pytest.approx(4 * DT)
    assert "bursts of 5" in found.message
    assert found.values["late answers"] == str(12 * 4)


def test_samples_that_are_lost_again_and_again_count_as_latency():
    gate = running()
    for _ in range(60):
        gate.run(1, measured=False)
        gate.run(2)
    assert float(health(gate.gate, gate.now).values["latency"]) == pytest.approx(DT)


def test_a_swing_that_ends_an_experiment_is_not_taken_for_the_effort_that_holds():
    gate = Gate("effort", input_rate=1e6, **{"starter.kp": 1.0, "excitation.duration": 10})
    gate.start()
    gate.run(100)
    assert gate.phase == "exciting"
    gate.reading = lambda y: np.array([-2.5])
    gate.run(5)
    assert gate.u > 0.9 * LIMIT
    gate.handle(events.Stop())
    gate.run(1)
    assert abs(gate.u) < 0.1 * LIMIT


def test_an_old_measurement_is_answered_if_no_newer_one_follows_in_half_a_sample():
    gate = running()
    gate.move()
    late = gate.measurement()
    gate.now += 2 * DT
    assert not gate.handle(events.Measured([late]))
    gate.now += DT / 2
    assert gate.handle(events.Timer())
    gate.move()
    gate.age = 2.5 * DT
    assert gate.handle(events.Measured([gate.measurement()]))  # that age is now the usual one


def test_stamps_that_fall_behind_little_by_little_are_no_backlog():
    gate = running()
    for _ in range(200):
        gate.move()
        gate.now, gate.age = gate.now + 0.1 * DT, gate.age + 0.1 * DT
        assert gate.handle(events.Measured([gate.measurement()]))


@pytest.mark.parametrize("samples", [1, 15, 100])
def test_a_design_that_is_slow_to_set_up_holds_up_no_command_and_misses_no_sample(samples):
    slow, prompt = running(), running()
    slow.is_busy = True
    for gate in (slow, prompt):
        gate.handle(events.SetPoint([1.0]))
        gate.offer_design(0.3)
        gate.run(samples)
    slow.is_busy = False
    slow.finish_jobs()
    for gate in (slow, prompt):
        gate.run(300)
    assert slow.machine.proven.design.stiffness == 0.3
    assert len(slow.sent) == len(prompt.sent)
    assert slow.sent[-1] == pytest.approx(1.0, abs=0.01)
    if samples < 50:  # its trial waits for the motion to end in any case
        assert slow.sent == prompt.sent


def test_a_design_that_comes_hours_late_waits_for_a_start():
    gate = Gate("position")
    gate.start()
    gate.run(200)
    gate.wall += 7200
    gate.run(1)
    gate.offer_design()
    gate.run(100)
    assert (gate.phase, "lapsed" in gate.machine.trouble) == ("fallback", True)
    gate.start()
    gate.run(200)
    assert gate.phase == "running"


def test_a_design_that_finds_no_rest_lapses_and_a_start_tries_it():
    gate = running()
    proven = gate.machine.proven
    gate.offer_design(0.3)
    for k in range(70):
        gate.handle(events.SetPoint([k % 2]))
        gate.run(25)
    gate.run(200)
    assert (gate.machine.in_charge, "lapsed" in gate.machine.trouble) == (proven, True)
    gate.start()
    gate.run(200)
    assert gate.machine.proven.design.stiffness == 0.3


def test_a_written_reference_serves_until_another_comes():
    gate = running(reference=[1.0])
    for wanted in (1.0, 1.0, -0.5):
        if wanted < 0:
            gate.handle(events.SetPoint([wanted]))
            gate.run(100)
        gate.handle(events.Stop())
        gate.run(50)
        gate.start()
        gate.run(200)
        assert (gate.phase, gate.y) == ("running", pytest.approx(wanted, abs=0.02))


def test_a_placeholder_of_zeros_is_no_pose():
    gate = Gate("position", safe_input=[0.7])
    gate.reading = np.zeros_like
    gate.run(60)
    assert not gate.sent
    gate.reading = np.asarray
    gate.run(20)
    assert gate.sent == pytest.approx([0.7] * 20)


def test_a_servo_that_sags_under_a_load_is_not_followed_down():
    gate = running()
    gate.handle(events.Stop())
    gate.body.gain = 0.9
    path = gate.run(500)
    assert path[-1] == pytest.approx(0.9 * START, abs=0.003)
    assert path.min() > 0.9 * START - 0.02


def test_a_design_that_fails_its_trial_is_softened_and_tried_again():
    gate = Gate("effort", input_rate=1e3)
    gate.body.gain = 3.0
    gate.offer_design(1.0)
    gate.start()
    gate.run(200)
    assert (gate.phase, gate.found(events.Tried)[0].softer) == ("designing", 0.4)
    assert "A softer design follows" in gate.found(events.Said)[-1].sentence
    gate.body.gain = 1.0
    gate.run(250)
    gate.offer_design(0.3)
    gate.run(200)
    assert gate.phase == "running"


def test_a_robot_with_three_times_the_gain_is_not_promoted_though_the_loop_is_calm():
    gate = Gate("effort", stage="control", design="d.json", **{"trial.duration": 5})
    gate.body.gain = 3.0
    gate.offer_design(0.02)
    gate.start()
    gate.run(400)
    assert "does not answer its inputs as the model does" in gate.machine.trouble


def test_a_trial_waits_until_the_design_has_seen_as_many_samples_as_it_looks_back():
    gate, lags = Gate("position"), 60
    gate.run(100)
    gate.now += 10  # so long a gap voids the past
    gate.run(1)
    gate.offer_design(lags=lags)
    gate.start()
    gate.run(lags - 5)
    assert gate.phase == "waiting"
    assert "looks back" in gate.gate.awaited()
    gate.run(35)
    assert gate.phase == "trial"


def test_a_trial_is_watched_from_its_first_sample():
    gate = Gate("effort", stage="control", design="d.json", input_rate=1e3)
    gate.body.gain = -1.0
    gate.offer_design(lags=60)
    gate.start()
    phases = []
    for _ in range(200):
        gate.run(1)
        phases.append(gate.phase)
    assert "does not answer its inputs" in gate.machine.trouble
    assert phases.count("trial") < 10
