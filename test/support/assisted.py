"""The arms of benchmarks/trajectory_arm.py: in the library, under the gate, and bare."""

import copy
from functools import cache

import numpy as np

import ddrep_ros as dd
from benchmarks import trajectory_controller as jtc
from benchmarks.trajectory_arm import TrajectoryArm
from ddrep_ros.gate import events
from ddrep_ros.gate.reference.goal import Goal
from ddrep_ros.io.stored import dumps
from ddrep_ros.motion.waypoints import Point
from support.scenario import Scenario

DT, HOME, JOINTS = TrajectoryArm.dt, np.array([0.3, 0.6]), list(TrajectoryArm.joints)
PARAMETERS = {
    "inputs": [f"{TrajectoryArm.topic}:points[0].positions[{joint}]" for joint in JOINTS],
    "outputs": [f"joint_states:position[{joint}]" for joint in JOINTS],
    "input_min": -1.5, "input_max": 2.0, "input_rate": 3.0, "output_min": -1.5, "output_max": 2.0,
    "excitation.reach": 0.5, "excitation.duration": 25, "stage": "assist",
}  # fmt: skip


def flown(motion, load=1.0, blocked=range(0), arm=None):
    """The positions and the efforts of a new arm under a motion."""
    arm, rows, count = arm or TrajectoryArm(load), [], len(motion.positions)
    velocities = np.vstack([motion.velocities[:-1], [[0, 0]]])
    efforts = [None] * count if motion.efforts is None else motion.efforts
    fields = zip(DT * np.arange(count), motion.positions, velocities, efforts, strict=True)
    arm.controller.receive(JOINTS, 0.0, [jtc.Point(t, y, v, None, u) for t, y, v, u in fields])
    arm.controller.update(arm.time, arm.y, arm.speed)
    for k in range(count):
        rows.append([arm.measure(), arm.effort])
        arm.is_blocked = k in blocked
        arm.step()
    return np.array(rows).swapaxes(0, 1)


@cache
def _taught(effort_max, kind, integral):
    effort_max, arm = effort_max if kind.on_efforts else None, kind(integral=integral)
    assistant = dd.Assistant(kind.limits, DT, effort_max, joints=JOINTS)
    motion = assistant.experiment(HOME, 0.5, duration=30.0)
    assistant.learn(motion, *flown(motion, arm=arm))
    return assistant


def taught(effort_max=60.0, kind=TrajectoryArm, integral=1.0):
    return copy.deepcopy(_taught(effort_max, kind, integral))


def swing(size=(0.35, -0.3), before=0.5, seconds=2.0):
    """There and back, from rest to rest."""
    time = np.arange(-before, seconds + 0.5, DT)[:, None]
    return HOME + np.array(size) * np.sin(np.pi * np.clip(time / seconds, 0, 1)) ** 4


def trapezoid(start, end, speed=1.5, acceleration=5.0):
    """A straight move as MoveIt times it: a point each 0.1 s, with all three fields."""
    way = np.subtract(end, start)
    length = np.abs(way).max() + 1e-9
    speed = min(speed, np.sqrt(length * acceleration))
    ramp, brake = speed / acceleration, length / speed
    points = []
    for t in np.linspace(0, brake + ramp, int((brake + ramp) / 0.1) + 2):
        since, signs = (t - np.array([0, ramp, brake])).clip(0), np.array([1, -1, -1])
        along = [since**2 @ signs / 2, since @ signs, (since > 0) @ signs]
        y, v, a = (acceleration * each * way / length for each in along)
        points.append(Point(t, start + y, v, a))
    return [*points[:-1], Point(points[-1].time, np.array(end), 0 * way, 0 * way)]


def _as_sent(points, efforts=None):
    efforts = [None] * len(points) if efforts is None else efforts
    return [
        jtc.Point(p.time, *(np.array(row, float) if len(row) else None for row in p[1:]), u)
        for p, u in zip(points, efforts, strict=True)
    ]


class Bare:
    """The controller alone, with the calls of `Gate`."""

    def __init__(self, arm):
        self.arm, arm.time = arm, 100.0
        self.path, self.set_points = [], []

    @property
    def now(self):
        return self.arm.time

    def send(self, points, names=JOINTS, stamp=0.0):
        self.arm.controller.receive(names, stamp, _as_sent(points))

    def ask(self, points, names=JOINTS, stamp=0.0, **tolerances):
        goal = jtc.Goal(**tolerances)
        self.arm.controller.send_goal(goal, names, stamp, _as_sent(points))
        return goal

    def cancel(self, goal):
        self.arm.controller.cancel(goal)

    def watch(self, seconds, measured=True):
        for _ in range(round(seconds / DT)):
            self.arm.step()
            self.path.append(self.arm.y)
            self.set_points.append(self.arm.set_point)
        return np.array(self.path[len(self.path) - round(seconds / DT) :])


class Gate(Scenario):
    """The arm, assisted. This does what the nodes do between the gate and the controller."""

    def __init__(self, assistant=None, arm=None, has_state=True, **parameters):
        self.arm, self.has_state = arm or TrajectoryArm(), has_state
        self.set_points, self._goals, self._open = [], {}, []
        efforts = {"assist.effort_max": 60.0} if self.arm.on_efforts else {}
        super().__init__(self.arm, PARAMETERS | efforts | parameters)
        self.arm.time = self.now
        if assistant:
            self.offer(dumps(assistant))

    def send(self, points, names=JOINTS, stamp=0.0):
        self.follow(*points, names=names, stamp=stamp)

    def ask(self, points, names=JOINTS, stamp=0.0, **tolerances):
        """Gives the goal as the controller has it."""
        goal = Goal(JOINTS, None, None, 0.0, jtc.Goal(**tolerances))
        self._goals[goal.request] = goal
        self.follow(*points, names=names, stamp=stamp, goal=goal)
        return goal.request

    def cancel(self, goal):
        self.handle(events.Cancel(self._goals[goal]))

    def act_on(self, output):
        controller = self.arm.controller
        if isinstance(output, events.Dispatch | events.Halt):
            names, points, stamp = output.waypoints
            message = names, stamp, _as_sent([*points], getattr(output, "efforts", None))
            if goal := getattr(output, "goal", None):
                controller.send_goal(goal.request, *message)
                self._open.append(goal)
            else:
                assert controller.receive(*message), controller.refusals
        for goal in self._open if isinstance(output, events.Halt) else ():
            controller.cancel(goal.request)
        if isinstance(output, events.Withdraw):
            controller.cancel(output.goal.request)
        super().act_on(output)

    def move(self):
        self.arm.time = self.now
        super().move()
        self.set_points.append(self.arm.set_point)

    def hear(self, messages):
        if messages and self.has_state:
            speed = self.arm.controller.speed
            self.handle(events.ControllerState(self.now, self.arm.set_point, speed))
        self.handle(events.Efforts(events.EFFORT_SOURCES[0], self.now, self.arm.effort))
        super().hear(messages)
        for goal in [each for each in self._open if each.request.result is not None]:
            self._open.remove(goal)
            result = goal.request.result
            code = {jtc.CANCELLED: 0, jtc.REJECTED: -1}.get(result, result)
            self.handle(events.Ended(goal, code, result == jtc.CANCELLED, result == jtc.REJECTED))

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


def pair(kind, trust=1.0, has_state=True, parameters=None, **options):
    """The same arm twice, at the same time: assisted and running, and bare."""
    assistant = taught(kind=kind, integral=options.get("integral", 1.0))
    assistant.knowledge.trust = trust
    gate = Gate(assistant, kind(**options), has_state, **parameters or {}).begin()
    assert gate.phase == "running", gate.log
    bare = Bare(kind(**options))
    bare.watch(len(gate.path) * DT)
    return gate, bare


def distance(points, start, end):
    """The largest, of these points from the straight move."""
    way, offset = np.subtract(end, start), np.subtract(points, start)
    along = np.clip(offset @ way / (way @ way), 0, 1)
    return np.linalg.norm(offset - np.outer(along, way), axis=1).max()
