"""A program written against release 63c40c1, with files that it wrote. It only ever grows."""

from importlib.util import find_spec

import numpy as np
import pytest

import ddrep_ros as dd
from support import ROOT

STORED = ROOT / "test/samples/63c40c1"
LIMITS = dd.Limits(-10, 10, output_min=-1.2, output_max=1.2)


class Lever:
    """A load of 3 N m on a joint with dry friction."""

    def __init__(self):
        self.angle = self.speed = 0.0

    def measure(self):
        return [round(self.angle, 4)]

    def step(self, u):
        for _ in range(4):
            drag = 0.5 * self.speed + 0.2 * np.tanh(self.speed / 0.02)
            self.speed += 0.005 * (u[0] - 3 * np.cos(self.angle) - drag) / 0.3
            self.angle += 0.005 * self.speed


def follow(design):
    """Angles and commands: a set-point for two seconds, and then a sine that is known ahead."""
    robot, pilot, rows = Lever(), design.pilot(), []
    pilot.reset(past=dd.Trajectory(np.full(300, 3.0), np.zeros(300), 0.02))
    sine = 0.3 * np.cos(0.04 * np.arange(300))[:, None]
    for t in range(250):
        u = pilot.step(y=robot.measure(), reference=[0.3] if t < 100 else sine[t - 100 : t])
        rows.append([robot.angle, *u])
        robot.step(u)
    return np.array(rows), sine[:150, 0]


@pytest.mark.parametrize("saved_again", [False, True])
def test_a_stored_design_with_mechanics_gives_the_same_commands(saved_again, tmp_path):
    design = dd.load(STORED / "lever.json")
    if saved_again:
        dd.save(design, tmp_path / "design.json")
        design = dd.load(tmp_path / "design.json")
    assert design.mechanics is not None
    assert follow(design)[0] == pytest.approx(np.loadtxt(STORED / "lever.commands"), abs=1e-6)


def test_experiment_synthesise_and_pilot():
    options = {"duration": 40.0, "rest": 3.0, "reach": 0.5, "kp": 15.0, "kd": 2.5, "seed": 1}
    robot, experiment = Lever(), dd.Experiment(limits=LIMITS, dt=0.02, **options)
    while not experiment.done:
        robot.step(experiment.step(y=robot.measure()))
    design = dd.synthesise(experiment.runs, limits=LIMITS, stiffness=0.8)
    assert design.accepted
    rows, sine = follow(design)
    assert rows[150:, 0] == pytest.approx(sine[50:], abs=0.003)


def test_limits_keep_the_order_of_their_arguments():
    limits = dd.Limits(-1, 1, 5, -2, 2)
    assert (limits.input_rate, limits.output_min, limits.output_max) == (5, -2, 2)


def test_flags(ddrep, tmp_path):
    run = ROOT / "test/samples/run_v1.csv"
    assert ddrep("design", run, "--stiffness", 0.5, "--out", tmp_path)[0] == 0
    assert "arm" in ddrep("demo", "unicycle")[2]
    assert "missing.yaml" in ddrep("check", "missing.yaml", "--namespace", "r2")[2]
    flags = "out command measurement joints kind input-max input-min kp kd namespace unknown"
    refusal = ddrep("init", *(f"--{flag}=1" for flag in flags.split()))[2]
    assert "unrecognized arguments: --unknown=1." in refusal


@pytest.mark.skipif(not find_spec("rclpy"), reason="needs rclpy")
def test_parameters_and_topics(rig):
    from sensor_msgs.msg import JointState
    from std_msgs.msg import Float64MultiArray

    from support.free import joint_trajectory
    from support.robots import Robot, stamp

    class Driven(Robot):
        def __init__(self):
            super().__init__(rig)
            self.lever, self.u = Lever(), [3.0]
            self.states = rig.node.create_publisher(JointState, "joint_states", 10)
            rig.node.create_subscription(
                Float64MultiArray, "lever", lambda m: self.command(m.data), 10
            )

        def move(self):
            self.lever.step(self.u)

        def measure(self, time):
            message = JointState(name=["joint"], position=self.lever.measure())
            message.header.stamp = stamp(time)
            self.states.publish(message)

    parameters = {
        "inputs": ["lever:data[0]"], "outputs": ["joint_states:position[joint]"],
        "fixed": ["lever:data[1]=0.5"], "input_kind": ["effort"], "safe_input": [3.0],
        "input_min": [-10.0], "input_max": [10.0], "output_min": [-1.2], "output_max": [1.2],
        "starter.kp": [15.0], "starter.kd": [2.5], "reference_timeout": 60.0,
        "excitation.reach": [0.5], "lqr.stiffness": 1.0, "plant.latency": 0.0,
    }  # fmt: skip
    rig.run(parameters, "--use-sim-time", "--design", STORED / "lever.json")
    robot, plans = Driven(), rig.listen(JointState, "ddrep/tracking")
    robot.command = lambda values: Robot.command(robot, values[:1])
    robot.connect()
    assert rig.call("ddrep/start").success
    robot.reach("running")
    rig.publish("ddrep/joint_trajectory", joint_trajectory(["joint"], [2.0], [[0.4]], [[0.0]]))
    rig.until(lambda: plans and abs(plans[-1].position[0] - 0.4) < 1e-3, robot.step)
    robot.run(50)
    assert robot.lever.angle == pytest.approx(0.4, abs=0.003)
    assert max(plan.velocity[0] for plan in plans) == pytest.approx(1.5 * 0.4 / 2, rel=0.05)
    assert rig.set_parameter("synthesis", "lqr.stiffness", 0.5).successful
