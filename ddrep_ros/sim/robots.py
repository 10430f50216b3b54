"""The plants as robots: stepped at a rate, pushed by noise, and seen through noisy sensors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .. import arguments, paper
from ..arguments import Array
from . import plants


class Simulation(Protocol):
    """What the plant node steps."""

    dt: float
    inputs: int
    joints: list[str]

    def step(self, u: Array) -> None:
        """Move on by `dt`."""

    def measure(self) -> tuple[Array, Array]:
        """The joints' positions and velocities."""


@dataclass(eq=False)
class Robot:
    """`position` and `velocity` take the state to each joint's readings."""

    dynamics: plants.Dynamics
    dt: float
    inputs: int
    joints: list[str]
    position: Array
    velocity: Array
    sensor_noise: float | Array
    input_noise: float

    def __post_init__(self) -> None:
        self.state = np.zeros(self.position.shape[1])
        self._rng, self._held = np.random.default_rng(0), True

    def step(self, u: Array) -> None:
        """Until its first command other than zero, a hand keeps the robot still."""
        self._held = self._held and not u.any()
        if not self._held:
            push = u + self.input_noise * self._rng.standard_normal(self.inputs)
            self.state = plants.advance(self.dynamics, self.state, push, self.dt)

    def measure(self) -> tuple[Array, Array]:
        noise = self._rng.standard_normal((2, len(self.joints))) * self.sensor_noise
        return self.position @ self.state + noise[0], self.velocity @ self.state + 5 * noise[1]


def robot(name: str) -> Robot:
    """A new robot, at rest."""
    names = ("cartpole", "pendulum", "submarine", "mass_spring_damper", "diff_drive")
    arguments.choice(name, names, "plant.model")
    if name == "diff_drive":
        return Robot(
            plants.diff_drive, 0.05, 2, ["x", "yaw"], np.zeros((2, 2)), np.eye(2), 4e-4, 0.002
        )
    if name == "cartpole":
        joints, noise = ["cart", "pole"], np.array([2e-4, 5e-4])
        return Robot(plants.cartpole, 0.02, 1, joints, np.eye(2, 4), np.eye(2, 4, 2), noise, 0.05)
    system = getattr(paper, name)()
    seen = np.vstack([np.eye(2, 4), system.C]) if name == "pendulum" else system.C
    dt, joints, sensor, push = {
        "pendulum": (0.05, ["cart", "pole", "tip"], 1e-4, 0.01),
        "submarine": (0.5, ["depth", "pitch"], 1e-4, 0.001),
        "mass_spring_damper": (0.05, ["mass"], 1e-4, 0.0),
    }[name]
    return Robot(
        plants.linear(system), dt, system.B.shape[1], joints, seen, seen @ system.A, sensor, push
    )
