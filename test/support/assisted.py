"""The arm of benchmarks/trajectory_arm.py under an assistant: in the library, and in the gate."""

import copy
from functools import cache

import numpy as np

import ddrep_ros as dd
from benchmarks.trajectory_arm import TrajectoryArm
from ddrep_ros.gate import events
from ddrep_ros.io.stored import dumps
from support.scenario import Scenario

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


class Gate(Scenario):
    """The arm, assisted."""

    def __init__(self, assistant=None, **parameters):
        self.arm = TrajectoryArm()
        super().__init__(self.arm, PARAMETERS | parameters)
        self.arm.time = self.now
        if assistant:
            self.offer(dumps(assistant))

    def act_on(self, output):
        if isinstance(output, events.Dispatch):
            self.arm.receive(*output[:5])
            assert not self.arm.refusals
        super().act_on(output)

    def hear(self, messages):
        self.handle(events.HeardCommand([*enumerate(self.arm.effort)], self.now))
        super().hear(messages)

    def begin(self, until=("running", "fallback")):
        self.watch(1)
        self.start()
        return self.wait(until)

    def wait(self, until=("running", "fallback")):
        for _ in range(600):
            self.watch(0.1)
            if self.phase in until:
                return self
        raise AssertionError(self.phase)
