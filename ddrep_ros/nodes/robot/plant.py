"""A simulated robot. It shares nothing with the other nodes but topics."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from ...sim.dart import DartWorld
from ...sim.mujoco_arm import MujocoArm
from ...sim.robots import Simulation, robot
from .. import base
from ..bringup.stages import shipped, world_files
from .trajectory_controller import TOPIC, ControlledArm

_PATIENCE = 0.5  # seconds that simulation time stands still for a command
# Nodes that are still starting have a queue of old measurements, and at full speed they would
# never clear it. So the first steps under command take this many real seconds each.
_GENTLE_STEPS, _GENTLE_PERIOD = 75, 0.02
# A command does not say which measurement it answers, so a gate that fell behind would stay there.
# Once in this many samples, time stands still until no command has come for these seconds.
_CATCH_UP, _QUIET = 50, 0.02


class Plant(Node):
    """Like a real robot, it applies its last command for ever.

    Under `use_sim_time` it publishes /clock, and lets each sample's command arrive before time
    moves on. A busy computer then slows the simulation down, and adds no delay to the loop.
    """

    def __init__(self) -> None:
        super().__init__("plant", **base.OPTIONS)
        settings = base.settings_of(self, "plant")
        self._clock_out: Any = None
        if self.get_parameter("use_sim_time").value:
            self.set_parameters([Parameter("use_sim_time", value=False)])
            self._clock_out = self.create_publisher(Clock, "/clock", 10)
        self._sim, self._publish = self._build(
            settings["plant.model"] or "cartpole", settings["sample_time"]
        )
        self._u, self._push = np.zeros(self._sim.inputs), np.zeros(self._sim.inputs)
        self._every = max(round((settings["sample_time"] or 0) / self._sim.dt), 1)
        self._steps, self._commanded = 0, [-math.inf] * self._sim.inputs
        self._latency, self._rng = settings["plant.latency"], np.random.default_rng(0)
        self._pending: deque[tuple[int, int, float]] = deque()  # a step, an input and its value
        self._paused_since: float | None = None
        self._heard = -math.inf  # the computer's time at the last command
        self.create_subscription(Float64MultiArray, "plant/disturbance", self._on_disturbance, 10)
        self._period = self._sim.dt / (settings["plant.speed"] if self._clock_out else 1.0)
        self._gentle = (
            _GENTLE_STEPS * self._every
            if self._clock_out and settings["plant.model"] != "assist"
            else 0
        )
        first = (
            max(self._period, min(self._sim.dt, _GENTLE_PERIOD)) if self._gentle else self._period
        )
        self._timer = base.every(self, first, self._on_timer)

    def _build(self, model: str, dt: float | None) -> tuple[Simulation, Callable[[Time], None]]:
        if model.endswith(".sdf"):
            world = DartWorld(*world_files(model)[:2])
            for i, topic in enumerate(world.command_topics):
                self._listen(Float64, topic, lambda m: [m.data], [i])
            self.create_subscription(Float64, "plant/payload", lambda m: world.carry(m.data), 10)
            return world, self._joint_states(world, world.state_topic)
        if model == "assist":
            own = ControlledArm(shipped("worlds", "six_joints.xml"), dt or 0.01)
            self.create_subscription(
                JointTrajectory, TOPIC, lambda m: own.receive(m, self._now()), 10
            )
            return own, self._joint_states(own, "joint_states")
        if model == "arm" or model.endswith((".xml", ".urdf")):
            path = (
                shipped("worlds", "six_joints.xml") if model == "arm" else Path(model).expanduser()
            )
            arm = MujocoArm(path, dt or 0.01)

            def release(message: Any) -> Sequence[float]:
                arm.is_braked = False
                return list(message.data)

            topic = f"{'position' if arm.takes_positions else 'effort'}_controller/commands"
            self._listen(Float64MultiArray, topic, release, range(arm.inputs))
            return arm, self._joint_states(arm, "joint_states")
        sim = robot(model)
        if model == "diff_drive":
            topic = "diff_drive_controller/cmd_vel"
            self._listen(
                TwistStamped, topic, lambda m: [m.twist.linear.x, m.twist.angular.z], [0, 1]
            )
            publisher = self.create_publisher(Odometry, "diff_drive_controller/odom", 10)
            return sim, partial(self._odometry, publisher, Odometry(child_frame_id="base_link"))
        self._listen(
            Float64MultiArray, "effort_controller/commands", lambda m: m.data, range(sim.inputs)
        )
        return sim, self._joint_states(sim, "joint_states")

    def _listen(
        self, kind: Any, topic: str, read: Callable[[Any], Sequence[float]], inputs: Sequence[int]
    ) -> None:
        def on_command(message: Any) -> None:
            for i, value in zip(inputs, read(message), strict=False):
                late = self._latency * self._rng.uniform(0.2, 1) / self._sim.dt
                self._pending.append((self._steps + round(late), i, value))
                self._commanded[i] = self._steps
            self._heard = time.monotonic()
            if self._paused_since is not None and not self._awaits_command():
                self._step()

        self.create_subscription(kind, topic, on_command, 10)

    def _joint_states(self, sim: Simulation, topic: str) -> Callable[[Time], None]:
        publisher, message = (
            self.create_publisher(JointState, topic, 10),
            JointState(name=sim.joints),
        )

        def publish(stamp: Time) -> None:
            message.header.stamp = stamp
            message.position, message.velocity = (base.doubles(v.tolist()) for v in sim.measure())
            if isinstance(sim, ControlledArm):
                message.effort = base.doubles(sim.effort.tolist())
            publisher.publish(message)

        return publish

    def _odometry(self, publisher: Any, message: Any, stamp: Time) -> None:
        message.header.stamp, twist = stamp, message.twist.twist
        twist.linear.x, twist.angular.z = self._sim.measure()[1].tolist()
        publisher.publish(message)

    def _on_disturbance(self, message: Float64MultiArray) -> None:
        if len(message.data) == len(self._push):
            self._push[:] = message.data

    def _awaits_command(self) -> bool:
        """The gate samples on multiples of its sample time. One that has gone is not awaited."""
        if self._clock_out is None or self._steps % self._every:
            return False
        if self._steps % (_CATCH_UP * self._every) == 0 and time.monotonic() - self._heard < _QUIET:
            return True
        return 0 < self._steps - min(self._commanded) <= self._every

    def _on_timer(self) -> None:
        if self._awaits_command():
            self._paused_since = self._paused_since or time.monotonic()
            if time.monotonic() - self._paused_since < _PATIENCE:
                return
        self._step()

    def _step(self) -> None:
        self._paused_since = None
        while self._pending and self._pending[0][0] <= self._steps:
            _, i, value = self._pending.popleft()
            self._u[i] = value
        self._sim.step(self._u + self._push)
        self._steps += 1
        if self._gentle and (self._u + self._push).any():
            self._gentle -= 1
            if not self._gentle:
                self._timer.timer_period_ns = round(self._period * 1e9)
        base.set_time(stamp := Time(), self._now())
        if self._clock_out:
            self._clock_out.publish(Clock(clock=stamp))
        self._publish(stamp)

    def _now(self) -> float:
        return self._steps * self._sim.dt if self._clock_out else time.time()
