"""Small robots with the faults of real ones. They share no code with the package."""

import numpy as np
from scipy.linalg import expm

import ddrep_ros as dd


class GearedMotor:
    """A duty cycle in, an angle out: 5% dead band, 8% stiction, and 4096 counts per turn."""

    dt, count = 0.01, 2 * np.pi / 4096
    limits = dd.Limits(-1, 1, output_min=-3, output_max=3)

    def __init__(self, top_speed=10.0, lag=0.06, sliding=0.06):
        self.angle = self.speed = 0.0
        self._top_speed, self._lag, self._sliding = top_speed, lag, sliding

    def measure(self):
        return np.array([round(self.angle / self.count) * self.count])

    def step(self, u):
        drive, h = np.sign(u[0]) * max(abs(u[0]) - 0.05, 0), self.dt / 10
        for _ in range(10):
            if self.speed or abs(drive) > 0.08:
                friction = self._sliding * np.sign(self.speed or drive)
                speed = (
                    self.speed + h * (self._top_speed * (drive - friction) - self.speed) / self._lag
                )
                self.speed = speed if speed * self.speed >= 0 else 0.0
                self.angle += h * self.speed


class Base:
    """Speed and yaw rate, behind a driver that limits their change to 1 m/s² and 3 rad/s²."""

    dt = 0.02
    limits = dd.Limits([-0.5, -2], [0.5, 2], output_min=[-0.6, -2.5], output_max=[0.6, 2.5])

    def __init__(self, noise=0.002, lag=0.05):
        self.speeds, self._passed = np.zeros(2), np.zeros(2)
        self._noise, self._lag, self._rng = noise, lag, np.random.default_rng(0)

    def measure(self):
        return self.speeds + self._noise * self._rng.standard_normal(2)

    def step(self, u):
        most = self.dt * np.array([1.0, 3.0])
        self._passed = self._passed + np.clip(u - self._passed, -most, most)
        self.speeds = self._passed + (self.speeds - self._passed) * np.exp(-self.dt / self._lag)


class FlexibleJoint:
    """A load that rings at 2 Hz with a damping of 0.02, behind a position servo of 8 Hz."""

    dt = 0.01
    limits = dd.Limits(-2, 2, output_min=-2, output_max=2)

    def __init__(self):
        servo, load = 2 * np.pi * 8, 2 * np.pi * 2
        A = np.zeros((5, 5))
        A[0, 1] = A[2, 3] = 1
        A[1] = [-(servo**2), -2 * servo, 0, 0, servo**2]
        A[3] = [load**2, 0.04 * load, -(load**2), -0.04 * load, 0]
        self._advance, self.state = expm(A * self.dt)[:4], np.zeros(4)

    def measure(self):
        return np.round(self.state[[2]], 4)

    def step(self, u):
        self.state = self._advance @ np.r_[self.state, u]


def tuned(robot, **options):
    """One experiment and a design, with nothing given but the limits. Gives design and pilot."""
    experiment = dd.Experiment(robot.limits, robot.dt, **options)
    while not experiment.done:
        robot.step(experiment.step(robot.measure()))
    design = dd.synthesise(experiment.runs, limits=robot.limits)
    assert design.accepted, design.reasons
    pilot = design.pilot()
    pilot.reset(experiment.runs[0][-300:])
    return design, pilot


def follow(robot, pilot, references):
    """The measurements and the commands, for one reference per sample."""
    y, u = [], []
    for reference in references:
        y.append(robot.measure())
        u.append(pilot.step(y[-1], reference))
        robot.step(u[-1])
    return np.array(y), np.array(u)


def move(distance, samples, length):
    """Rows of a minimum-jerk move that starts after 50 samples."""
    x = np.clip((np.arange(length) - 50) / samples, 0, 1)[:, None]
    return distance * x**3 * (10 - 15 * x + 6 * x**2)


def ringing():
    """The load's swing after a move of 0.5 s, over that when the move is sent as it is."""
    robot, bare = FlexibleJoint(), FlexibleJoint()
    pilot, path = tuned(robot)[1], move(0.5, 50, 500)
    follow(robot, pilot, [[0.0]] * 300)
    ours, theirs = follow(robot, pilot, [path[k : k + 100] for k in range(400)])[0], []
    for command in path[:400]:
        theirs.append(bare.measure())
        bare.step(command)
    return np.abs(ours[100:] - 0.5).max() / np.abs(np.array(theirs[100:]) - 0.5).max()
