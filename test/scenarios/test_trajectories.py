"""Whole trajectories, as a planner sends them."""

import numpy as np
import pytest

import ddrep_ros as dd
from ddrep_ros.gate import events
from ddrep_ros.motion.waypoints import Point, Points, Waypoints
from support.bodies import tuned


def test_a_trajectory_is_followed_through_a_bad_one_and_the_plan_is_shown():
    robot = tuned("servo")
    robot.follow(Point(2.0, [2.0], [0.0]))
    with pytest.raises(dd.DdrepError, match=r"Its joints are \['elbow'\]"):
        robot.follow(Point(1.0, [1.0]), names=["elbow"])
    path = robot.run(200)
    _, planned, rates = zip(*robot.found(events.Planned)[-200:], strict=True)
    assert (planned[-1], rates[-1]) == (pytest.approx(2, abs=1e-3), pytest.approx(0, abs=1e-3))
    assert np.max(rates) == pytest.approx(1.5 * 0.8 / 2, rel=0.05)
    assert np.sqrt(np.mean((path - np.ravel(planned)) ** 2)) < 0.01  # the servo alone lags by 0.04


@pytest.mark.parametrize("is_stamped", [False, True])
def test_commands_go_out_while_a_long_trajectory_is_prepared_and_it_keeps_its_time(is_stamped):
    def wave(time):
        return 1.2 + 0.2 * (1 - np.cos(time))

    robot, points = tuned("servo", 1.0), Points.zeros(100_000, 1)
    points.times[:], points.orders[:] = 1e-3 * np.arange(100_000), 2
    points.states[:, :2, 0] = np.c_[wave(points.times), 0.2 * np.sin(points.times)]
    begins = robot.now + 0.3
    event = robot.gate.prepare(Waypoints(["joint"], points, begins * is_stamped))
    robot.watch(0.3)
    robot.handle(event)
    assert robot.run(300) == pytest.approx(wave(robot.dt * np.arange(1, 301)), abs=0.001)
