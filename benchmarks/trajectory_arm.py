"""Two coupled joints under a PID at 1 kHz, which reads trajectories by the rules of ros2_control.

It shares no code with the package. The rules are joint_trajectory_controller's, from Jazzy on.
"""

import numpy as np
from scipy.interpolate import CubicHermiteSpline

import ddrep_ros as dd

_TICK = 0.001


def _seconds(time):
    return time.sec + 1e-9 * time.nanosec


class TrajectoryArm:
    joints, topic, dt = ("shoulder", "elbow"), "arm_controller/joint_trajectory", 0.01
    limits = dd.Limits(-1.5, 2.0, 3.0, -1.5, 2.0)
    rest = ()

    def __init__(self, load=1.0):
        self.time, self.load, self.is_blocked, self.refusals = 0.0, load, False, []
        self.y, self.speed = np.array([0.3, 0.6]), np.zeros(2)
        self.effort = self._sum = self._gravity()
        self.receive(0.0, [0.0], [self.y], None, None)

    def receive(self, stamp, times, positions, velocities, efforts):
        """A stamp of zero is now. A message that breaks a rule is dropped."""
        times, positions = np.array(times) + (stamp or self.time), np.array(positions)
        velocities = 0 * positions if velocities is None else np.array(velocities)
        efforts = 0 * positions if efforts is None else np.array(efforts)
        broken = {
            "times do not rise": (np.diff(times) <= 0).any(),
            "already past": stamp and times[-1] < self.time,
            "ends in motion": np.abs(velocities[-1]).max() > 1e-7,
        }
        self.refusals += [rule for rule, applies in broken.items() if applies]
        if any(broken.values()):
            return
        rows = [
            [t, *row]
            for t, row in zip(times, np.hstack([positions, velocities, efforts]), strict=True)
        ]
        if times[0] > self.time:  # it leads in from the measurement
            rows.insert(0, [self.time, *self.y, *self.speed, 0.0, 0.0])
        self._rows = rows = np.array([*rows, [max(times[-1], self.time) + 1e10, *rows[-1][1:]]])
        self._path = CubicHermiteSpline(rows[:, 0], rows[:, 1:3], rows[:, 3:5])

    def on_message(self, message):
        order = [message.joint_names.index(joint) for joint in self.joints]
        tables = [
            [getattr(p, name) for p in message.points]
            for name in ("positions", "velocities", "effort")
        ]
        times = [_seconds(point.time_from_start) for point in message.points]
        columns = (np.array(table)[:, order] if len(table[0]) else None for table in tables)
        self.receive(_seconds(message.header.stamp), times, *columns)

    @property
    def set_point(self):
        return self._path(self.time)

    @property
    def feedforward(self):
        return self._efforts(self.time)

    def measure(self):
        return np.round(self.y, 5)

    def step(self, _=None):
        times = self.time + _TICK * np.arange(round(self.dt / _TICK))
        coupling, gravity = 0.3 * np.cos(self.y[1]), self._gravity()
        mobility = np.linalg.inv(
            self.load * np.array([[1.6 + 2 * coupling, 0.4 + coupling], [0.4 + coupling, 0.6]])
        )
        for r, v, f in zip(
            self._path(times), self._path(times, 1), self._efforts(times).T, strict=True
        ):
            self._sum = self._sum + [3000, 1000] * (r - self.y) * _TICK
            self.effort = [1200, 400] * (r - self.y) + [70, 22] * (v - self.speed) + self._sum + f
            friction = 2.0 * self.speed + 0.8 * np.tanh(self.speed / 0.005)
            self.speed = self.speed + _TICK * mobility @ (self.effort - gravity - friction)
            self.speed *= not self.is_blocked
            self.y = self.y + _TICK * self.speed
        self.time += self.dt

    def _efforts(self, times):
        return np.array([np.interp(times, self._rows[:, 0], f) for f in self._rows[:, 5:].T])

    def _gravity(self):
        return self.load * (4 * np.cos(self.y.sum()) + np.array([9 * np.cos(self.y[0]), 0.0]))
