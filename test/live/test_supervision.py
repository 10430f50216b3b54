"""The effort with which the starter takes over must be the one that holds the load."""

import numpy as np

from benchmarks.free_robot import Lever
from ddrep_ros.io.design_file import loads
from ddrep_ros.live.loop.runner import Replica
from ddrep_ros.live.loop.supervision import Supervision
from ddrep_ros.live.wire import RUNNING, Sample
from support.designs import design_text


class Watched:
    def __init__(self):
        self.robot, self.u, self.load = Lever(), np.array([3.0]), 0.0
        self.design = loads(design_text("lever"))
        self.law = Replica(self.design, [self.sample(0.0)])
        self.take_over()
        self.run(0.0, 100)

    def take_over(self):
        self.watch = Supervision(self.design, Lever.limits, self.law)

    def sample(self, goal):
        y = self.robot.measure().tolist()
        return Sample(0, 0.0, Lever.dt, RUNNING, 0, 0, 1, 0, 1, y, self.u.tolist(), [goal])

    def run(self, goal, samples, braked=False):
        law = self.law
        for _ in range(samples):
            law.plan(self.sample(goal), drives=True)
            reaction = law.pilot.reaction(self.robot.measure())
            self.u = np.clip(law.offer.command - law.offer.correction + reaction, -10, 10)
            law.record(self.sample(goal))
            self.watch.record(law, self.u, is_leashed=False)
            if not braked:
                self.robot.step(self.u - self.load)

    @property
    def error(self):
        needed = 3 * np.cos(self.robot.y) + self.load
        return abs(self.law.pilot.holding(self.robot.y, self.watch.effort) - needed)[0]


def test_a_rough_past_at_the_takeover_leaves_no_trace():
    watched = Watched()
    for load in [2.0, -2.0] * 20:
        watched.load = load
        watched.run(0.0, 3)
    watched.take_over()
    watched.load = 0.0
    watched.run(0.0, 150)
    assert watched.error < 0.05


def test_a_new_load_is_held():
    watched = Watched()
    watched.load = 1.0
    watched.run(0.0, 150)
    assert watched.error < 0.05


def test_commands_that_wind_up_against_a_brake_are_left_out():
    watched = Watched()
    watched.run(0.5, 20, braked=True)
    assert watched.watch.standstill.is_certain
    assert watched.error < 0.05
