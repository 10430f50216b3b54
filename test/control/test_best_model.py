"""Whatever N or method made a design, the best model of the same data judges it."""

import re

import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks.scenarios import closed_loop, experiment, pendulum_verdicts, radius
from ddrep_ros import paper

PENDULUM, MASSES = (paper.EXAMPLES[name].plant for name in ("pendulum", "mass_spring_damper"))


@pytest.fixture
def run(shared):
    table = np.loadtxt(shared / "paper/pendulum_run.csv", delimiter=",", skiprows=2)
    return dd.Trajectory(table[:, 2], table[:, 3], 0.05)


def true_radius(design):
    return radius(closed_loop(PENDULUM, design.controller().to_control()))


@pytest.mark.parametrize(
    ("method", "lags"), [*(("auto", n) for n in (3, 4, 5)), *(("paper", n) for n in (3, 4, 5, 6))]
)
def test_p2_a_design_that_falls_is_rejected_with_an_n_that_would_do(run, method, lags):
    design = dd.synthesise(run, lags=lags, method=method, Q=100, R=1)
    assert true_radius(design) > 1
    assert not design.accepted
    (better,) = re.findall(r"N = (\d+) would do", " ".join(design.reasons))
    design = dd.synthesise(run, lags=int(better), method=method, Q=100, R=1)
    assert design.accepted
    assert true_radius(design) < 1


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("lags", [8, 12, 16])
def test_p3_a_design_that_stands_is_accepted_with_its_thin_margin_named(run, method, lags):
    design = dd.synthesise(run, lags=lags, method=method, Q=100, R=1)
    assert true_radius(design) < 0.95
    assert design.accepted
    assert re.search(r"margin is thin: 0\.0[1-4]", " ".join(design.notes))


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_on_other_pendulums_none_that_falls_is_accepted_and_most_that_stand_are(method):
    verdicts = [pendulum_verdicts(seed, method, (3, 5, 6, 8, 12, 16)) for seed in (0, 2, 4)]
    cases = [(lags, *verdict) for each in verdicts for lags, verdict in each.items()]
    assert any(not is_stable for _, _, is_stable in cases)
    assert all(is_stable for _, is_accepted, is_stable in cases if is_accepted)
    assert np.mean([ok for lags, ok, is_stable in cases if is_stable and lags >= 12]) >= 0.75


@pytest.mark.parametrize("options", [{}, {"lags": 6}, {"lags": 6, "method": "paper"}])
def test_p6_the_paper_s_100_samples_give_a_design(rng, options):
    design = dd.synthesise(experiment(MASSES, 0.05, rng.uniform(-1, 1, (100, 1)), rng), **options)
    assert design.accepted
    assert radius(closed_loop(MASSES, design.controller().to_control())) < 1


def test_an_observer_that_suits_no_controller_of_ours_may_still_run_alone(rng):
    run = experiment(MASSES, 0.05, rng.uniform(-1, 1, (300, 1)), rng)
    design = dd.synthesise(run, method="paper", lags=6, delay=2)
    assert design.observer_law is None
    assert design.without_controller().accepted


def test_an_observer_that_would_upset_the_robot_does_not_run_alone():
    rng = np.random.default_rng(0)
    run = experiment(MASSES, 0.05, rng.choice([-1.0, 1.0], (100, 1)), rng, sensor=1e-5)
    design = dd.synthesise(run, method="paper", lags=6, delay=2, controller=False)
    observer, x = design.observer(), np.array([0, 0.1, 0, 0])
    for _ in range(1000):
        x = MASSES.A @ x + MASSES.B @ observer.step(MASSES.C @ x, [0.0])
    assert np.abs(x).max() > 100
    assert not design.accepted
    assert not design.without_controller().accepted
