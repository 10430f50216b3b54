"""The equations of simulated robots: the paper's pendulum as a nonlinear cart-pole, and a rover."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..arguments import Array
from ..paper.arx import StateSpace
from ..paper.plants import CART, FRICTION, GRAVITY, INERTIA, LENGTH, POLE

Dynamics = Callable[[Array, Array], Array]


def cartpole(state: Array, force: Array) -> Array:
    """The rate of change of (x, theta, x', theta'), without the small-angle approximation."""
    _, theta, speed, spin = state.tolist()
    lever, swing = POLE * LENGTH, INERTIA + POLE * LENGTH**2
    coupling = lever * math.cos(theta)
    push = float(force[0]) - FRICTION * speed - lever * spin**2 * math.sin(theta)
    torque = lever * GRAVITY * math.sin(theta)
    determinant = (CART + POLE) * swing - coupling**2
    acceleration = (swing * push + coupling * torque) / determinant
    return np.array([speed, spin, acceleration, (torque + coupling * acceleration) / swing])


def diff_drive(state: Array, command: Array) -> Array:
    """The rate of change of (speed, yaw rate), for two wheels whose motors lag unequally."""
    to_wheels = np.array([[1.0, -0.15], [1.0, 0.15]])
    gain, lag = np.array([0.85, 0.9]), np.array([0.25, 0.35])
    return np.linalg.solve(to_wheels, (gain * (to_wheels @ command) - to_wheels @ state) / lag)


def linear(system: StateSpace) -> Dynamics:
    """The rate of change of a linear plant's state."""
    return lambda state, u: system.A @ state + system.B @ u


def advance(dynamics: Dynamics, state: Array, u: Array, dt: float) -> Array:
    """One Runge-Kutta step, with the input held."""
    k1 = dynamics(state, u)
    k2 = dynamics(state + dt / 2 * k1, u)
    k3 = dynamics(state + dt / 2 * k2, u)
    k4 = dynamics(state + dt * k3, u)
    return np.asarray(state + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4))
