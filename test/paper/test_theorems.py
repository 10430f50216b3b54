"""The paper's theorems, on random stable and unstable plants."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import ddrep_ros as dd
from benchmarks.scenarios import random_plant, respond, state_feedback
from ddrep_ros.paper import hankel, realization
from ddrep_ros.paper.delay_inverse import delay_inverse, estimate_input
from ddrep_ros.paper.pseudoinverse import generalized_inverse, least_norm

seeds = st.integers(0, 10_000)


def run_of(plant, rng, samples=60):
    u = rng.uniform(-1, 1, (samples, plant.B.shape[1]))
    return dd.Trajectory(u, respond(plant, u, rng.standard_normal(len(plant.A))), 0.1)


def farthest(points, among):
    return np.abs(np.subtract.outer(points, among)).min(axis=1).max()


@given(seeds, st.integers(1, 3), st.integers(1, 3), st.booleans())
def test_latent_poles_are_stable_and_do_not_depend_on_the_data(seed, order, spare, unstable):
    rng = np.random.default_rng(seed)
    plant = random_plant(rng, 1 + seed % 2, 1, order, unstable=unstable)
    first, second = (dd.fit(run_of(plant, rng), order + spare, "paper") for _ in range(2))
    assert first.equation.a == pytest.approx(second.equation.a, abs=1e-7)
    true = np.linalg.eigvals(plant.A)
    latent, remainder = np.polydiv(np.poly(first.poles()), np.poly(true))
    assert np.abs(remainder).max() < 1e-7
    assert np.abs(np.roots(latent)).max() < 1
    assert farthest(np.roots(latent), first.latent_poles()) < 1e-4


@given(seeds, st.sampled_from(["paper", "auto"]), st.booleans())
def test_the_inputs_are_those_of_the_model_based_lqr(seed, method, unstable):
    rng = np.random.default_rng(seed)
    m, p = rng.integers(1, 3, 2)
    p = 1 if unstable and method == "paper" else p  # a shared unstable pole: see below
    plant = random_plant(rng, m, p, 3, unstable=unstable)
    Q, R = np.diag(rng.uniform(0.5, 5, p)), np.diag(rng.uniform(0.5, 5, m))
    u = rng.uniform(-1, 1, (60, m))  # from rest, which makes the origin the operating point
    model = dd.fit([dd.Trajectory(u, respond(plant, u), 0.1), run_of(plant, rng)], 5, method)
    controller, gain = dd.lqr(model, Q, R), state_feedback(plant, Q, R)

    x, past = rng.standard_normal(3), rng.standard_normal((5, m))
    controller.reset(dd.Trajectory(past, respond(plant, past, x), 0.1))
    for u in past:
        x = plant.A @ x + plant.B @ u
    for _ in range(30):
        u = controller.step(plant.C @ x)
        assert u == pytest.approx(-gain @ x, rel=1e-5, abs=1e-5)
        x = plant.A @ x + plant.B @ u


@given(seeds, st.integers(1, 3), st.booleans())
def test_the_input_estimate_converges_from_a_wrong_start(seed, delay, unstable):
    rng = np.random.default_rng(seed)
    poles = [rng.uniform(1.005, 1.02) if unstable else 0.9, *rng.uniform(-0.8, 0.8, 2)]
    numerator = np.r_[np.zeros(delay), np.poly(rng.uniform(-0.7, 0.7, 3 - delay))]
    data, u = rng.uniform(-1, 1, (2, 200))
    inverse = delay_inverse(
        [dd.Trajectory(data, lfilter(numerator, np.poly(poles), data), 1)], 5, delay
    )
    estimate = estimate_input(inverse, lfilter(numerator, np.poly(poles), u), np.full(5, 10.0))
    error = np.abs(estimate[:, 0] - u[5:-delay])
    assert error[:5].max() > 1e-3
    assert error[-20:].max() < 1e-7


@given(seeds, st.sampled_from(["paper", "auto"]))
def test_the_realization_has_the_plant_s_response(seed, method):
    rng = np.random.default_rng(seed)
    plant = random_plant(rng, 2, 2, 3)
    realized = realization.realize(dd.fit(run_of(plant, rng, 200), 4, method).equation)
    assert len(realized.A) == {"paper": 2 * (1 + 2) * 4, "auto": (2 + 2) * 4}[method]
    u = rng.standard_normal((30, 2))
    assert respond(realized, u) == pytest.approx(respond(plant, u), abs=1e-7)


def test_a_shared_complex_unstable_pair_is_named_and_the_joint_fit_controls_it(rng):
    c, s = 1.05 * np.cos(0.5), 1.05 * np.sin(0.5)
    plant = realization.StateSpace(
        np.array([[c, -s], [s, c]]), np.eye(2, 1), np.eye(2), np.zeros((2, 1))
    )
    run = run_of(plant, rng, 150)
    with pytest.raises(dd.DdrepError, match=r"not stabilizable.*0\.921462 ± 0\.503397j.*auto"):
        dd.lqr(dd.fit(run, 3, "paper"), 1, 1)
    assert dd.synthesise(run, lags=3, Q=1, R=1).accepted


def test_an_unweighted_unstable_output_is_named(rng):
    plant = realization.StateSpace(
        np.diag([1.05, 0.5]), np.ones((2, 1)), np.eye(2), np.zeros((2, 1))
    )
    with pytest.raises(dd.DdrepError, match=r"not detectable.*1\.05.*positive weight"):
        dd.lqr(dd.fit(run_of(plant, rng), 2, "paper"), [0, 1], 1)


def test_the_data_matrices():
    signal = np.arange(10.0).reshape(5, 2)
    assert hankel.hankel(signal, 4).T.tolist() == [[*range(8)], [*range(2, 10)]]
    assert hankel.page(signal, 2).T.tolist() == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert hankel.mosaic_hankel([signal[:3, 0], signal[3:, 0]], 2).T.tolist() == [
        [0, 2],
        [2, 4],
        [6, 8],
    ]


def test_persistency_and_the_rank_condition(rng):
    sine = np.sin(0.3 * np.arange(100))
    assert hankel.is_persistently_exciting([sine], 2)
    assert not hankel.is_persistently_exciting([sine], 3)
    plant = random_plant(rng, 1, 1, 3)
    assert hankel.rank_condition(run_of(plant, rng), 5, 3)
    assert not hankel.rank_condition(dd.Trajectory(sine, respond(plant, sine), 1), 5, 3)


def test_the_inverses(rng):
    assert least_norm(np.eye(3), np.diag([2.0, 1e-3, 0]), 1e-2) == pytest.approx(
        np.diag([0.5, 0, 0])
    )
    matrix = rng.standard_normal((5, 2)) @ rng.standard_normal((2, 7))
    other = generalized_inverse(matrix, rng)
    assert matrix @ other @ matrix == pytest.approx(matrix)
    assert np.linalg.norm(other) > 2 * np.linalg.norm(np.linalg.pinv(matrix))
