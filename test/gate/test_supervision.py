"""The effort with which the starter takes over must be the one that holds the load."""

import numpy as np

from benchmarks.free_robot import Lever
from ddrep_ros.gate.loop.followers import Follower, Sample
from ddrep_ros.gate.loop.supervision import Supervision
from ddrep_ros.io.stored import loads
from support.designs import design_text


class Watched:
    def __init__(self):
        self.robot, self.u, self.load = Lever(), np.array([3.0]), 0.0
        self.design = loads(design_text("lever"))
        self.law = Follower(self.design, [self.sample()])
        self.take_over()
        self.run(0.0, 100)

    def take_over(self):
        self.watch = Supervision(self.design, Lever.limits, self.law)

    def sample(self):
        return Sample(self.robot.measure(), self.u)

    def run(self, goal, samples, braked=False):
        law = self.law
        for _ in range(samples):
            law.plan(np.array([[goal]]))
            reaction = law.pilot.reaction(self.robot.measure())
            self.u = np.clip(law.offer.command - law.offer.correction + reaction, -10, 10)
            law.record(self.sample())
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
    was_certain = False
    for _ in range(30):
        watched.run(0.5, 1, braked=True)
        was_certain |= watched.watch.standstill.is_certain
        assert watched.error < 0.05
    assert was_certain
