"""A scenario: the real gate, laws and synthesis with a robot, in one process on a virtual clock."""

import math
from pathlib import Path

import numpy as np

from ddrep_ros.control.synthesis.synthesis import study
from ddrep_ros.errors import DdrepError
from ddrep_ros.gate import events
from ddrep_ros.gate.config.admission import admit
from ddrep_ros.gate.config.options import options_of
from ddrep_ros.gate.config.settings import Settings
from ddrep_ros.gate.drivers import driver_for
from ddrep_ros.gate.gate import Gate
from ddrep_ros.gate.health import health
from ddrep_ros.io.alignment.grid import Span
from ddrep_ros.io.channels import Channel
from ddrep_ros.io.reading import gather
from ddrep_ros.io.run_file import RunHeader, RunWriter
from ddrep_ros.io.stored import dumps
from ddrep_ros.io.table.source import Clock, Table
from ddrep_ros.motion.waypoints import Waypoints


class Scenario:
    """The test is the script: it calls, sends, and sets these attributes between samples.

    The `body` has `dt`, `rest`, `y`, `measure()` and `step(u)`, and a `baseline` if its own
    controller runs. Like ros2_control, it keeps the last command.
    """

    top_speed = math.inf  # of the body; at 0 it is blocked
    reading = staticmethod(np.asarray)  # from what it measures to what it reports
    delay = 0  # samples by which a command lands late
    age = 0.0  # seconds by which a stamp is old
    pace = 1.0  # of the robot's time, over the computer's
    is_busy = False  # work beside the loop waits in `jobs`
    synthesises = True

    def __init__(self, body, parameters, controllers=None):
        self.body, self.dt, self.now, self.wall = body, body.dt, 100.0, 0.0
        self.settings = Settings(parameters)
        self.settings.check("gate")
        self.gate = Gate(self.settings, driver_for(self.settings))
        self.machine = self.gate.machine
        self.outputs, self.sent, self.path, self.jobs, self.phases = [], [], [], [], ["waiting"]
        self.u, self._mail = np.array(body.rest, dtype=float), []
        self.run_text = self._writer = self._recording = None
        self.handle(events.Connected(controllers or {}))

    @property
    def phase(self):
        return self.machine.phase

    @property
    def y(self):
        return np.squeeze(self.body.y)[()]

    @property
    def log(self):
        return "\n".join(said.sentence for said in self.found(events.Said))

    @property
    def health(self):
        return health(self.gate, 1 / self.dt)

    def found(self, kind):
        return [output for output in self.outputs if isinstance(output, kind)]

    def handle(self, event):
        """Gives the commands that came of it. Each is held against the limits."""
        outputs = list(self.gate.handle(event, self.now, self.wall))
        self.outputs += outputs
        commands = [each.values for each in outputs if isinstance(each, events.Command)]
        for command in commands:
            assert np.all(np.array(self.settings["input_min"]) <= command)
            assert np.all(np.array(self.settings["input_max"]) >= command)
            self.u = np.array(command)
            self.sent.append(np.squeeze(command)[()])
        if self.phase != self.phases[-1]:
            self.phases.append(self.phase)
        for output in outputs:
            self.act_on(output)
        return commands

    def act_on(self, output):
        """What the nodes would do with it."""
        match output:
            case events.Job() if self.is_busy:
                self.jobs.append(output)
            case events.Job(work):
                self.handle(work())
            case events.RunBegun(dt):
                header = RunHeader(self.settings["inputs"], self.settings["outputs"])
                self._writer = RunWriter(Path("run.csv"), header, dt)
            case events.RunRow():
                self._writer.append(*output)
            case events.RunEnded(is_complete):
                self.run_text = self._writer.close()
                if is_complete and self.synthesises and self.settings.designs:
                    table = Table.from_text(Path("run.csv"), self.run_text, Clock())
                    self._recording = gather([table], [], [], Span())
                    self._design(self.settings)
            case events.Tried(softer=softer) if softer and self._recording:
                self._design(Settings(self.settings.given | {"lqr.stiffness": softer}))

    def _design(self, settings):
        recording = self._recording
        options = options_of(settings, recording.indices(settings["tracked"]))
        self.design = study(recording.runs, options, recording.inputs, recording.outputs).design
        try:
            self.offer(dumps(self.design))
        except DdrepError as error:
            self.handle(events.Refused(str(error)))

    def finish_jobs(self):
        jobs, self.jobs = self.jobs, []
        for job in jobs:
            self.handle(job.work())

    def offer(self, text):
        channels = self.settings["inputs"] + self.settings["outputs"]
        names = {topic: f"/{topic}" for topic in (Channel.parse(c).topic for c in channels)}
        self.handle(events.Arrived(admit(text, "It", self.settings, names)))

    def start(self, anew=False):
        """Gives the reply."""
        self.handle(events.Start(anew))
        return self.found(events.Reply)[-1].sentence

    def stop(self):
        return self.handle(events.Stop())

    def go_to(self, *values):
        self.handle(events.SetPoint([*values]))

    def follow(self, *points, names=None, stamp=0.0, goal=None):
        names = self.settings.joints.names if names is None else names
        self.handle(self.gate.prepare(Waypoints.of(names, points, stamp), goal))

    def move(self):
        """One sample passes, of which the gate hears nothing."""
        self.now, self.wall = self.now + self.dt, self.wall + self.dt / self.pace
        before, self._mail = np.copy(self.body.y), [*self._mail, self.u][-1 - self.delay :]
        if self.top_speed:
            self.body.step(self._mail[0])
        if self.top_speed < math.inf:
            most = self.top_speed * self.dt
            self.body.y = np.clip(self.body.y, before - most, before + most)
        self.path.append(self.y)

    def measurement(self):
        return [*enumerate(self.reading(self.body.measure()).tolist())], self.now - self.age

    def hear(self, messages):
        """The gate gets these at once, then the baseline's answer, and then time passes."""
        if messages:
            self.handle(events.Measured(messages))
        if (baseline := getattr(self.body, "baseline", None)) is not None:
            self.handle(events.HeardCommand([*enumerate(baseline.tolist())]))
        now = self.now
        if self.gate.driver.deadline < now + self.dt:
            self.now = max(self.gate.driver.deadline, now)
        self.handle(events.Timer())
        self.now = now

    def run(self, samples, measured=True):
        """Gives the robot's path."""
        for _ in range(samples):
            self.move()
            message = self.measurement()
            self.hear([message] * measured)
        return np.array(self.path[len(self.path) - samples :])

    def watch(self, seconds, measured=True):
        return self.run(round(seconds / self.dt), measured)

    def burst(self, samples, kept=0):
        """This many samples pass, and then all their measurements come but the newest `kept`."""
        messages = []
        for _ in range(samples):
            self.move()
            messages.append(self.measurement())
        self.hear(messages[: samples - kept])
        return messages[samples - kept :]

    def reach(self, phase, step=None):
        """Run until the gate is in this phase. Falling back on the way is a failure."""
        seen = len(self.phases)
        for _ in range(20_000):
            if self.phase == phase:
                return self
            assert "fallback" not in self.phases[seen:], self.log
            step() if step else self.run(1)
        raise AssertionError(f"It is {self.phase}, waiting for {self.gate.awaited()}. {self.log}")

    def started(self, phase="running"):
        self.start()
        return self.reach(phase)

    def jog(self, by):
        """Something else moves the body, and then holds it for two seconds."""
        self.top_speed = 0.0
        for _ in range(50):
            self.body.y = self.body.y + by / 50
            self.run(1)
        self.watch(2)
        self.top_speed = math.inf
