"""A two-link arm in closed form, and its URDF."""

import numpy as np

import ddrep_ros as dd

MASSES, LENGTH, ROTOR, DRY = (2.0, 1.0), 0.4, 0.02, 0.3


def urdf(axis="0 1 0", inside="", more=""):
    """The masses are not stated. The arm hangs along -z."""
    joints = [
        f'<joint name="{name}" type="continuous"><parent link="{parent}"/><child link="{name}"/>'
        f'<origin xyz="0 0 {z}"/><axis xyz="{way}"/></joint><link name="{name}">{inside}</link>'
        for name, parent, z, way in (("hip", "base", 0, "0 1 0"), ("knee", "hip", -LENGTH, axis))
    ]
    return f'<robot name="leg"><link name="base"/>{"".join(joints)}{more}</robot>'


def dynamics(q, v):
    """M and h of point masses at the links' ends."""
    (m1, m2), bend = MASSES, MASSES[1] * LENGTH**2 * np.array([np.cos(q[1]), np.sin(q[1])])
    outer = m2 * LENGTH**2
    M = [[m1 * LENGTH**2 + 2 * outer + 2 * bend[0], outer + bend[0]], [outer + bend[0], outer]]
    weight = 9.81 * LENGTH * (m2 * np.sin(q.sum()) + np.array([(m1 + m2) * np.sin(q[0]), 0]))
    spin = bend[1] * np.array([-2 * v[0] * v[1] - v[1] ** 2, v[0] ** 2])
    return M + ROTOR * np.eye(2), weight + spin + DRY * np.tanh(v / 0.005)


def logged(scale=(1, 1), size=1.0):
    t = 0.01 * np.arange(4000)[:, None, None]
    rates = np.array([[0.9, 2.3, 5.1], [1.3, 3.1, 6.7]])
    q, v, a = (
        (size * 0.5 * rates ** (k - 0.5) * np.sin(rates * t + k * np.pi / 2)).sum(axis=2)
        for k in range(3)
    )
    u = [np.dot(M, row) + h for row, (M, h) in zip(a, map(dynamics, q, v), strict=True)]
    return [dd.Trajectory((u + np.roll(u, -1, axis=0)) / 2 * scale, q, 0.01)]


class Leg:
    dt, limits = 0.01, dd.Limits(-40, 40, output_min=-2, output_max=2)

    def __init__(self):
        self.q, self.v = np.zeros((2, 2))

    def measure(self):
        return self.q.round(5)

    def step(self, u):
        for _ in range(10):
            M, h = dynamics(self.q, self.v)
            self.v = self.v + 1e-3 * np.linalg.solve(M, u - h)
            self.q = self.q + 1e-3 * self.v


def explored():
    leg = Leg()
    experiment = dd.Experiment(leg.limits, leg.dt, 30, reach=0.3, kp=[30, 6], kd=[7, 1.5])
    while not experiment.done:
        leg.step(experiment.step(leg.measure()))
    return experiment.runs[0]
