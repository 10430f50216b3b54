"""The arm of benchmarks/trajectory_arm.py under an assistant: in the library, and in the gate."""

import copy
from functools import cache

import numpy as np

import ddrep_ros as dd
from benchmarks.trajectory_arm import TrajectoryArm
from ddrep_ros.io.stored import dumps
from ddrep_ros.live import events, gate
from ddrep_ros.live.assist.assisting import Assisting
from ddrep_ros.live.config.admission import admit
from ddrep_ros.live.config.settings import Settings

DT, HOME, JOINTS = TrajectoryArm.dt, np.array([0.3, 0.6]), list(TrajectoryArm.joints)
PARAMETERS = {
    "inputs": [f"{TrajectoryArm.topic}:points[0].positions[{joint}]" for joint in JOINTS],
    "outputs": [f"joint_states:position[{joint}]" for joint in JOINTS],
    "input_min": -1.5, "input_max": 2.0, "input_rate": 3.0, "output_min": -1.5, "output_max": 2.0,
    "assist.effort_max": 60.0, "excitation.reach": 0.5, "excitation.duration": 25,
    "stage": "assist",
}  # fmt: skip


def flown(motion, load=1.0, blocked=range(0)):
    """The positions and the efforts of a new arm under a motion."""
    arm, rows = TrajectoryArm(load), []
    times = DT * np.arange(len(motion.positions))
    velocities = np.vstack([motion.velocities[:-1], [[0, 0]]])
    arm.receive(0.0, times, motion.positions, velocities, motion.efforts)
    for k in range(len(times)):
        rows.append([arm.measure(), arm.effort])
        arm.is_blocked = k in blocked
        arm.step()
    return np.array(rows).swapaxes(0, 1)


@cache
def _taught(effort_max):
    assistant = dd.Assistant(TrajectoryArm.limits, DT, effort_max, joints=JOINTS)
    motion = assistant.experiment(HOME, 0.5, duration=30.0)
    assistant.learn(motion, *flown(motion))
    return assistant


def taught(effort_max=60.0):
    return copy.deepcopy(_taught(effort_max))


def swing(size=(0.35, -0.3), before=0.5, seconds=2.0):
    """There and back, from rest to rest."""
    time = np.arange(-before, seconds + 0.5, DT)[:, None]
    return HOME + np.array(size) * np.sin(np.pi * np.clip(time / seconds, 0, 1)) ** 4


class Gate:
    """`Gate.handle` with the driver that assists. Its jobs are done at once."""

    def __init__(self, assistant=None, **parameters):
        self.settings, self.arm, self.outputs = (
            Settings(PARAMETERS | parameters),
            TrajectoryArm(),
            [],
        )
        self.arm.time, self.gate = 100.0, gate.Gate(self.settings, Assisting)
        self.handle(events.Connected({}))
        if assistant:
            self.handle(events.Arrived(admit(dumps(assistant), "It", self.settings, {})))

    @property
    def phase(self):
        return self.gate.machine.phase

    def found(self, kind):
        return [output for output in self.outputs if isinstance(output, kind)]

    def handle(self, event):
        outputs = list(self.gate.handle(event, self.arm.time, self.arm.time))
        self.outputs += outputs
        for output in outputs:
            if isinstance(output, events.Dispatch):
                self.arm.receive(*output[:5])
                assert not self.arm.refusals
            elif isinstance(output, events.Job):
                self.handle(output.work())

    def run(self, seconds):
        """Gives the arm's path."""
        path = []
        for _ in range(round(seconds / DT)):
            self.arm.step()
            path.append(self.arm.y)
            self.handle(events.HeardCommand([*enumerate(self.arm.effort)], self.arm.time))
            self.handle(events.Measured([([*enumerate(self.arm.measure())], self.arm.time)]))
            self.handle(events.Timer())
        return np.array(path)

    def start(self, until=("running", "fallback")):
        self.run(1)
        self.handle(events.Start())
        return self.wait(until)

    def wait(self, until=("running", "fallback")):
        for _ in range(600):
            self.run(0.1)
            if self.phase in until:
                return self
        raise AssertionError(self.phase)
