"""The FollowJointTrajectory action. Only installs that have control_msgs import this."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future

from ...errors import DdrepError
from ...gate import events
from ...gate.gate import Gate
from ...gate.reference.goal import (
    INVALID_GOAL,
    SUCCESSFUL,
    TOLERANCE,
    Goal,
    GoalFeedback,
    Result,
    tolerances,
)
from .. import base
from ..trajectories import seconds, waypoints_of

_FEEDBACK = 5  # samples between two feedback messages
_PARTING = 0.5  # seconds for the last results to go out


class Action:
    def __init__(
        self, node: Any, gate: Gate, handle: Callable[[events.Event], object], relay: Any
    ) -> None:
        """With a `relay`, the robot's own controller judges each goal, and not the gate."""
        self._relay = relay
        if relay:
            relay.ended = lambda *result: self.send(Result(*result))
            relay.feedback = self._pass_on
        self._node, self._gate, self._handle, self._samples = node, gate, handle, 0
        self._goals: dict[Goal, tuple[Any, Any]] = {}  # each with its handle, and its future result
        self._prepared: Any = None  # of the goal that is being accepted
        self._ended = -_PARTING  # when the last result was given
        self._server = ActionServer(
            node,
            FollowJointTrajectory,
            "ddrep/follow_joint_trajectory",
            execute_callback=self._execute,
            goal_callback=self._on_goal,
            handle_accepted_callback=self._on_accepted,
            cancel_callback=self._on_cancel,
        )

    def send(self, output: events.Output) -> None:
        if isinstance(output, Result) and output.goal in self._goals:
            self._ended = time.monotonic()
            self._goals[output.goal][1].set_result(output)
            self._node.executor.wake()
        elif isinstance(output, GoalFeedback):
            self._samples += 1
            if self._samples % _FEEDBACK == 0:
                self._goals[output.goal][0].publish_feedback(self._feedback(output))

    def close(self) -> None:
        """Give every goal its result, and let the executor send it."""
        for goal in [goal for goal, (_, result) in self._goals.items() if not result.done()]:
            self.send(Result(goal, INVALID_GOAL, "The gate has ended."))
        time.sleep(max(self._ended + _PARTING - time.monotonic(), 0.0))

    def _on_goal(self, request: Any) -> Any:
        try:
            if self._relay and not self._relay.is_ready:
                raise DdrepError("The controller has no action. Send to ddrep/joint_trajectory.")
            goal = self._goal(request)
            self._prepared = self._gate.prepare(waypoints_of(request.trajectory), goal), goal
        except DdrepError as error:
            self._node.get_logger().warning(f"Refused a goal. {error}")
            return GoalResponse.REJECT
        return GoalResponse.ACCEPT

    def _on_accepted(self, handle: Any) -> None:
        prepared, goal = self._prepared
        self._goals[goal] = handle, Future(executor=self._node.executor)
        handle.execute()
        try:
            self._handle(prepared)
        except DdrepError as error:
            self.send(Result(goal, INVALID_GOAL, str(error)))

    def _on_cancel(self, handle: Any) -> Any:
        for goal in self._goals_of(handle):
            self._handle(events.Cancel(goal))
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        (goal,) = self._goals_of(handle)
        _, code, sentence = await self._goals[goal][1]
        del self._goals[goal]
        if handle.is_cancel_requested:
            handle.canceled()
        elif code == SUCCESSFUL:
            handle.succeed()
        else:
            handle.abort()
        return FollowJointTrajectory.Result(error_code=code, error_string=sentence)

    def _goals_of(self, handle: Any) -> list[Goal]:
        return [goal for goal, (own, _) in self._goals.items() if own is handle]

    def _goal(self, request: Any) -> Goal:
        joints = self._gate.joints.names
        path, end = (
            [(t.name, t.position, t.velocity, t.acceleration) for t in given]
            for given in (request.path_tolerance, request.goal_tolerance)
        )
        grace = seconds(request.goal_time_tolerance)
        return Goal(
            joints, tolerances(path, joints), tolerances(end, joints, TOLERANCE), grace, request
        )

    def _pass_on(self, goal: Goal, feedback: Any) -> None:
        if goal in self._goals:
            self._goals[goal][0].publish_feedback(feedback)

    def _feedback(self, state: GoalFeedback) -> Any:
        feedback = FollowJointTrajectory.Feedback(joint_names=state.goal.joints)
        feedback.header.stamp = self._node.get_clock().now().to_msg()
        rows = state.desired, state.actual, state.desired - state.actual
        for point, row in zip(
            (feedback.desired, feedback.actual, feedback.error), rows, strict=True
        ):
            point.positions, point.velocities, point.accelerations = map(base.doubles, row.tolist())
        return feedback
