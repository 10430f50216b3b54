import numpy as np
import pytest
from scipy.signal import lfilter

import ddrep_ros as dd
from benchmarks import machines, scenarios
from benchmarks.scenarios import StateSpace, experiment, regulate
from ddrep_ros.control.law import program
from support import ROOT

NON_MINIMUM_PHASE = StateSpace(
    np.array([[1.4, -0.48], [1, 0]]), np.eye(2, 1), np.array([[1, -1.5]]), np.zeros((1, 1))
)


def designed(plant, rng, **options):
    run = experiment(plant, 0.02, rng.uniform(-1, 1, (3000, 1)), rng, sensor=1e-3)
    return dd.synthesise(run, **options)


def ringing_plant():
    """Lightly damped, with a steady gain of 1."""
    c, s = 0.995 * np.cos(0.2), 0.995 * np.sin(0.2)
    A = np.array([[c, s], [-s, c]])
    B = (np.eye(2) - A)[:, :1]
    return StateSpace(A, B, np.eye(1, 2), np.zeros((1, 1)))


@pytest.mark.parametrize("name", ["paper", "auto", "auto_angle"])
def test_for_a_set_point_and_given_weights_it_is_the_released_controller(name):
    """From rest, and on the design's own model."""
    design = dd.load(ROOT / f"test/samples/bdeafd9/{name}.json")
    model, outputs = design.model.for_control, []
    plant, goal = StateSpace(*model.equation.state_space()), model.y0 + 0.1
    for law in (design.controller(), design.pilot()):

        def step(k, y, law=law):
            return law.step(model.y0 + y, goal) - model.u0

        outputs.append(regulate(plant, step, 100, lambda k: 0.0)[0])
    assert outputs[1] == pytest.approx(outputs[0], abs=1e-6)


def test_preview_takes_the_lag_out_of_a_non_minimum_phase_plant(rng):
    design, path = designed(NON_MINIMUM_PHASE, rng), machines.move(1.0, 80, 400)
    errors = []
    for rows in (100, 1):
        pilot = design.pilot()
        y, _ = regulate(
            NON_MINIMUM_PHASE,
            lambda k, y, p=pilot, n=rows: p.step(y, path[k : k + n]),
            300,
            lambda k: 0.0,
        )
        errors.append(np.abs(y - path[:300]).max())
    assert errors[0] < 0.003 < errors[1] / 20


def test_an_unstable_plant_follows_a_motion_and_the_observer_stays_out_of_it(cartpole_design):
    plant, pilot = scenarios.cartpole_run(0, seconds=1)[0], cartpole_design.pilot()
    path, estimates = machines.move(np.array([0.3, 0.0]), 150, 500), []

    def law(k, y):
        estimates.append(pilot.disturbance)
        return pilot.step(y, path[k : k + 100])

    y, u = regulate(plant, law, 400, lambda k: 0.0)
    assert np.abs(y - path[:400])[:, 0].max() < 0.03
    assert np.abs(estimates).max() < 0.5 * np.abs(u).max()


def test_two_rows_go_on_at_their_speed(rng):
    design, ramp = designed(ringing_plant(), rng), 0.002 * np.arange(700)[:, None]
    short, long = design.pilot(), design.pilot()
    for k in range(300):
        assert short.step(ramp[k], ramp[k : k + 2]) == pytest.approx(long.step(ramp[k], ramp[k:]))


@pytest.mark.parametrize("seed", [-1, 2, 6, 7, 9, 11, 48, 65, 85])
def test_a_step_to_the_bound_stays_inside(seed):
    passed_by, was_seen_outside, reached = scenarios.step_to_the_bound(seed)
    assert passed_by < 0
    assert not was_seen_outside
    assert reached > 0.9


def test_a_bound_within_the_noise_is_kept_before_the_goal():
    passed_by, was_seen_outside, reached = scenarios.step_to_the_bound(75)
    assert passed_by < 0
    assert not was_seen_outside
    assert reached > 0


def bounded_step(rng, bound, push=lambda k: 0.0, goal=0.98):
    limits = dd.Limits(-2, 2, 2.0, -bound, bound)
    pilot = designed(ringing_plant(), rng, Q=100, R=1, limits=limits).pilot()
    return regulate(ringing_plant(), lambda k, y: pilot.step(y, [goal]), 600, push)


def test_a_ringing_rate_limited_plant_keeps_its_bound_only_by_planning(rng, monkeypatch):
    y, u = bounded_step(rng, 1.0)
    assert 0.97 < y[-1, 0] <= y.max() < 1
    assert np.abs(np.diff(u, axis=0)).max() <= 0.04 + 1e-9
    monkeypatch.setattr("ddrep_ros.control.law.horizon.Horizon.violation", lambda *_: -np.inf)
    assert bounded_step(rng, 1.0)[0].max() > 1


def test_a_solve_that_is_late_brakes(rng, monkeypatch):
    monkeypatch.setattr(program, "_ITERATIONS", 1)
    y, u = bounded_step(rng, 1.0)
    assert np.abs(y).max() < 1
    assert np.abs(np.diff(u, axis=0)).max() <= 0.04 + 1e-9


def test_a_push_toward_a_bound_is_resisted_harder_than_a_soft_law_would(rng):
    lag, peaks = StateSpace(*np.reshape([0.95, 0.05, 1, 0], (4, 1, 1))), []
    for bound in (np.inf, 1.0):
        limits = dd.Limits(-3, 3, output_max=bound, output_min=-bound)
        pilot = designed(lag, rng, Q=1, R=10, bandwidth=0.3, limits=limits).pilot()
        y, u = regulate(lag, lambda k, y, p=pilot: p.step(y, [0.7]), 600, lambda k: 2.0 * (k > 300))
        peaks.append(y.max())
    assert peaks[1] < 1.1 < 1.9 < peaks[0]  # the push moves it by 0.1 in one sample
    assert u[300:].min() == pytest.approx(-3 + 2)


def test_an_angle_follows_a_reference_across_its_wrap():
    pilot, heading = dd.load(ROOT / "test/samples/bdeafd9/auto_angle.json").pilot(), np.pi
    wrapped = np.angle(np.exp(1j * (np.pi + 0.4 * np.sin(0.02 * np.arange(600)))))[:, None]
    for k in range(500):
        y = np.angle(np.exp(1j * heading))
        assert k < 30 or abs(np.angle(np.exp(1j * (y - wrapped[k, 0])))) < 0.01
        heading = np.pi + 0.95 * (heading - np.pi) + 0.1 * pilot.step([y], wrapped[k : k + 100])[0]


@pytest.mark.parametrize(
    ("y", "reference"), [([np.nan, 0], None), ([0, 0], [0]), ([0, 0], [[0, np.inf]] * 2)]
)
def test_bad_input_raises_and_changes_nothing(cartpole_design, y, reference):
    disturbed, plain = cartpole_design.pilot(), cartpole_design.pilot()
    with pytest.raises(dd.DdrepError):
        disturbed.step(y, reference)
    assert disturbed.step([0.01, 0], [0.1, 0]).tolist() == plain.step([0.01, 0], [0.1, 0]).tolist()


@pytest.mark.parametrize("drove", [False, True])
def test_while_another_drives_it_predicts_as_the_model_does(cartpole_design, drove):
    """The prediction stands in for lost measurements, so a bias would jolt the takeover."""
    run, pilot = scenarios.cartpole_run(1)[1], cartpole_design.pilot()
    pilot.reset(dd.Trajectory(run.u[100:400], run.y[100:400], run.dt))
    if drove:
        for y, u in zip(run.y[400:410], run.u[400:410], strict=True):
            pilot.offer([0.5, 0.0])
            pilot.record(y, u)
    errors, start = [], 410 if drove else 400
    for y, u in zip(run.y[start:1400], run.u[start:1400], strict=True):
        errors.append(y - pilot.expected)
        pilot.record(y, u)
    noise = np.sqrt(np.diag(cartpole_design.model.for_control.noise))
    assert (np.abs(np.mean(errors[200:], axis=0)) < 0.2 * noise).all()


@pytest.mark.parametrize("noise", [1e-4, 0.02])
def test_a_sensors_noise_is_not_taken_for_the_experiments_top_speed(rng, noise):
    u = np.sin(0.01 * np.arange(3000)) + 0.1 * rng.uniform(-1, 1, 3000)
    y = lfilter([0, 0.02], [1, -0.98], u)
    design = dd.synthesise(dd.Trajectory(u, y + noise * rng.standard_normal(len(y)), 0.02))
    assert 0.5 < design.plan_law.top_speed[0] / np.abs(np.diff(y)).max() <= 1
