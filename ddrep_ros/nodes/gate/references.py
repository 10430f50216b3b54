"""The topics that say what the robot should do, and the one that shows the plan."""

from __future__ import annotations

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from ...errors import DdrepError
from ...io.channels import stamp
from ...live.config.kinds import joint_of
from ...live.reference.motion import Motion, Point, Trajectory
from ...live.supervisor import Supervisor
from .. import base


class References:
    def __init__(self, node: Node, loop: Supervisor, now: Callable[[], float]) -> None:
        self._loop, self._now, self._log = loop, now, node.get_logger()
        self._ticked = 0.0
        node.create_subscription(Float64MultiArray, base.REFERENCE, self._on_set_point, 10)
        node.create_subscription(JointTrajectory, base.TRAJECTORY, self._on_trajectory, 10)
        self._tracking = node.create_publisher(JointState, base.TRACKING, 100)
        outputs = loop.settings["outputs"]
        names = [joint_of(name) for name in outputs]
        self._message = JointState(name=names if len(set(names)) == len(names) else outputs)
        self.waitables: list[Any] = []
        if find_spec("control_msgs"):
            from .action import Action

            self.waitables.append(Action(node, loop.aim, self.prepare).server)

    def prepare(self, message: JointTrajectory) -> Motion:
        """Raises with the reason against a trajectory."""
        points = [
            Point(seconds(p.time_from_start), p.positions, p.velocities, p.accelerations)
            for p in message.points
        ]
        if any(len(point.effort) for point in message.points):
            raise DdrepError("It has efforts. Leave them out: the design works them out itself.")
        now = self._now()
        delay = stamp(message) - now if stamp(message) else None
        trajectory = Trajectory(list(message.joint_names), points, delay)
        return self._loop.aim.prepare(trajectory, now - self._ticked)

    def show(self, now: float, time: float) -> None:
        """Publish the plan for the sample that was measured at this time."""
        # A millisecond on the way is a milliradian of error, so a stamp on our clock is believed.
        on_our_clock = abs(now - time) < self._loop.sampler.timeout
        self._ticked, law = time if on_our_clock else now, self._loop.law
        if law and law.drives and self._tracking.get_subscription_count():
            message = self._message
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(
                round(time * 1e9), 10**9
            )
            message.position = base.doubles(law.pilot.planned.tolist())
            message.velocity = base.doubles(law.pilot.planned_rate.tolist())
            self._tracking.publish(message)

    def _on_set_point(self, message: Float64MultiArray) -> None:
        try:
            self._loop.aim.set_point(list(message.data))
        except DdrepError as error:
            self._log.warning(f"Ignored: {error}", throttle_duration_sec=2.0)

    def _on_trajectory(self, message: JointTrajectory) -> None:
        try:
            self._loop.aim.follow(self.prepare(message))
        except DdrepError as error:
            self._log.warning(f"Refused a trajectory. {error}")


def seconds(duration: Any) -> float:
    return float(duration.sec + 1e-9 * duration.nanosec)
