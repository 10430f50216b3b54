"""Which design is tried on the robot, and when."""

import os
import signal

import numpy as np
import pytest
from rcl_interfaces.srv import GetParameters
from std_msgs.msg import String

from ddrep_ros.live.wire import design_number
from ddrep_ros.nodes.base import LATCHED
from support.designs import design_text
from support.drive import Drive
from support.free import joint_trajectory

PROVEN, NEW = (design_number(design_text("servo", stiffness)) for stiffness in (0.1, 0.2))


def offer(rig):
    rig.publish("ddrep/design", String(data=design_text("servo", 0.2)), LATCHED)


def tuned(rig):
    return Drive(rig, "servo").launch(stage="autotune", **{"excitation.duration": 10})


def test_a_restart_of_the_synthesis_node_changes_nothing(rig):
    robot = tuned(rig)
    assert rig.set_parameter("synthesis", "lqr.stiffness", 0.2).successful
    robot.reach("trial")
    robot.reach("running")
    phases, designs = len(rig.phases), sorted(rig.folder.glob("results/design*"))
    os.kill(rig.pid("synthesis"), signal.SIGKILL)
    rig.until(lambda: rig.log.count("Waiting for a run") == 2, robot.step)
    runs = rig.node.get_subscriptions_info_by_topic
    rig.until(lambda: len({bytes(s.endpoint_gid) for s in runs("/ddrep/run")}), robot.step)
    robot.watch(10)  # in which the latched run reaches it; it then answers only once it is done
    client, replies = rig.node.create_client(GetParameters, "synthesis/get_parameters"), []

    def ask():
        """A request may still go to the node that was killed."""
        future = client.call_async(GetParameters.Request(names=["lqr.stiffness"]))
        future.add_done_callback(lambda done: replies.append(done.result()))
        rig.within(2, lambda: replies)

    rig.until(lambda: replies, ask)
    assert replies[0].values[0].double_value == 0.2
    robot.watch(2)
    assert (len(rig.phases), sorted(rig.folder.glob("results/design*"))) == (phases, designs)


def test_a_design_that_arrives_in_mid_motion_waits_for_rest(rig):
    robot = Drive(rig, "servo").launch()
    robot.send("ddrep/joint_trajectory", joint_trajectory(["joint"], [8], [[2.4]], [[0.0]]))
    offer(rig)
    rig.until(lambda: robot.samples[-1].candidate == NEW, robot.step)
    robot.reach("trial")
    assert robot.y == pytest.approx(2.4, abs=0.005)
    assert np.abs(np.diff(np.ravel(robot.commands[-3:]))).max() < 0.002


def test_after_a_trial_is_stopped_a_start_tries_the_proven_design(rig):
    robot = Drive(rig, "servo").launch()
    offer(rig)
    robot.reach("trial")
    robot.stop()
    robot.start()
    assert robot.samples[-1].driver == PROVEN


def test_a_proven_design_that_left_a_bound_in_its_second_trial_is_tried_again(rig):
    robot = tuned(rig)
    robot.stop()
    robot.start("trial")
    robot.body.y, robot.top_speed = np.array([3.1]), 0.0
    robot.reach("fallback")
    robot.jog(-1.5)
    seen = len(rig.phases)
    robot.start()
    assert rig.phases[seen:] == ["trial", "running"]
    assert robot.y == pytest.approx(1.6, abs=0.02)
