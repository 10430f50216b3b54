"""A simulated arm's own controller: a PID at 1 kHz that follows JointTrajectory messages."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...arguments import Array
from ...io.channels import stamp
from ...motion.spline import Spline
from ...motion.waypoints import Point
from ...sim.mujoco_arm import MujocoArm
from ..trajectories import seconds

TOPIC = "arm_controller/joint_trajectory"
_TICK, _BANDWIDTH = 0.001, 40.0  # seconds, and radians per second


class ControlledArm:
    """As joint_trajectory_controller on efforts, it adds each point's effort to its PID."""

    inputs = 1  # which it ignores

    def __init__(self, path: Path, dt: float) -> None:
        self._arm, self.dt, self.time = MujocoArm(path, _TICK), dt, 0.0
        self.joints, self._arm.is_braked = self._arm.joints, False
        inertia, self._sum = self._arm.statics()
        self._gains = [
            gain * inertia for gain in (_BANDWIDTH**2, 0.15 * _BANDWIDTH**3, 1.6 * _BANDWIDTH)
        ]
        self.effort = self._sum
        self._follow([Point(dt, self._arm.measure()[0])], np.zeros((1, len(inertia))))

    def receive(self, message: Any, now: float) -> None:
        begins = stamp(message) + self.time - now if stamp(message) else self.time
        order = [message.joint_names.index(joint) for joint in self.joints]

        def ordered(values: Any) -> Array:
            return np.array(values)[order] if len(values) else np.zeros(len(order))

        points = [
            Point(begins + seconds(p.time_from_start), ordered(p.positions), ordered(p.velocities))
            for p in message.points
        ]
        self._follow(points, np.array([ordered(point.effort) for point in message.points]))

    def step(self, u: Array) -> None:
        times = self.time + _TICK * np.arange(round(self.dt / _TICK))
        efforts = np.column_stack([np.interp(times, self._times, each) for each in self._efforts.T])
        kp, ki, kd = self._gains
        for wanted, speed, effort in zip(
            self._path.at(times), self._path.at(times, 1), efforts, strict=True
        ):
            position, velocity = self._arm.measure()
            self._sum = self._sum + ki * (wanted - position) * _TICK
            self.effort = kp * (wanted - position) + self._sum + kd * (speed - velocity) + effort
            self._arm.step(self.effort)
        self.time += self.dt

    def measure(self) -> tuple[Array, Array]:
        return self._arm.measure()

    def _follow(self, points: list[Point], efforts: Array) -> None:
        self._times, self._efforts = [point.time for point in points], efforts
        lead_in = [Point(self.time, *self._arm.measure())] if points[0].time > self.time else []
        self._path = Spline.through([*lead_in, *points], _TICK / 2)
