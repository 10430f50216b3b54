"""Robots that are not arms: integrators, curves, schedules, spare inputs and spare outputs."""

import numpy as np
import pytest
from scipy.signal import lfilter

import ddrep_ros as dd
from benchmarks import free_robot, machines, zoo
from benchmarks.scenarios import CARTPOLE_NOISE
from ddrep_ros import paper
from ddrep_ros.motion.excitation import excitation
from ddrep_ros.sim import plants
from support import BALANCER


class Lags:
    """y(t + 1) = pole y(t) + effect(u, y) + load, measured with a little noise."""

    def __init__(self, poles, effect):
        self.poles, self.effect, self.load = np.array(poles), effect, 0.0
        self.y, self.rng = 0 * self.poles, np.random.default_rng(0)

    def measure(self):
        return self.y + 1e-3 * self.rng.standard_normal(len(self.y))

    def step(self, u):
        self.y = self.poles * self.y + self.effect(u, self.y) + self.load

    def design(self, inputs, **options):
        u, y = self.rng.uniform(-1, 1, (1000, inputs)).repeat(3, axis=0), []
        for command in u:
            y.append(self.measure())
            self.step(command)
        self.y, limits = 0 * self.y, dd.Limits(-1, 1, output_min=-5, output_max=5)
        return dd.synthesise(dd.Trajectory(u, y, 0.02), limits=limits, **options)


@pytest.mark.parametrize(("pole", "is_exact"), [(1.0, True), (0.98, False)])
def test_only_an_integrator_gets_a_pole_of_exactly_one(pole, is_exact, rng):
    u = rng.normal(size=3000)
    y = lfilter([0, 0.1], [1, -pole], u) + 0.01 * rng.normal(size=3000)
    nearest = np.abs(dd.fit(dd.Trajectory(u, y, 0.1)).for_control.poles() - 1).min()
    assert nearest == pytest.approx(1 - pole, abs=1e-10 if is_exact else 2e-3)


def test_a_thrust_curve_is_learned_and_stored(tmp_path):
    design = Lags([0.9], lambda u, y: 0.1 * (0.5 * u + u * abs(u))).design(1)
    dd.save(design, tmp_path / "design.json")
    low, zero, high = dd.load(tmp_path / "design.json").curves.effect(np.c_[[0.4, 0.0, 0.9]])
    assert (high - zero) / (low - zero) == pytest.approx(1.26 / 0.36, rel=0.1)


def balanced(shakes, rng, drive):
    """A cart-pole whose balancer has its own, exact sensors."""
    state, u, y = np.zeros(4), [], []
    for shake in shakes:
        u.append(shake - BALANCER @ state)
        y.append(state[:2] + CARTPOLE_NOISE * rng.standard_normal(2))
        state = plants.advance(plants.cartpole, state, [drive(u[-1])], 0.02)
    return dd.Trajectory(u, y, 0.02)


@pytest.mark.parametrize("seed", [25, 101, 123])
def test_a_curve_does_not_pass_a_balancer_off_as_part_of_the_robot(seed):
    """On these data, a curve that recovers the two levels predicts better, and hides the pole."""
    rng, shakes = np.random.default_rng(seed), excitation("prbs", 1000, [0.5], fade=50, seed=0)
    run = balanced(shakes[:601, 0], rng, lambda u: u + 0.05 * rng.standard_normal())
    design = dd.synthesise(run, Q=100)
    assert design.accepted
    assert design.curves is None
    pole = np.log(np.abs(design.model.poles()).max()) / run.dt
    assert pole == pytest.approx(
        np.linalg.eigvals(paper.plants.linear_cartpole().A).real.max(), rel=0.1
    )


def test_a_curve_that_ends_flat_does_not_overdrive_the_robot_beyond_its_data(rng):
    """The driver clips at 0.8 N in the experiment only, so the curve's ends are false later."""
    run = balanced(rng.choice([-0.5, 0.5], 1000), rng, lambda u: np.clip(u, -0.8, 0.8))
    design = dd.synthesise(run, Q=100, R=1, limits=dd.Limits(-10, 10))
    assert design.curves
    pilot, state = design.pilot(), np.zeros(4)
    for push in np.repeat([0.0, 1.5], [100, 400]):
        force = pilot.step(state[:2] + CARTPOLE_NOISE * rng.standard_normal(2)) + push
        assert abs(force[0]) < 3
        state = plants.advance(plants.cartpole, state, force, 0.02)
    assert abs(state[0]) < 0.01


def test_a_linear_robot_gets_neither_curves_nor_a_schedule():
    design = Lags([0.9, 0.8], lambda u, y: 0.1 * u).design(2)
    assert (design.curves, design.schedule, design.mechanics) == (None, None, None)


def test_a_gain_that_grows_with_another_output_is_scheduled(tmp_path):
    robot = Lags([0.95, 0.8], lambda u, y: [0.1 * u[0], 0.2 * (1 + 0.6 * y[0]) * u[1]])
    dd.save(robot.design(2), tmp_path / "design.json")
    design = dd.load(tmp_path / "design.json")
    slow, fast = design.schedule.gain(np.array([[-0.5, 0], [0.5, 0]]))[:, 1, 1]
    assert fast / slow == pytest.approx(1.3 / 0.7, rel=0.05)
    y, _ = machines.follow(robot, design.pilot(), [[0.6, 0.5]] * 400)
    assert y[-100:].mean(axis=0) == pytest.approx([0.6, 0.5], abs=2e-3)


def test_spare_inputs_share_a_load_and_leave_no_steady_error():
    robot = Lags([0.9], lambda u, y: 0.1 * (u[0] + u[1]))
    pilot, robot.load = robot.design(2).pilot(), -0.05
    y, u = machines.follow(robot, pilot, [[[0.5], [0.5]]] * 600)
    assert y[-100:].mean() == pytest.approx(0.5, abs=1e-3)
    assert u[-100:].mean(axis=0) == pytest.approx([0.5, 0.5], abs=0.05)


def test_only_a_tracked_output_follows_the_reference(tmp_path):
    robot = Lags([0.9, 0.8], lambda u, y: 0.1 * u[0])
    dd.save(robot.design(1, tracked=[1]), tmp_path / "design.json")
    y, _ = machines.follow(robot, dd.load(tmp_path / "design.json").pilot(), [[-4, 0.3]] * 400)
    assert y[-100:].mean(axis=0) == pytest.approx([0.6, 0.3], abs=3e-3)


def test_without_tracked_the_choice_is_named():
    (note,) = Lags([0.8, 1.0], lambda u, y: [0.1, 0.01] * u).design(1).notes
    assert "followed by y2" in note


def test_an_output_that_cannot_rest_anywhere_else_is_not_accepted_as_tracked():
    design = Lags([0.8, 1.0], lambda u, y: [0.1, 0.01] * u).design(1, tracked=[0])
    assert any("y1 cannot follow a reference" in reason for reason in design.reasons)


@pytest.mark.parametrize("tracked", [[], [2], 0, ["y1"]])
def test_tracked_must_list_outputs(tracked):
    with pytest.raises(dd.DdrepError, match="tracked"):
        Lags([0.9, 0.8], lambda u, y: 0.1 * u[0]).design(1, tracked=tracked)


@pytest.mark.parametrize(("seed", "options"), [(0, {}), (0, {"tracked": None}), (1, {})])
def test_the_balancer_beats_its_pid_and_stops_where_it_is_sent(shared, seed, options):
    robot = free_robot.shared_zoo().Balancer()
    design = zoo.tuned(robot, seed, **options)
    assert zoo.over_pid(robot, design) < 0.75
    assert zoo.stops_at(robot, design, [0.2, 0]) < 0.005
