"""The paper's theorems, on random stable and unstable plants."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import ddrep_ros as dd
from benchmarks.scenarios import random_plant, respond, state_feedback
from ddrep_ros import paper
from ddrep_ros.paper import delay_inverse, estimate_input, generalized_inverse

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


@pytest.mark.parametrize("method", ["paper", "auto"])
def test_200_random_plants_have_n_fewer_latent_poles_than_lags_and_all_are_stable(method):
    for seed in range(200):
        rng = np.random.default_rng(seed)
        order, spare, inputs = rng.integers(1, 6), rng.integers(0, 7), rng.integers(1, 3)
        plant = random_plant(rng, inputs, 1, order, unstable=seed % 3 == 0)
        latent = dd.fit(run_of(plant, rng, 100), order + spare, method).latent_poles()
        assert len(latent) == spare, seed
        assert (np.abs(latent) < 1).all(), seed


@pytest.mark.parametrize("lags", [4, 5, 6, 8, 12, 16])
def test_p1_the_pendulum_s_own_unstable_pole_is_not_latent(rng, lags):
    model = dd.fit(run_of(paper.EXAMPLES["pendulum"].plant, rng), lags, "paper")
    assert np.abs(model.poles()).max() == pytest.approx(1.321, abs=1e-3)
    assert len(model.latent_poles()) == lags - 4
    assert (np.abs(model.latent_poles()) < 1).all()


def test_each_output_has_latent_poles_by_its_own_order(rng):
    C = np.array([[1.0, 0, 0], [1, 1, 1]])  # of orders 1 and 3
    plant = paper.StateSpace(np.diag([0.5, 1.05, -0.3]), np.ones((3, 1)), C, np.zeros((2, 1)))
    system = paper.representation(run_of(plant, rng), 5)
    assert [len(paper.latent_poles(row)) for row in system.rows()] == [4, 2]
    assert len(paper.latent_poles(system)) == 6


@given(seeds)
def test_the_gain_solves_the_riccati_equation_of_the_realization(seed):
    rng = np.random.default_rng(seed)
    m, p = rng.integers(1, 3, 2)
    system = paper.representation(run_of(random_plant(rng, m, p, 2), rng), 3)
    realized = paper.realize(system.strictly_causal())
    assert paper.is_stabilizable(realized)
    assert paper.is_detectable(realized)
    expected = state_feedback(realized, 3 * np.eye(p), np.eye(m))
    assert paper.lqr_gain(system, 3, 1) == pytest.approx(expected, abs=1e-6)


def test_a_plant_with_a_direct_term_has_an_inverse_without_delay(rng):
    data, u = rng.uniform(-1, 1, (2, 100))
    run = dd.Trajectory(data, lfilter([2, -1], [1, -0.8], data), 1)
    estimate = estimate_input(delay_inverse(run, 3, 0), lfilter([2, -1], [1, -0.8], u))
    assert estimate[-20:, 0] == pytest.approx(u[-20:], abs=1e-9)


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
    realized = paper.realize(dd.fit(run_of(plant, rng, 200), 4, method).equation)
    assert len(realized.A) == {"paper": 2 * (1 + 2) * 4, "auto": (2 + 2) * 4}[method]
    u = rng.standard_normal((30, 2))
    assert respond(realized, u) == pytest.approx(respond(plant, u), abs=1e-7)


def test_a_shared_complex_unstable_pair_is_named_and_the_joint_fit_controls_it(rng):
    c, s = 1.05 * np.cos(0.5), 1.05 * np.sin(0.5)
    plant = paper.StateSpace(np.array([[c, -s], [s, c]]), np.eye(2, 1), np.eye(2), np.zeros((2, 1)))
    run = run_of(plant, rng, 150)
    assert not paper.is_stabilizable(paper.realize(paper.representation(run, 3)))
    with pytest.raises(dd.DdrepError, match=r"not stabilizable.*0\.921462 ± 0\.503397j.*auto"):
        dd.lqr(dd.fit(run, 3, "paper"), 1, 1)
    assert dd.synthesise(run, lags=3, Q=1, R=1).accepted


def test_an_unweighted_unstable_output_is_named(rng):
    plant = paper.StateSpace(np.diag([1.05, 0.5]), np.ones((2, 1)), np.eye(2), np.zeros((2, 1)))
    with pytest.raises(dd.DdrepError, match=r"not detectable.*1\.05.*positive weight"):
        dd.lqr(dd.fit(run_of(plant, rng), 2, "paper"), [0, 1], 1)


def test_the_data_matrices():
    signal = np.arange(10.0).reshape(5, 2)
    assert paper.hankel(signal, 4).T.tolist() == [[*range(8)], [*range(2, 10)]]
    assert paper.page(signal, 2).T.tolist() == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert paper.mosaic_hankel([signal[:3, 0], signal[3:, 0]], 2).T.tolist() == [
        [0, 2],
        [2, 4],
        [6, 8],
    ]


def test_persistency_and_the_rank_condition(rng):
    sine = np.sin(0.3 * np.arange(100))
    assert paper.is_persistently_exciting([sine], 2)
    assert not paper.is_persistently_exciting([sine], 3)
    plant = random_plant(rng, 1, 1, 3)
    assert paper.rank_condition(run_of(plant, rng), 5, 3)
    assert not paper.rank_condition(dd.Trajectory(sine, respond(plant, sine), 1), 5, 3)


def test_the_inverses(rng):
    assert paper.truncated_inverse(np.diag([2.0, 1e-3, 0]), 1e-2) == pytest.approx(
        np.diag([0.5, 0, 0])
    )
    matrix = rng.standard_normal((5, 2)) @ rng.standard_normal((2, 7))
    other = generalized_inverse(matrix, rng)
    assert matrix @ other @ matrix == pytest.approx(matrix)
    assert np.linalg.norm(other) > 2 * np.linalg.norm(np.linalg.pinv(matrix))
