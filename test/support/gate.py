"""The gate's decisions without ROS."""

import math
from functools import cache

import ddrep_ros as dd
from ddrep_ros.io.design_file import dumps
from ddrep_ros.live import phases
from ddrep_ros.live.config.admission import admit
from ddrep_ros.live.config.settings import Settings
from ddrep_ros.live.mission import Mission
from ddrep_ros.live.recorder import Recorder
from ddrep_ros.live.supervisor import Supervisor
from ddrep_ros.live.wire import CONTROLLER, DOB, LOGGER, Answer, Row
from support.data import lag_plant

DT, RATE, LIMIT, START = 0.02, 20.0, 2.0, 0.6


@cache
def design(stiffness):
    u, y = lag_plant()
    return dumps(dd.synthesise(dd.Trajectory(u, y / 2, DT), lags=4, stiffness=stiffness))


class Gate:
    """A supervisor on a first-order robot, with the other nodes' answers played by hand."""

    def __init__(self, kind, **parameters):
        self.kind, self.now, self.wall = kind, 100.0, 0.0
        self.y = self.u = START if kind == "position" else 0.0
        self.settings = Settings(
            {"inputs": "u", "outputs": "y", "input_kind": kind, "input_rate": RATE}
            | {"input_min": -LIMIT, "input_max": LIMIT, "output_min": -3, "output_max": 3}
            | {"trial.duration": 0.1, "excitation.duration": 1, "excitation.amplitude": 0.2}
            | parameters
        )
        self.said, self.softened, self.sent, self.silent = [], [], [], set()
        self.mission = Mission(
            self.settings, lambda *line: self.said.append(line), self.softened.append
        )
        self.loop = Supervisor(self.settings, self.mission, self._answer, lambda: self.wall)
        self.gain, self.garbage, self._recorder, self._experiment = 1.0, None, None, 0

    @property
    def phase(self):
        return self.mission.phase.name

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
        for source in (CONTROLLER, DOB):
            rows[source] = dict.fromkeys({sample.incumbent, sample.candidate} - {0}, row)
        for source in rows.keys() - self.silent:
            answer = Answer.unpack(Answer(sample.number + 1, rows[source]).pack(), 1)
            self.loop.answers.receive(source, answer)

    def offer(self, stiffness=1.0):
        entry = admit(design(stiffness), "It", self.settings, {"u": "/u", "y": "/y"})
        self.loop.handle(phases.Offered(entry))

    def start(self, anew=False):
        self.loop.handle(phases.Start(self.wall + 30, anew))

    def run(self, samples, measured=True, error=0.0):
        for _ in range(samples):
            self.now, self.wall = self.now + DT, self.wall + DT
            self.y = 0.8 * self.y + 0.2 * self.gain * self.u
            loop, phase, command = self.loop, self.phase, None
            if measured and (
                tick := loop.sampler.receive([(0, self.y + error)], self.now, self.now)
            ):
                loop.begin(tick)
                command = loop.command(self.now, tick.jump)
                loop.finish(tick, self.now)
            elif loop.sampler.silent(self.now):
                loop.handle(phases.Fault("y is stale."))
                command = loop.rest(self.now)
            if command is not None:
                self.sent.append((phase, self.u, command[0]))
                self.u = command[0]


def running(kind="position", stiffness=1.0, **parameters):
    gate = Gate(kind, **parameters)
    gate.offer(stiffness)
    gate.start()
    gate.run(200)
    return gate
