"""From the experiment to `running`, and the run that is left."""

from importlib.util import find_spec

import numpy as np
import pytest
import yaml
from scipy.interpolate import CubicSpline

import ddrep_ros as dd
from benchmarks import free_robot
from benchmarks.arms import at_rest
from ddrep_ros.gate import events
from ddrep_ros.motion import excitation_trajectory
from ddrep_ros.motion.waypoints import Point
from ddrep_ros.nodes.bringup import stages
from ddrep_ros.sim.dart import DartWorld
from ddrep_ros.sim.robots import robot as simulated
from support import ROOT, manual, require
from support.bodies import STARTER, balancing, untuned
from support.scenario import Scenario


def test_the_cart_pole_is_excited_tuned_and_sent_somewhere_and_then_tuned_again():
    robot, added = balancing(phase="waiting"), []
    assert robot.u == robot.body.baseline  # nothing is excited before the start
    assert "ddrep/start" in robot.health.message

    def step():
        robot.run(1)
        added.extend((robot.u - robot.body.baseline)[: robot.phase == "exciting"])

    robot.start()
    robot.reach("running", step)
    assert len(added) == 1000
    assert np.abs(added).max() == pytest.approx(0.5)
    assert np.abs(added[:5] + added[-5:]).max() < 0.05  # it fades in and out
    unstable = np.log(np.abs(robot.design.model.poles()).max()) / robot.dt
    assert unstable == pytest.approx(5.568, rel=0.1)
    robot.go_to(0.2, 0.0)
    assert robot.run(250)[-1, 0] == pytest.approx(0.2, abs=0.01)
    robot.start(anew=True)
    robot.reach("exciting").reach("running")
    assert robot.phases == ["waiting", *["exciting", "designing", "trial", "running"] * 2]
    assert robot.body.tilt < 0.2


def test_the_dob_stage_runs_its_own_experiment():
    robot = balancing(stage="dob")
    robot.body.push = 0.4  # under the balancer alone, this moves the cart by 0.4 / 0.9 m
    assert abs(robot.run(400)[-1, 0]) < 0.05


def test_tuning_bears_drops_and_jitter(rng):
    robot = balancing(phase="waiting", **{"excitation.duration": 30})

    def step():
        # The robot is really measured early or late, and its stamp says so.
        robot.age = robot.dt * rng.uniform(-0.2, 0.2)
        robot.reading = lambda y: y - robot.age * robot.body.state[2:] * [1, 0]
        robot.run(1, measured=rng.random() > 0.02)

    robot.start()
    values = robot.reach("running", step).health.values
    assert int(values["drops"]) > 20
    assert float(values["jitter"]) == pytest.approx(0.2 * robot.dt / np.sqrt(3), rel=0.5)
    assert robot.body.tilt < 0.2


@pytest.mark.parametrize("end", ["bounds", "interrupt"])
def test_what_was_recorded_survives(tmp_path, end):
    robot = balancing(phase="exciting", stage="collect")
    robot.run(600)
    if end == "bounds":
        robot.reading = lambda y: y + 1.5
        robot.run(1)
    else:
        robot.handle(events.Stop(is_final=True))
    assert not robot.found(events.RunEnded)[0].is_complete
    (tmp_path / "run.csv").write_text(robot.run_text)
    design = dd.synthesise(dd.read(tmp_path / "run.csv"), Q=100)
    assert (design.accepted, design.samples) == (True, 601)


def test_a_slow_refit_holds_up_no_command_of_the_experiment():
    robot = untuned("lever", safe_input=3, **STARTER, **{"excitation.reach": 0.5})
    robot.reading, robot.is_busy, refits = lambda y: y + 1e-4, True, 0
    robot.started("exciting")
    while robot.phase == "exciting":
        sent = len(robot.sent)
        robot.run(20)
        assert len(robot.sent) == sent + 20
        refits += len(robot.jobs)
        robot.finish_jobs()
    assert refits > 50
    assert np.ptp(robot.path) > 0.8 * 2 * 0.5 * 0.86  # of the reach, it aims at 86%
    assert robot.design.accepted


def test_the_experiment_feeds_forward_only_the_damping_that_the_starter_really_has(monkeypatch):
    """A lever whose commands are late rings, so its starter backs off."""
    seen, step = [], excitation_trajectory.ExcitationTrajectory.step

    def watched(trajectory, y):
        seen.append(trajectory._starter.kd_in_force[0])
        return step(trajectory, y)

    monkeypatch.setattr(excitation_trajectory.ExcitationTrajectory, "step", watched)
    gains = {"starter.kp": 15.0, "starter.kd": 7.0, "excitation.reach": 0.5}
    robot = untuned("lever", stage="collect", safe_input=3, **gains)
    rng = np.random.default_rng(0)
    robot.reading = lambda y: y + 1e-3 * rng.standard_normal()
    robot.started("exciting").reach("waiting")
    # Noise of s on y changes the damping by sqrt(6) s kd / dt a sample, and 0.25 is calm.
    assert np.median(seen) == pytest.approx(0.25 * robot.dt / (np.sqrt(6) * 1e-3), rel=0.25)


class SprungJoint:
    dt, rest = 0.02, (0.0,)

    def __init__(self):
        self.y, self.speed = np.zeros(1), np.zeros(1)

    def measure(self):
        return self.y.round(3)

    def step(self, u):
        self.speed = self.speed + self.dt * (u - 2 * self.y - 0.2 * self.speed) / 0.05
        self.y = self.y + self.dt * self.speed


@pytest.mark.parametrize("shipped", [False, True])
def test_the_manual_s_file_and_the_one_for_ros2_control_tune_a_joint(shipped):
    text = manual.blocks("tune", "yaml")[0]
    parameters = yaml.safe_load(text)["/**"]["ros__parameters"]
    if shipped:
        parameters = stages.plan("autotune", ROOT / "config/forward_command.yaml", "")["gate"]
    robot = Scenario(SprungJoint(), parameters).started()
    robot.go_to(0.3)
    assert robot.run(200)[-1] == pytest.approx(0.3, abs=0.005)


class Simulated:
    """A robot of the plant node, under the baseline node's feedback if its file has one."""

    def __init__(self, simulation, parameters):
        self.simulation, self._parameters = simulation, parameters
        self.dt, self.rest = parameters.get("sample_time", simulation.dt), [0.0] * simulation.inputs

    def _read(self, key):
        positions, velocities = self._state
        rows = [(velocities if "velocity[" in c or "twist" in c else positions) for c in key]
        names = [c.rpartition("[")[2][:-1] for c in key]
        joints = self.simulation.joints
        columns = [joints.index(n) if n in joints else k for k, n in enumerate(names)]
        return np.array([row[column] for row, column in zip(rows, columns, strict=True)])

    @property
    def y(self):
        self._state = self.simulation.measure()
        return self._read(self._parameters["outputs"])

    def measure(self):
        y, given = self.y, self._parameters
        if "feedback.channels" in given:
            gains = np.reshape(given["feedback.gains"], (len(self.rest), -1))
            feedback = gains @ self._read(given["feedback.channels"])
            self.baseline = given.get("feedback.offset", 0.0) - feedback
        return y

    def step(self, u):
        for _ in range(round(self.dt / self.simulation.dt)):
            self.simulation.step(u)


def test_the_shipped_file_tunes_a_differential_drive():
    parameters = stages.plan("autotune", ROOT / "config/diff_drive.yaml", "")["gate"]
    robot = Scenario(Simulated(simulated("diff_drive"), parameters), parameters).started()
    robot.go_to(0.3, -1.0)
    assert np.abs(robot.watch(10)[-20:] - [0.3, -1.0]).max() < 0.02


class Late(Simulated):
    """Gazebo waits for nobody: each command was measured to land 2 to 10 ms late."""

    def __init__(self, simulation, parameters):
        super().__init__(simulation, parameters)
        self._rng, self._held = np.random.default_rng(0), np.zeros(simulation.inputs)

    def step(self, u):
        late = self._rng.integers(2, 11)
        for k in range(round(self.dt / self.simulation.dt)):
            self.simulation.step(self._held if k < late else u)
        self._held = u


@pytest.fixture
def in_dart():
    """Bring a Gazebo world to `running`, with its files unchanged, on Gazebo's physics engine."""
    require(find_spec("dartpy"), "dartpy")

    def tuned(world):
        sdf, bridge, config = stages.world_files(world)
        parameters = stages.plan("autotune", config, "")["gate"]
        robot = Scenario(Late(DartWorld(sdf, bridge), parameters), parameters)
        robot.handle(events.Start(automatic=True))
        return robot.reach("running")

    return tuned


@pytest.mark.extras
def test_gazebo_s_cart_pole_follows_a_step(in_dart):
    robot = in_dart("cartpole")
    robot.go_to(0.2, 0.0)
    path = robot.watch(4)
    assert path[-1, 0] == pytest.approx(0.2, abs=0.005)
    assert np.abs(path[:, 1]).max() < 0.25
    assert robot.health.message == "running"
    assert "margin is thin" not in str(robot.design.notes)


@pytest.mark.extras
def test_gazebo_s_arm_holds_its_reference_under_a_payload(in_dart):
    robot = in_dart("arm")
    assert min(robot.design.fit) > 80  # in spite of the latency
    robot.body.simulation.carry(0.3)
    error = np.abs(robot.watch(6) - [0.6, 0.5])
    assert error.max() > 0.01 > error[-50:].max()


def test_a_boat_is_tuned_under_its_own_controller_and_then_holds_a_speed(shared):
    experiment = {"excitation.reach": 0.8, "excitation.duration": 24}
    robot = untuned("boat", baseline=[f"baseline:data[{i}]" for i in (0, 1)], **experiment)
    assert robot.started().design.curves
    robot.go_to(1.8, 0.4)
    assert robot.watch(15)[-150:].mean(axis=0) == pytest.approx([1.8, 0.4], abs=0.02)


@pytest.mark.long
@pytest.mark.parametrize("name", ["panda", "ur5e"])
def test_an_arm_follows_a_large_motion_in_twenty_points_as_well_as_offline(shared, name):
    arms = free_robot.shared_arms()
    arm = arms.load(name)
    gains = {} if arm.servo else {"starter.kp": 36 * arm.inertia, "starter.kd": 9.6 * arm.inertia}
    robot = untuned(name, **gains, **{"excitation.reach": arms.REACH, "trial.duration": 5})
    robot.started().go_to(*arm.home)
    robot.watch(3)
    large = arms.tasks(arm)["large"][0]
    path = CubicSpline(arms.DT * np.arange(1000), large)
    robot.follow(*(Point(t, path(t), path(t, 1), path(t, 2)) for t in np.linspace(0.5, 10, 20)))
    online = np.sqrt(np.mean((robot.run(999) - large[1:]) ** 2))

    pilot, rows, errors = (
        at_rest(robot.design, arm),
        np.pad(large, [(300, 100), (0, 0)], "edge"),
        [],
    )
    for k in range(1300):
        errors.append(arm.q - rows[k])
        arm.step(pilot.step(arm.measure(), rows[k : k + 100]))
    offline = np.sqrt(np.mean(np.square(errors[300:])))
    assert online < 2 * offline < 4e-3
