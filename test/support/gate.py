"""A scenario on the simplest robot: a first-order lag, on a position, a velocity or an effort."""

import math
from functools import cache

import numpy as np

import ddrep_ros as dd
from ddrep_ros.io.stored import dumps
from support.data import lag_plant
from support.scenario import Scenario

DT, RATE, LIMIT, START = 0.02, 20.0, 2.0, 0.6
OUTPUT = "y:position[joint]"


@cache
def design(stiffness, **options):
    u, y = lag_plant()
    return dumps(
        dd.synthesise(dd.Trajectory(u, y / 2, DT), **{"lags": 4} | options, stiffness=stiffness)
    )


class Lag:
    dt = DT

    def __init__(self, start):
        self.y, self.rest, self.gain = np.array([start]), [start], 1.0

    def measure(self):
        return self.y

    def step(self, u):
        self.y = self.y + 0.2 * (self.gain * u - self.y)


class Gate(Scenario):
    """Designs come when the test offers them."""

    synthesises = False

    def __init__(self, kind, body=None, **parameters):
        self.kind = kind
        super().__init__(
            body or Lag(START if kind == "position" else 0.0),
            {"inputs": "u", "outputs": OUTPUT if kind == "position" else "y", "input_kind": kind}
            | {"input_min": -LIMIT, "input_max": LIMIT, "input_rate": RATE}
            | {"output_min": -3, "output_max": 3, "trial.duration": 0.1}
            | {"excitation.duration": 1, "excitation.amplitude": 0.2}
            | parameters,
        )

    def offer_design(self, stiffness=1.0, **options):
        self.offer(design(stiffness, **options))

    def put(self, y):
        self.body.y = np.array([y])


def wrapped(y):
    return np.array([math.remainder(y[0], 2 * math.pi)])


def running(kind="position", stiffness=1.0, **parameters):
    gate = Gate(kind, **parameters)
    gate.offer_design(stiffness)
    gate.start()
    gate.run(200)
    assert gate.phase == "running"
    return gate
