"""A lever under a brake and under a load, and a drive at a wall."""

import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks import machines
from benchmarks.free_robot import Lever
from ddrep_ros.io.stored import loads
from support.designs import design_text

PATH = machines.move(0.5, 75, 700)


def follow(brake=range(0), load=0.0, weak=range(0), path=PATH):
    """The lever's path, its commands, and the experiment's top speed per sample."""
    design, robot, y, u = loads(design_text("lever", 1.0)), Lever(), [], []
    pilot = design.pilot()
    for k in range(600):
        y.append(robot.measure())
        u.append(pilot.step(y[-1], path[k : k + 100]))
        if k in brake:
            robot.brake()
        else:
            robot.step((u[-1].clip(2.9, 3.0) if k in weak else u[-1]) - load * (k > 80))
    return np.array(y), np.array(u), design.plan_law.top_speed[0]


@pytest.mark.parametrize("released", range(130, 170, 8))
def test_a_robot_that_was_held_returns_no_faster_than_the_experiment_moved(released):
    y, u, top_speed = follow(range(80, released))
    assert np.abs(np.diff(y[released:], axis=0)).max() < 1.2 * top_speed
    assert np.mean(np.abs(u[80:released]) == 10) < 0.1  # it touches its limit, and lets go
    assert (y.max(), y[-1, 0]) == pytest.approx((0.5, 0.5), abs=0.02)


def test_it_catches_up_with_a_reference_that_is_faster_than_the_experiment():
    top_speed, k = follow()[2], np.arange(700)[:, None]
    path = 0.3 * np.minimum(k / 50, 1) * np.sin(1.6 * top_speed / 0.3 * k)
    free, held = follow(path=path)[0], follow(range(80, 130), path=path)[0]
    assert np.abs(held - free)[80:130].max() > 0.05
    assert np.abs(held - free)[400:].max() < 0.002


def test_a_drive_that_gives_less_than_it_is_sent_causes_no_lunge():
    y, _, top_speed = follow(weak=range(40, 160))
    assert np.abs(np.diff(y, axis=0)).max() < 2 * top_speed
    assert y.max() < 0.6
    assert y[-1] == pytest.approx(0.5, abs=0.001)


@pytest.mark.parametrize("load", [-5.0, 5.0])
def test_a_load_is_not_taken_for_a_brake(load):
    y, _, _ = follow(load=load)
    assert y.min() > -0.2
    assert np.abs(y - PATH[:600])[300:].max() < 0.001


class VelocityDrive:
    """It adds up its commands to a set-point, also while a wall keeps the joint from that."""

    dt, limits = 0.01, dd.Limits(-3, 3, output_min=-1.2, output_max=1.2)

    def __init__(self):
        self.angle = self.speed = self.set_point = 0.0
        self.wall = np.inf

    def measure(self):
        return np.array([round(self.angle, 4)])

    def step(self, u):
        self.speed += 0.4 * (u[0] - self.speed)
        self.set_point += self.dt * self.speed
        self.angle = min(self.set_point, self.wall)


def test_at_a_wall_the_observer_does_not_try_again_and_again():
    robot = VelocityDrive()
    pilot = machines.tuned(robot, reach=0.6)[1]
    machines.follow(robot, pilot, [[0.0]] * 300)
    robot.wall, estimates = 0.0995, []
    for _ in range(1000):
        machines.follow(robot, pilot, [[0.1]])
        estimates.append(pilot.disturbance[0])
    assert np.ptp(estimates[300:]) < 1e-9
    robot.wall = np.inf
    assert machines.follow(robot, pilot, [[0.1]] * 500)[0][-1] == pytest.approx(0.1, abs=2e-4)
