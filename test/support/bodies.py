"""Robots for scenarios, each with the parameters that its user would write."""

import numpy as np

from benchmarks import free_robot
from ddrep_ros.io.stored import dumps
from ddrep_ros.sim import plants
from support import BALANCER
from support.designs import design_text
from support.scenario import Scenario

STARTER = {"starter.kp": 15.0, "starter.kd": 2.5}
SIMULATED = {"use_sim_time": True, "trial.duration": 2.0}
CARTPOLE = {
    "inputs": ["force:effort[cart]"],
    "outputs": ["joint_states:position[cart]", "joint_states:position[pole]"],
    "baseline": ["balancer:data[0]"],
    "input_min": [-10.0], "input_max": [10.0],
    "output_min": [-1.0, -0.3], "output_max": [1.0, 0.3],
    "reference": [0.0, 0.0],
    "excitation.amplitude": [0.5], "excitation.duration": 20.0,
    "lqr.q": [100.0, 100.0], "lqr.r": [1.0],
    "trial.duration": 2.0,
}  # fmt: skip


class Cartpole:
    """With noise, and a balancer of its own. `tilt` is the largest so far."""

    dt, rest, joints = 0.02, (0.0,), ("cart", "pole")

    def __init__(self):
        self.state, self.rng = np.zeros(4), np.random.default_rng(1)
        self.gain, self.push, self.tilt, self.is_balancing = 1.0, 0.0, 0.0, True

    @property
    def y(self):
        return self.state[:2]

    @property
    def baseline(self):
        return np.array([-self.gain * BALANCER @ self.state]) if self.is_balancing else None

    def measure(self):
        return self.y + [2e-4, 5e-4] * self.rng.standard_normal(2)

    def step(self, u):
        force = self.gain * u[0] + self.push + 0.05 * self.rng.standard_normal()
        self.state = plants.advance(plants.cartpole, self.state, [force], self.dt)
        self.tilt = max(self.tilt, abs(self.state[1]))


def balancing(saved=None, phase="running", **parameters):
    """The cart-pole, brought to a phase. With a design, that is in the stage control."""
    stage = {"stage": "control", "design": "design.json"} if saved else {}
    scenario = Scenario(Cartpole(), CARTPOLE | stage | parameters)
    if saved:
        scenario.offer(dumps(saved))
    scenario.run(50)
    return scenario if phase == "waiting" else scenario.started(phase)


def parameters_of(body):
    if isinstance(body, free_robot.Base):
        inputs = [f"{body.topic}:twist.{axis}" for axis in ("linear.x", "angular.z")]
        outputs = [channel.replace("cmd_vel:", "odom:twist.") for channel in inputs]
    else:
        inputs = [f"{body.topic}:data[{i}]" for i in range(len(body.joints))]
        outputs = [f"joint_states:position[{joint}]" for joint in body.joints]
    bounds = [*body.limits.inputs(len(inputs)), *body.limits.outputs(len(inputs))]
    names = ("input_min", "input_max", "output_min", "output_max")
    limits = {name: values.tolist() for name, values in zip(names, bounds, strict=True)}
    return {"inputs": inputs, "outputs": outputs, **limits}


def untuned(name, **parameters):
    """A robot of benchmarks/free_robot.py, of which the gate has heard nothing yet."""
    body = free_robot.robot(name)
    return Scenario(body, parameters_of(body) | {"trial.duration": 2} | parameters)


def tuned(name, stiffness=0.1, phase="running", **parameters):
    """The same under a saved design."""
    scenario = untuned(name, stage="control", design="design.json", **parameters)
    scenario.offer(design_text(name, stiffness))
    return scenario if phase == "waiting" else scenario.started(phase)


def on_dds(folder):
    """The lever's parameters, with a design in this folder, for `support.robots.Robot`."""
    (folder / "design.json").write_text(design_text("lever"))
    own = {"inputs": ["force:effort[joint]"], "design": "design.json", "safe_input": [3.0]}
    return parameters_of(free_robot.Lever()) | STARTER | own | SIMULATED
