import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import ddrep_ros as dd
from benchmarks import scenarios
from benchmarks.scenarios import experiment, random_plant, respond
from ddrep_ros.model.regression import Regression, Scaling, Structure
from support.data import lag_plant


@given(st.integers(0, 10_000), st.sampled_from([0.0, 1e-8, 1e-6, 1e-4, 1e-1]), st.integers(3, 9))
def test_the_fast_path_agrees_with_the_svd(seed, noise, lags):
    rng = np.random.default_rng(seed)
    m, p = rng.integers(1, 4, 2)
    plant = random_plant(rng, m, p, 3)
    runs = [experiment(plant, 1, rng.normal(size=(n, m)), rng, sensor=noise) for n in (4300, 90, 2)]
    scaling = Scaling.of(runs)
    signals = [(np.hstack([run.y, run.u]) - scaling.mean) / scaling.scale for run in runs]
    past = np.array([s[t - lags : t][::-1].ravel() for s in signals for t in range(lags, len(s))])
    now = np.vstack([s[lags:, :p] for s in signals])
    expected = np.linalg.lstsq(past - past.mean(0), now - now.mean(0), rcond=1e-12)[0]

    regression = Regression.of(runs, Structure(lags), scaling)
    assert regression.coefficients[1:] == pytest.approx(expected, abs=1e-5)
    if noise == 0.1 or (noise <= 1e-6 and p * lags > 3):
        assert regression.well_conditioned == (noise == 0.1)


@pytest.mark.parametrize("delay", [0, 1, 5])
def test_a_known_plant_with_its_dead_time_and_operating_point(rng, delay):
    u = rng.uniform(-1, 1, 3000)
    y = lfilter(np.r_[np.zeros(delay + 1), 0.4], [1, -0.8], u) + 0.02 * rng.standard_normal(3000)
    model = dd.fit(dd.Trajectory(u + 30, y - 500, 0.1))
    assert model.dead_time == pytest.approx(0.1 * delay)
    assert model.to_control().dcgain() == pytest.approx(2, rel=0.01)
    assert model.simulate(np.full(200, 31.0))[-1] == pytest.approx(-498, abs=0.03)
    assert model.simulate(u[100:150] + 30, dd.Trajectory(u[:100] + 30, y[:100] - 500, 0.1))[
        :, 0
    ] == (pytest.approx(y[100:150] - 500, abs=0.1))


def test_no_window_spans_two_runs(rng):
    plant = random_plant(rng, 1, 2, 3)
    inputs = rng.standard_normal((30, 12))
    runs = [dd.Trajectory(u, respond(plant, u, 10 * rng.standard_normal(3)), 1) for u in inputs]
    ours = scenarios.matrices(dd.fit(runs, 3).to_control())
    assert respond(ours, inputs[0]) == pytest.approx(respond(plant, inputs[0]), abs=1e-8)


def test_a_direct_term_serves_simulation_and_never_control(rng):
    u = rng.standard_normal(2000)
    model = dd.fit(dd.Trajectory(u, lfilter([1, 0.4], [1, -0.8], u) + rng.normal(0, 0.01, 2000), 1))
    assert model.to_control().D.item() == pytest.approx(1, abs=0.01)
    assert not dd.lqr(model, 1, 1).model.to_control().D.any()


def test_feedback_fakes_no_direct_term(rng):
    plant = scenarios.StateSpace(*np.reshape([0.9, 0.5, 1, 0], (4, 1, 1)))
    gain = scenarios.StateSpace(*np.reshape([0, 0, 0, -1.2], (4, 1, 1)))
    excitation = 0.05 * rng.standard_normal((4000, 1))
    run = experiment(plant, 1, excitation, rng, force=0.1, sensor=0.02, baseline=gain)
    system = dd.fit(run).to_control()
    assert not system.D.any()
    assert (system.C @ system.B).item() == pytest.approx(0.5, abs=0.05)


@pytest.mark.usefixtures("shared")
def test_daisy_is_fitted_better_than_by_n4sid():
    lead = [scenarios.daisy_score(name) - peer for name, (*_, peer) in scenarios.DAISY.items()]
    assert np.mean(lead) > 0
    assert min(lead) > -2


@pytest.mark.parametrize("signal", ["prbs", "multisine", "chirp", "uniform"])
def test_excitation_is_seeded_bounded_and_independent(signal):
    u = dd.excitation(signal, 4000, [1, 5, 0.1], seed=3, fade=20)
    assert np.array_equal(u, dd.excitation(signal, 4000, [1, 5, 0.1], seed=3, fade=20))
    assert not np.array_equal(u, dd.excitation(signal, 4000, [1, 5, 0.1], seed=4, fade=20))
    assert np.all(np.abs(u) <= [1, 5, 0.1])
    assert np.abs(u).max(axis=0) == pytest.approx([1, 5, 0.1], rel=0.15)
    assert not u[[0, -1]].any()
    assert np.abs(np.corrcoef(u.T) - np.eye(3)).max() < 0.1


U, Y = lag_plant()
RUN = dd.Trajectory(U, Y, 0.1)
MISTAKES = {
    r"No excitation.*PRBS": lambda: dd.fit(dd.Trajectory(0 * U, Y, 1)),
    r"Too little excitation.*PRBS": lambda: dd.fit(dd.Trajectory(np.sin(np.arange(600)), Y, 1), 4),
    r"rank condition.*PRBS": lambda: dd.fit(
        dd.Trajectory(np.sin(np.arange(600)), Y, 1), 4, "paper"
    ),
    r"Too few samples.*Record": lambda: dd.fit(RUN[:10], 6),
    r"nan at sample 2.*Cut out": lambda: dd.Trajectory([1, 2, np.nan], [1, 2, 3], 1),
    r"600 samples and y has 599.*same length": lambda: dd.Trajectory(U, Y[1:], 1),
    r"limit is 64.*transpose": lambda: dd.Trajectory(U[None], Y[None], 1),
    r"limit is 20,000,000": lambda: dd.Trajectory(np.broadcast_to(0.0, 10**11), Y, 1),
    r"dt is 0.*above zero": lambda: dd.Trajectory(U, Y, 0),
    r"differ in dt.*Resample": lambda: dd.fit([RUN, dd.Trajectory(U, Y, 0.2)]),
    r"lags is 1000000000.*1 to 512": lambda: dd.fit(RUN, 10**9),
    r"Choose from: auto, paper": lambda: dd.fit(RUN, method="best"),
    r"Q has 2 values. Give 1": lambda: dd.lqr(dd.fit(RUN, 2), [1, 2], 1),
    r"R must be.*positive definite": lambda: dd.lqr(dd.fit(RUN, 2), 1, 0),
    r"past has 1 samples.*last 2": lambda: dd.fit(RUN, 2).simulate(U, RUN[:1]),
    r"Keep it below 5 Hz": lambda: dd.dob(RUN, bandwidth=6),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_gets_its_cause_and_remedy(message):
    with pytest.raises(dd.DdrepError, match=message):
        MISTAKES[message]()
