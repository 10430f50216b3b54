import control
import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks import scenarios
from benchmarks.scenarios import StateSpace, experiment, random_plant, regulate
from ddrep_ros import paper
from ddrep_ros.control.checks.closed_loop import Loop
from examples.paper_figures import SUBMARINE, experiments

LAG = StateSpace(*np.reshape([0.8, 0.4, 1, 0], (4, 1, 1)))


def data(plant, rng, sensor=1e-3, samples=2000):
    u = rng.uniform(-1, 1, (samples, plant.B.shape[1]))
    return experiment(plant, 0.1, u, rng, force=sensor, sensor=sensor)


@pytest.mark.parametrize(("rate", "most"), [(50, 1.05), (200, 1.15)])
def test_the_cart_pole_is_near_the_lqg_optimum(rate, most):
    assert 1 <= np.median([scenarios.cartpole_cost_ratio(seed, rate) for seed in range(3)]) <= most


def test_the_joint_fit_amplifies_less_noise_on_the_submarine(rng):
    joint = dd.fit(experiments(SUBMARINE, 10, 100, rng), 4).equation
    norm = paper.h2_norm(SUBMARINE.plant, paper.lqr_controller(joint, 100, 1), 100, 1)
    assert np.log10(norm) < 4.5  # per output, it is 6.8


def test_the_exported_controller_is_the_one_that_steps(rng):
    controller = dd.lqr(dd.fit(data(random_plant(rng, 2, 3, 4), rng)), 3, 1, integral=0.5)
    y, model = rng.standard_normal((300, 3)), controller.model
    stepped = np.array([controller.step(model.y0 + sample) for sample in y]) - model.u0
    exported = scenarios.respond(scenarios.matrices(controller.to_control()), y)
    assert stepped == pytest.approx(exported, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(("integral", "push"), [(0.0, 0.0), (1.0, 0.7)])
def test_tracking_leaves_no_steady_error(rng, integral, push):
    plant = random_plant(rng, 2, 2, 4)
    controller = dd.lqr(dd.fit(data(plant, rng, 1e-5)), 10, 1, integral)
    y, _ = regulate(plant, lambda k, y: controller.step(y, [1, -2]), 400, lambda k: push)
    assert y[-1] == pytest.approx([1, -2], abs=1e-9 if integral else 1e-3)


def test_limits_hold_and_nothing_winds_up(rng):
    model = dd.fit(data(LAG, rng))

    def recovery(saturated):
        controller = dd.lqr(model, 10, 1, 1.0, limits=dd.Limits(-1, 1, input_rate=2))

        def law(k, y):
            return controller.step(y, [50.0 if k < saturated else 0.5])

        y, u = regulate(LAG, law, saturated + 100, lambda k: 0.0)
        assert np.abs(u).max() == 1
        assert np.abs(np.diff(u[:, 0])).max() == pytest.approx(0.2)
        return y[saturated:, 0]

    assert recovery(3000) == pytest.approx(recovery(100), abs=1e-4)
    assert recovery(3000)[40:] == pytest.approx(0.5, abs=1e-3)


def test_default_weights_come_from_the_limits(rng):
    law = dd.lqr(dd.fit(data(LAG, rng)), limits=dd.Limits(-4, 4, output_min=0, output_max=1)).law
    assert (law.Q.item(), law.R.item()) == pytest.approx((4, 1 / 16))


def test_a_wrapped_angle_takes_the_short_way(rng):
    def wrap(angle):
        return np.angle(np.exp(1j * angle))

    wheel = StateSpace(np.array([[1, 0.1], [0, 0.8]]), np.array([[0.0], [1]]), np.eye(1, 2), LAG.D)
    run = data(wheel, rng)
    controller = dd.lqr(dd.fit(dd.Trajectory(run.u, wrap(run.y), 0.1)), 10, 1)
    controller.reset(dd.Trajectory(np.zeros(200), np.full(200, 3.0), 0.1))
    y, _ = regulate(
        wheel, lambda k, y: controller.step(wrap(y), [-3.0]), 200, lambda k: 0, x=[3, 0]
    )
    assert y[-1] == pytest.approx(2 * np.pi - 3, abs=0.01)
    assert y.min() > 2.9


@pytest.mark.parametrize("change", [(0, 1e-3, 0), (1, 1000, 0), (0, 1, 40), (2, 1, -700)])
def test_units_and_offsets_do_not_change_the_loop(change):
    plain = scenarios.commands_in_other_units()
    assert scenarios.commands_in_other_units(*change) == pytest.approx(plain, abs=1e-5)


def test_a_bad_sample_is_refused_and_changes_nothing(rng):
    model = dd.fit(data(LAG, rng))
    troubled, calm = dd.lqr(model, 1, 1), dd.lqr(model, 1, 1)
    for y in rng.standard_normal(10):
        for bad in ([np.nan], [1, 2], "a"):
            with pytest.raises(dd.DdrepError):
                troubled.step(bad)
        assert troubled.step(y) == calm.step([y])


def test_the_margins_are_python_control_s(rng):
    controller = dd.lqr(dd.fit(data(LAG, rng, 0.05), 3), 30, 1)
    loop = -controller.to_control() * controller.model.to_control()
    omega = np.linspace(0.01, np.pi / 0.1 - 1e-6, 3000)
    gain, phase, modulus, *_ = control.stability_margins(control.frd(loop, omega))
    ours = Loop(controller.model.equation, controller.law).margins()
    assert (ours.gain_up, ours.modulus) == pytest.approx((gain, modulus), rel=0.01)
    assert ours.phase == pytest.approx(min(abs(phase), 180), rel=0.01)
