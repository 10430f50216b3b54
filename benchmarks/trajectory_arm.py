"""Arms of two joints under a trajectory controller. They share no code with the package."""

import numpy as np

import ddrep_ros as dd
from benchmarks.trajectory_controller import Point, TrajectoryController


def _seconds(time):
    return time.sec + 1e-9 * time.nanosec


class TrajectoryArm:
    """Coupled links on efforts, under a PID at 1 kHz. Without its `integral`, it sags."""

    joints, topic, dt = ("shoulder", "elbow"), "arm_controller/joint_trajectory", 0.01
    limits = dd.Limits(-1.5, 2.0, 3.0, -1.5, 2.0)
    rest, tick, on_efforts = (), 0.001, True

    def __init__(self, load=1.0, integral=1.0, **options):
        self.time, self.load, self.is_blocked, self._integral = 0.0, load, False, integral
        self.y, self.speed = np.array([0.3, 0.6]), np.zeros(2)
        self.effort = self._sum = integral * self._gravity()
        self.controller = TrajectoryController(
            self.joints, self.y, on_efforts=self.on_efforts, **options
        )

    def on_message(self, message):
        fields = ("positions", "velocities", "accelerations", "effort")
        points = []
        for p in message.points:
            rows = (
                np.array(getattr(p, name)) if len(getattr(p, name)) else None for name in fields
            )
            points.append(Point(_seconds(p.time_from_start), *rows))
        self.controller.receive(message.joint_names, _seconds(message.header.stamp), points)

    @property
    def set_point(self):
        return self.controller.desired.positions

    def measure(self):
        return np.round(self.y, 5)

    def step(self, _=None):
        """The controller is updated last, so that its state belongs to the measurement."""
        start = self.time
        coupling = 0.3 * np.cos(self.y[1])
        inertia = self.load * np.array(
            [[1.6 + 2 * coupling, 0.4 + coupling], [0.4 + coupling, 0.6]]
        )
        self._mobility, self._weight = np.linalg.inv(inertia), self._gravity()
        for k in range(1, round(self.dt / self.tick) + 1):
            self.speed = self._next_speed(self.controller.desired) * (not self.is_blocked)
            self.y, self.time = self.y + self.tick * self.speed, start + k * self.tick
            self.controller.update(self.time, self.y, self.speed)

    def _next_speed(self, desired):
        error, slip = desired.positions - self.y, desired.velocities - self.speed
        self._sum = self._sum + self._integral * self.tick * error * [3000, 1000]
        self.effort = [1200, 400] * error + [70, 22] * slip + self._sum + desired.efforts
        friction = 2.0 * self.speed + 0.8 * np.tanh(self.speed / 0.005)
        return self.speed + self.tick * self._mobility @ (self.effort - self._weight - friction)

    def _gravity(self):
        return self.load * (4 * np.cos(self.y.sum()) + np.array([9 * np.cos(self.y[0]), 0.0]))


class ServoArm(TrajectoryArm):
    """On positions, which its joints follow with these lags."""

    tick, on_efforts, lags = 0.005, False, np.array([0.03, 0.06])

    def _next_speed(self, desired):
        return (desired.positions - self.y) / self.lags
