from importlib.util import find_spec

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

import ddrep_ros as dd
from benchmarks import scenarios
from benchmarks.scenarios import closed_loop, experiment, radius
from ddrep_ros import paper
from ddrep_ros.control.checks.verdict import loop_faults
from ddrep_ros.control.law.monitor import Monitor
from ddrep_ros.control.synthesis.synthesis import Options, study
from ddrep_ros.gate.loop.supervision import INNOVATION
from ddrep_ros.model.doubt import Doubt
from ddrep_ros.paper.arx import Arx
from ddrep_ros.sim import plants
from ddrep_ros.sim.dart import DartWorld
from support import BALANCER, ROOT, require
from support.data import lag_plant


def test_random_plants_are_accepted_and_stay_stable():
    cases = [scenarios.random_case(seed) for seed in range(12)]
    designs = [(plant, dd.synthesise(run, observer=False)) for plant, run in cases]
    loops = [closed_loop(plant, d.to_control()) for plant, d in designs if d.accepted]
    assert len(loops) >= 11
    assert max(map(radius, loops)) < 1


@pytest.mark.parametrize("name", scenarios.USELESS)
def test_useless_data_are_rejected_with_advice(name):
    design = dd.synthesise(scenarios.useless_run(name, 0))
    assert not design.accepted
    assert ("no response" if "unrelated" in name else "No excitation") in " ".join(design.reasons)


@pytest.mark.parametrize("seed", [59, 109, 127, 141, 163, 183, 205, 359])
def test_an_unstable_robot_that_feedback_makes_look_stable_is_rejected(seed):
    plant, run = scenarios.operating_log(seed)
    assert radius(plant.A) > 1
    reasons = " ".join(dd.synthesise(run).reasons)
    assert "was mostly feedback" in reasons or "leave open whether the robot is stable" in reasons


@pytest.mark.parametrize("seed", [171, 333])
def test_a_pole_that_feedback_makes_look_tamer_gives_no_false_acceptance(seed):
    plant, run = scenarios.operating_log(seed)
    design = dd.synthesise(run)
    assert 1 < np.abs(design.model.for_control.poles()).max() < radius(plant.A) - 0.01
    assert not (design.accepted and scenarios.pilot_grows(plant, design))


def test_a_smooth_motion_scores_a_high_fit_and_no_skill(rng):
    y = gaussian_filter1d(rng.standard_normal(4000), 60).cumsum()
    design = dd.synthesise(dd.Trajectory(rng.standard_normal(4000), np.round(y, 5), 0.01))
    assert design.fit[0] > 90 > 10 > design.skill[0]
    assert "The inputs add nothing" in " ".join(design.reasons)


def test_doubt_is_the_answer_to_the_errors_over_the_excitation(rng):
    u, e = rng.standard_normal((2, 40_000)) * [[2.0], [0.1]]
    run = dd.Trajectory(u, lfilter([0, 1], [1, -0.8], u) + lfilter([1], [1, -0.8], e), 1)
    doubt = Doubt.of([run], dd.fit(run, 1).for_control)
    assert doubt.gain(np.full((len(doubt.omega), 1, 1), 6.0)) == pytest.approx(0.3, rel=0.2)


def test_an_input_without_effect_is_named(rng):
    u, y = lag_plant(2000)
    run = dd.Trajectory(np.c_[u, rng.standard_normal(2000)], y, 1)
    assert "spare has no effect" in dd.synthesise(run, inputs=["motor", "spare"]).reasons[0]


def test_a_failed_observer_does_not_reject_the_controller(rng):
    plant = scenarios.random_plant(rng, 2, 1, 3)
    run = experiment(plant, 0.1, rng.normal(size=(2000, 2)), rng, sensor=0.01)
    design = dd.synthesise(run, bandwidth=6.0)
    assert design.accepted
    with pytest.raises(dd.DdrepError, match=r"no observer.*below 5 Hz"):
        design.observer()


def test_a_controller_that_outruns_its_data_is_rejected():
    design = dd.synthesise(scenarios.cartpole_run(0, seconds=6, amplitude=0.02)[1], Q=1e6, R=1)
    assert any("refitted on resampled data" in reason for reason in design.reasons)


def test_a_long_memory_is_not_held_against_a_good_controller():
    """With this seed, a latent pole tips over in some refit."""
    rng, plant = np.random.default_rng(9), paper.discretise(paper.mass_spring_damper(), 0.05)
    run = experiment(plant, 0.05, rng.choice([-2.0, 2.0], (1500, 1)), rng, sensor=1e-4)
    result = study(run, Options(lags=128, Q=100, R=1, observer=False))
    assert max(np.abs(refit.poles()).max() for refit in result.evidence.refits) > 1
    assert result.design.accepted
    assert radius(closed_loop(plant, result.design.controller().to_control())) < 1


def test_a_real_mode_that_may_be_unstable_is_held_against_a_controller_too_weak_to_move_it(rng):
    u = rng.standard_normal(2000)
    result = study(dd.Trajectory(u, lfilter([0, 1], [1, -0.999], u), 1), Options(lags=1, Q=1, R=1))
    model = result.design.model
    result.evidence.refits[:] = [Arx(np.array([[[1.001]]]), model.equation.b)]
    (fault,), _ = loop_faults(result.evidence, dd.lqr(model, 1, 1e9).law)
    assert "unstable on 1 of 1" in fault


@pytest.mark.parametrize(("seed", "seconds", "amplitude"), [(0, 60, 0.5), (1, 12, 0.5), (2, 12, 2)])
def test_a_noise_free_simulator_gets_a_controller_with_margin(seed, seconds, amplitude):
    plant, run = scenarios.cartpole_run(seed, seconds=seconds, amplitude=amplitude, noise=0)
    design = dd.synthesise(run, Q=100, R=1)
    assert design.accepted
    for gain in (0.8, 1.33):  # what a margin of 0.25 guarantees
        motor = plant._replace(B=gain * plant.B)
        assert radius(closed_loop(motor, design.controller().to_control())) < 1


class LateCartPole:
    """Each force lands up to half a sample late, as in Gazebo."""

    def __init__(self, seed):
        self.rng, self.x, self.force = np.random.default_rng(seed), np.zeros(4), np.zeros(1)

    def step(self, force):
        late = self.rng.uniform(0.002, 0.01)
        self.x = plants.advance(plants.cartpole, self.x, self.force, late)
        self.x, self.force = plants.advance(plants.cartpole, self.x, force, 0.02 - late), force


@pytest.mark.parametrize("seed", range(8))
def test_a_design_from_exact_measurements_bears_a_larger_motion_and_an_encoder(seed):
    robot, u, y = LateCartPole(seed), [], []
    for push in robot.rng.choice([-0.5, 0.5], 150).repeat(4):
        y.append(robot.x[:2])
        u.append(np.array([push - BALANCER @ robot.x]))
        robot.step(u[-1])
    limits = dd.Limits(-10, 10, output_min=[-1, -0.3], output_max=[1, 0.3])
    design = dd.synthesise(dd.Trajectory(u, y, 0.02), Q=100, R=1, limits=limits)
    assert design.accepted
    robot, pilot, monitor = LateCartPole(seed), design.pilot(), Monitor(design.model.for_control)
    forces = []
    for _ in range(200):
        true = robot.x[:2]
        robot.step(pilot.step(true.round(5), [0.3, 0]))
        monitor.record(true.round(6).tolist(), robot.force.tolist())
        forces.append(robot.force)
        assert abs(robot.x[1]) < 0.3
    assert np.std(forces[-50:]) < 0.1 * 0.5  # the encoder shakes it far less than the experiment
    assert robot.x[0] == pytest.approx(0.3, abs=0.002)
    assert monitor.innovation < INNOVATION


@pytest.mark.extras
@pytest.mark.parametrize("seed", [7, 40])
def test_a_short_record_that_leaves_many_lags_in_doubt_gets_a_design_with_fewer(seed):
    require(find_spec("dartpy"), "dartpy")
    world = DartWorld(ROOT / "worlds/cartpole.sdf", ROOT / "worlds/cartpole_bridge.yaml")
    rng, u, y = np.random.default_rng(seed), [np.zeros(1)], []
    for push in dd.excitation("prbs", 600, [0.5], fade=30):
        x = np.concatenate(world.measure())
        y.append(x[:2])
        u.append(push - BALANCER @ x)
        late = round(10 * rng.uniform(0.2, 1))
        for force in [u[-2]] * late + [u[-1]] * (20 - late):
            world.step(force)
    run = dd.Trajectory(u[1:], y, 0.02)
    assert not dd.synthesise(run, lags=32, Q=100, R=1).accepted
    design = dd.synthesise(run, Q=100, R=1)
    assert design.accepted
    assert design.model.for_control.lags == 16


def test_lags_that_the_user_gives_are_kept_despite_a_thin_margin():
    design = dd.synthesise(scenarios.cartpole_run(0, seconds=12, noise=0)[1], lags=12, Q=100, R=1)
    assert design.model.for_control.lags == 12
    assert "margin is thin" in " ".join(design.notes)


def test_each_score_says_what_it_is(cartpole_design):
    assert "step" in cartpole_design.fit_kind
    assert "simulation" in dd.synthesise(dd.Trajectory(*lag_plant(), 1)).fit_kind


@pytest.mark.usefixtures("shared")
def test_each_run_of_the_real_pendulum_stabilises_the_other():
    poles, radii = scenarios.qube_cross_check()
    assert all(12 < pole < 16 for pole in poles)
    assert max(radii) < 1
