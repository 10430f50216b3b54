"""The paper's three plants, in continuous time. It samples each at `SAMPLE_TIME`."""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from .arx import StateSpace

SAMPLE_TIME = 0.05  # seconds

# The paper's pendulum: masses (kg), friction (N s/m), half length (m), inertia (kg m^2).
CART, POLE, FRICTION, LENGTH, INERTIA, GRAVITY = 0.5, 0.2, 0.1, 0.3, 0.006, 9.81


def _continuous(A: Array, B: Array, C: list[list[float]]) -> StateSpace:
    return StateSpace(A, B, np.array(C, dtype=float), np.zeros((len(C), B.shape[1])))


def _mechanical(mass: Array, damping: Array, stiffness: Array, C: list[list[float]]) -> StateSpace:
    """M q'' + D q' + K q = (u, 0), with the state (q, q')."""
    inverse = np.linalg.inv(mass)
    A = np.block([[np.zeros((2, 2)), np.eye(2)], [-inverse @ stiffness, -inverse @ damping]])
    return _continuous(A, np.vstack([np.zeros((2, 1)), inverse[:, :1]]), C)


def mass_spring_damper() -> StateSpace:
    """Two masses between walls, in continuous time. The first is pushed and measured."""

    def chain(left: float, middle: float, right: float) -> Array:
        return np.array([[left + middle, -middle], [-middle, middle + right]])

    return _mechanical(
        np.diag([10.0, 9.0]), chain(0.2, 1.8, 0.3), chain(0.5, 9.0, 0.1), [[1, 0, 0, 0]]
    )


def linear_cartpole() -> StateSpace:
    """The upright cart-pole in continuous time: state (x, theta, x', theta'), output (x, theta)."""
    mass = np.array([[CART + POLE, -POLE * LENGTH], [-POLE * LENGTH, INERTIA + POLE * LENGTH**2]])
    gravity = np.diag([0.0, -POLE * GRAVITY * LENGTH])
    return _mechanical(mass, np.diag([FRICTION, 0.0]), gravity, [[1, 0, 0, 0], [0, 1, 0, 0]])


def pendulum() -> StateSpace:
    """The paper's pendulum: the linear cart-pole, with the one output x + 2 l theta."""
    A, B, _, _ = linear_cartpole()
    return _continuous(A, B, [[1, 2 * LENGTH, 0, 0]])


def submarine() -> StateSpace:
    """Two planes to depth and pitch, in continuous time, at 3.086 m/s."""
    v = 3.086
    A = np.zeros((4, 4))
    A[:2] = v * np.array([[-0.0123, 0.29029, 0, 0.000475], [0.000554, -0.02979, 0, -0.001817]])
    A[2:] = np.array([[1, 0, 0, -v], [0, 1, 0, 0]])
    B = v**2 * np.array([[-0.000791, -0.002399], [0.00018178, -0.000233], [0, 0], [0, 0]])
    return _continuous(A, B, [[0, 0, 1, 0], [0, 0, 0, 1]])


def discretise(system: StateSpace, dt: float = SAMPLE_TIME) -> StateSpace:
    """The zero-order-hold equivalent."""
    from scipy.signal import cont2discrete

    return StateSpace(*cont2discrete(tuple(system), dt)[:4])
