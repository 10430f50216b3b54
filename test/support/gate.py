"""The gate's own function without ROS, on a robot that can be made to misbehave."""

import math
from functools import cache

import numpy as np

import ddrep_ros as dd
from ddrep_ros.io.design_file import dumps
from ddrep_ros.live import events, gate
from ddrep_ros.live.config.admission import admit
from ddrep_ros.live.config.settings import Settings
from ddrep_ros.live.loop.control import Control
from ddrep_ros.live.loop.recorder import Recorder
from ddrep_ros.live.wire import CONTROLLER, DOB, LOGGER, Answer, Row, Sample
from support.data import lag_plant

DT, RATE, LIMIT, START = 0.02, 20.0, 2.0, 0.6
OUTPUT = "y:position[joint]"


@cache
def design(stiffness, **options):
    u, y = lag_plant()
    return dumps(
        dd.synthesise(dd.Trajectory(u, y / 2, DT), **{"lags": 4} | options, stiffness=stiffness)
    )


class Gate:
    """A first-order robot, with the other nodes' answers played by hand.

    The robot moves by at most `top_speed`, and its reading is `wrapped` to one turn if asked.
    """

    def __init__(self, kind, **parameters):
        self.kind, self.now, self.wall = kind, 100.0, 0.0
        self.y = self.u = START if kind == "position" else 0.0
        self.settings = Settings(
            {"inputs": "u", "outputs": OUTPUT if kind == "position" else "y", "input_kind": kind}
            | {"input_min": -LIMIT, "input_max": LIMIT, "input_rate": RATE}
            | {"output_min": -3, "output_max": 3, "trial.duration": 0.1}
            | {"excitation.duration": 1, "excitation.amplitude": 0.2}
            | parameters
        )
        self.gate = gate.Gate(self.settings, Control)
        self.machine, self.outputs, self.sent, self.silent = self.gate.machine, [], [], set()
        self.gain, self.top_speed, self.wrapped, self.garbage = 1.0, math.inf, False, None
        self._recorder, self._experiment = None, 0
        self.handle(events.Connected({}))

    @property
    def phase(self):
        return self.machine.phase

    def found(self, kind):
        return [output for output in self.outputs if isinstance(output, kind)]

    def handle(self, event):
        """Gives the commands that came of it."""
        outputs = list(self.gate.handle(event, self.now, self.wall))
        self.outputs += [each for each in outputs if not isinstance(each, Sample | events.Planned)]
        commands = [each.values[0] for each in outputs if isinstance(each, events.Command)]
        for command in commands:
            self.sent.append(command)
            self.u = command
        for sample in outputs:
            if isinstance(sample, Sample):
                self._answer(sample)
        return commands

    def _answer(self, sample):
        if sample.experiment != self._experiment:
            self._experiment, self._recorder = sample.experiment, None
        if sample.experiment and not math.isnan(sample.y[0]):
            self._recorder = self._recorder or Recorder(self.settings, sample)
        rows = {}
        if recorder := self._recorder:
            if sample.phase == "exciting" and recorder.done < recorder.samples:
                recorder.record(sample)
            rows[LOGGER] = {sample.experiment: recorder.row}
        row = Row([0.0], 0.0) if self.garbage is None else Row([self.garbage], 1.0)
        for node in (CONTROLLER, DOB):
            rows[node] = dict.fromkeys({sample.incumbent, sample.candidate} - {0}, row)
        for node in sorted(rows.keys() - self.silent):
            answer = Answer.unpack(Answer(sample.number + 1, rows[node]).pack(), 1)
            self.handle(events.Answered(node, answer))

    def offer(self, stiffness=1.0, **options):
        self.receive(design(stiffness, **options))

    def receive(self, text):
        self.handle(events.Arrived(admit(text, "It", self.settings, {"u": "/u", "y": "/y"})))

    def start(self, anew=False):
        self.handle(events.Start(anew))

    def move(self):
        self.now, self.wall, most = self.now + DT, self.wall + DT, self.top_speed * DT
        self.y += float(np.clip(0.2 * (self.gain * self.u - self.y), -most, most))

    def measurement(self, error=0.0, age=0.0):
        reading = math.remainder(self.y, 2 * math.pi) if self.wrapped else self.y
        return [(0, reading + error)], self.now - age

    def run(self, samples, measured=True, error=0.0):
        """Gives the robot's path."""
        path = []
        for _ in range(samples):
            self.move()
            if measured:
                self.handle(events.Measured([self.measurement(error)]))
            self.handle(events.Timer())
            path.append(self.y)
        return np.array(path)


def running(kind="position", stiffness=1.0, **parameters):
    gate = Gate(kind, **parameters)
    gate.offer(stiffness)
    gate.start()
    gate.run(200)
    assert gate.phase == "running"
    return gate
