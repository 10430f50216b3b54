"""The real FollowJointTrajectory action and MultiDOFCommand, wherever control_msgs is installed."""

import pytest
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from benchmarks.free_robot import Lever
from ddrep_ros.io.channels import Channel
from ddrep_ros.nodes.writer import Writer
from support.bodies import on_dds
from support.messages import joint_trajectory
from support.robots import Robot

actions = pytest.importorskip("control_msgs.action")
messages = pytest.importorskip("control_msgs.msg")
Follow = actions.FollowJointTrajectory


class MoveIt:
    def __init__(self, rig, robot):
        self.rig, self.feedback, self.step = rig, [], robot.step
        self.client = ActionClient(rig.node, Follow, "ddrep/follow_joint_trajectory")
        rig.until(self.client.server_is_ready)

    def wait(self, future):
        self.rig.until(future.done, self.step)
        return future.result()

    def send(self, position, seconds, joint="joint", **fields):
        trajectory = joint_trajectory([joint], [seconds], [[position]], [[0.0]])
        goal = Follow.Goal(trajectory=trajectory, **fields)
        return self.wait(self.client.send_goal_async(goal, self.feedback.append))

    def outcome(self, handle):
        ended = self.wait(handle.get_result_async())
        return ended.status, ended.result.error_code


def test_goals_succeed_fail_and_are_replaced_cancelled_or_refused(rig):
    rig.spawn_node("controller", on_dds(rig.folder))
    robot = Robot(rig, Lever()).connect().start()
    moveit, codes = MoveIt(rig, robot), Follow.Result

    def within(position):
        return [messages.JointTolerance(name="joint", position=position)]

    goal = moveit.send(0.4, 2, goal_tolerance=within(0.01))
    assert moveit.outcome(goal) == (GoalStatus.STATUS_SUCCEEDED, codes.SUCCESSFUL)
    assert robot.run(5) == pytest.approx(0.4, abs=0.01)
    desired = [each.feedback.desired.positions[0] for each in moveit.feedback]
    assert min(desired) < 0.1 < 0.35 < max(desired)

    assert not moveit.send(1.0, 1, joint="elbow").accepted
    assert not moveit.send(5.0, 1).accepted

    first, second = moveit.send(1.0, 30), moveit.send(1.0, 30)
    assert moveit.outcome(first) == (GoalStatus.STATUS_ABORTED, codes.INVALID_GOAL)
    moveit.wait(second.cancel_goal_async())
    assert moveit.outcome(second)[0] == GoalStatus.STATUS_CANCELED
    assert robot.run(50).max() < 0.7

    goal = moveit.send(1.0, 1, path_tolerance=within(1e-7))
    assert moveit.outcome(goal) == (GoalStatus.STATUS_ABORTED, codes.PATH_TOLERANCE_VIOLATED)

    goal = moveit.send(1.0, 30)
    rig.call("ddrep/stop")
    assert moveit.outcome(goal)[0] == GoalStatus.STATUS_ABORTED

    robot.start()
    result = moveit.send(1.0, 30).get_result_async()
    robot.run(25)
    rig.processes[0].terminate()
    moveit.step = None
    assert moveit.wait(result).status == GoalStatus.STATUS_ABORTED


def test_a_multi_dof_command_goes_out_and_reads_back(rig):
    heard, names = rig.listen(messages.MultiDOFCommand, "pid"), ["pid:values[b]", "pid:values[a]"]
    types = {"pid": "control_msgs/msg/MultiDOFCommand"}
    writer = Writer(rig.node, names, types, {"pid:dof_names": "a, b"})
    rig.until(writer.publishers["pid"].get_subscription_count)
    writer.write([2.0, 1.0], 100.0, 0.01)
    rig.until(lambda: heard)
    assert (heard[0].dof_names, [*heard[0].values]) == (["a", "b"], [1, 2])
    assert [Channel.parse(name).read(heard[0]) for name in names] == [2, 1]
