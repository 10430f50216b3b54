"""An arm whose gears twist, with its encoders on the motors, and its own PID at 1 kHz."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ..arguments import Array
from ..model.nonlinear.body import pinocchio

TICK, DT = 0.001, 0.01  # seconds: of the drive, and between two rows


@dataclass(eq=False)
class GearedArm:
    """In SI units. A gear's torque is `stiffness` twist (1 + |twist| / `stiffening`)."""

    urdf: Path
    home: Array = field(default_factory=lambda: np.array([0.0, -0.9, 1.4]))
    stiffness: Array = field(default_factory=lambda: np.array([9e3, 11e3, 6e3]))
    stiffening: float = np.inf
    damping: float = 0.001  # seconds: over the stiffness
    rotor: Array = field(default_factory=lambda: np.array([1.5, 1.5, 0.8]))
    dry: Array = field(default_factory=lambda: np.array([5.0, 5.0, 3.0]))
    viscous: float = 10.0
    bandwidth: float = 70.0  # of the PID, in rad/s
    count: float = 2 * np.pi / 2**19

    def __post_init__(self) -> None:
        self._pin, self._rng = pinocchio(), np.random.default_rng(0)
        self._empty = self._pin.buildModelFromUrdf(str(self.urdf))
        self._model, self._data = self._empty.copy(), self._empty.createData()
        inertia = np.diag(self._pin.crba(self._model, self._data, self.home)) + self.rotor
        w = self.bandwidth
        self._gains = [gain * inertia for gain in (w**2, 0.15 * w**3, 1.6 * w)]
        self._sum = self._weight(self.home)
        self.motors, self.links = self.home.copy(), self.resting(self.home[None])[0]
        self._motor_speed, self._link_speed = np.zeros((2, len(self.home)))

    def grip(self, kilograms: float) -> None:
        tool = self._empty.frames[len(self._empty.frames) - 1]
        part = self._pin.Inertia(kilograms, tool.placement.translation, np.zeros((3, 3)))
        self._model.inertias[tool.parentJoint] = self._empty.inertias[tool.parentJoint] + part

    def resting(self, motors: Array) -> Array:
        """For rows of the motors' positions: where the links would rest."""
        twist = np.array([self._weight(q) for q in motors]) / self.stiffness
        return np.asarray(
            motors - 2 * twist / (1 + np.sqrt(1 + 4 * np.abs(twist) / self.stiffening))
        )

    def follow(self, positions: Array, velocities: Array) -> tuple[Array, Array, Array]:
        """For each row: the encoders, the motors' efforts with their noise, and the links."""
        times = DT * np.arange(len(positions))
        path, log = CubicHermiteSpline(times, positions, velocities), []
        ticks = np.minimum(TICK * np.arange(round(DT / TICK) * len(times)), times[-1])
        for k, (wanted, speed) in enumerate(zip(path(ticks), path(ticks, 1), strict=True)):
            read, (kp, ki, kd) = self.count * np.round(self.motors / self.count), self._gains
            self._sum = self._sum + TICK * ki * (wanted - read)
            effort = kp * (wanted - read) + self._sum + kd * (speed - self._motor_speed)
            if k % round(DT / TICK) == 0:
                log.append([read, effort + 0.3 * self._rng.standard_normal(len(read)), self.links])
            self._tick(effort)
        encoders, efforts, links = np.swapaxes(log, 0, 1)
        return encoders, efforts, links

    def _tick(self, effort: Array) -> None:
        twist, rate = self.motors - self.links, self._motor_speed - self._link_speed
        load = self.stiffness * (
            twist * (1 + np.abs(twist) / self.stiffening) + self.damping * rate
        )
        acceleration = self._pin.aba(self._model, self._data, self.links, self._link_speed, load)
        free = (
            self._motor_speed
            + TICK * (effort - load - self.viscous * self._motor_speed) / self.rotor
        )
        held = TICK * self.dry / self.rotor  # the speed that friction can stop within one tick
        self._motor_speed = free - np.minimum(np.maximum(free, -held), held)
        self._link_speed = self._link_speed + TICK * acceleration
        self.motors = self.motors + TICK * self._motor_speed
        self.links = self.links + TICK * self._link_speed

    def _weight(self, links: Array) -> Array:
        return np.array(self._pin.computeGeneralizedGravity(self._model, self._data, links))


def fastest_move(start: Array, goal: Array, acceleration: float = 6.0, rest: float = 0.6) -> Array:
    """Rows of a straight move that speeds up and brakes at once, with a rest before and after."""
    half = np.sqrt(np.abs(goal - start).max() / acceleration)
    time = np.clip(np.arange(-rest / 2, 2 * half + rest, DT) / half, 0, 2)[:, None]
    return np.asarray(start + (goal - start) * (time**2 / 2 - np.maximum(time - 1, 0) ** 2))
