"""The FollowJointTrajectory action. Only installs that have control_msgs import this."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future

from ...arguments import Array
from ...errors import DdrepError
from ...live.reference.aim import Aim
from ...live.reference.goal import INVALID_GOAL, SUCCESSFUL, Goal, tolerances
from ...live.reference.motion import Motion
from .. import base
from ..spinning import Tasks
from .references import seconds

_FEEDBACK = 5  # samples between two feedback messages


class Action:
    def __init__(self, node: Any, aim: Aim, prepare: Callable[[Any], Motion]) -> None:
        self._node, self._aim, self._prepare = node, aim, prepare
        self._goals: dict[bytes, tuple[Goal, Any]] = {}
        self._samples = 0
        self.server = ActionServer(
            cast(Any, Tasks(node)),
            FollowJointTrajectory,
            "ddrep/follow_joint_trajectory",
            execute_callback=self._execute,
            goal_callback=self._on_goal,
            handle_accepted_callback=self._on_accepted,
            cancel_callback=self._on_cancel,
        )

    def _on_goal(self, request: Any) -> Any:
        try:
            self._prepare(request.trajectory)
            self._tolerances(request)
        except DdrepError as error:
            self._node.get_logger().warning(f"Refused a goal. {error}")
            return GoalResponse.REJECT
        return GoalResponse.ACCEPT

    def _on_accepted(self, handle: Any) -> None:
        request = handle.request
        ended: Any = Future()

        def report(desired: Array, actual: Array) -> None:
            self._samples += 1
            if self._samples % _FEEDBACK == 0:
                handle.publish_feedback(self._feedback(desired, actual))

        def finish(code: int, sentence: str) -> None:
            ended.set_result((code, sentence))

        grace = seconds(request.goal_time_tolerance)
        goal = Goal(self._aim.joints, *self._tolerances(request), grace, report, finish)
        self._goals[bytes(handle.goal_id.uuid)] = goal, ended
        handle.execute()
        try:
            self._aim.follow(self._prepare(request.trajectory), goal)
        except DdrepError as error:
            finish(INVALID_GOAL, str(error))

    def _on_cancel(self, handle: Any) -> Any:
        if entry := self._goals.get(bytes(handle.goal_id.uuid)):
            self._aim.cancel(entry[0])
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        code, sentence = await self._goals[key][1]
        del self._goals[key]
        if handle.is_cancel_requested:
            handle.canceled()
        elif code == SUCCESSFUL:
            handle.succeed()
        else:
            handle.abort()
        return FollowJointTrajectory.Result(error_code=code, error_string=sentence)

    def _tolerances(self, request: Any) -> tuple[Array, Array]:
        path, goal = (
            tolerances(
                [(t.name, t.position, t.velocity, t.acceleration) for t in given], self._aim.joints
            )
            for given in (request.path_tolerance, request.goal_tolerance)
        )
        return path, goal

    def _feedback(self, desired: Array, actual: Array) -> Any:
        feedback = FollowJointTrajectory.Feedback(joint_names=self._aim.joints)
        feedback.header.stamp = self._node.get_clock().now().to_msg()
        states = {"desired": desired, "actual": actual, "error": desired - actual}
        for name, state in states.items():
            point = getattr(feedback, name)
            point.positions, point.velocities, point.accelerations = map(
                base.doubles, state.tolist()
            )
        return feedback
