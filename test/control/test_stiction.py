"""A joint that takes more force to break free than to slide."""

import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks import machines


class StickyJoint:
    dt, limits = 0.01, dd.Limits(-10, 10, output_min=-1.2, output_max=1.2)

    def __init__(self):
        self.angle = self.speed = self.load = 0.0

    def measure(self):
        return np.array([round(self.angle, 5)])

    def step(self, u):
        force, h = u[0] - self.load, self.dt / 10
        for _ in range(10):
            if self.speed or abs(force) > 1.0:
                drag = 0.4 * np.sign(self.speed or force) + 0.3 * self.speed
                speed = self.speed + h * (force - drag) / 0.2
                self.speed = speed if speed * self.speed >= 0 else 0.0
                self.angle += h * self.speed


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    path = tmp_path_factory.mktemp("sticky") / "design.json"
    dd.save(machines.tuned(StickyJoint(), kp=10, kd=2, reach=0.6)[0], path)
    return dd.load(path)


def errors(pilot, robot, goal):
    return machines.follow(robot, pilot, [[goal]] * 1500)[0][:, 0] - goal


def reversals(error):
    return np.count_nonzero(np.diff(np.sign(error[np.abs(error) > 1e-4])))


def test_a_joint_that_would_hunt_comes_to_rest_no_farther_off(design, monkeypatch):
    goals = (0.001, 0.002, 0.004, 0.008)
    resting = [errors(design.pilot(), StickyJoint(), goal)[500:] for goal in goals]
    monkeypatch.setattr("ddrep_ros.control.law.windup.stiction.Stiction.record", lambda *_: None)
    hunting = [errors(design.pilot(), StickyJoint(), goal)[500:] for goal in goals]
    assert max(map(reversals, hunting)) >= 8
    assert max(map(reversals, resting)) <= 1
    assert np.abs(resting).max() <= np.ptp(hunting)


def test_a_load_that_comes_later_is_still_taken_up(design):
    robot, pilot = StickyJoint(), design.pilot()
    errors(pilot, robot, 0.002)
    robot.load = 5.0
    errors(pilot, robot, 0.002)
    assert -pilot.disturbance == pytest.approx(5, abs=1.0)  # stiction may hold the rest
