"""Motions as ROS sends them, through the real nodes, to robots that do not wait for us."""

import numpy as np
import pytest
from rclpy.duration import Duration
from scipy.interpolate import CubicSpline

import ddrep_ros as dd
from benchmarks.arms import at_rest
from benchmarks.free_robot import shared_arms
from support.free import FreeRobot, joint_trajectory, parameters


def settled_error(arm, pilot, reference, settling=300):
    """The RMS in mrad, for an arm that has first come to rest at the start, as the live one has."""
    arm.reset()
    rows, errors = np.pad(reference, [(settling, 100), (0, 0)], "edge"), []
    for k in range(settling + len(reference)):
        errors.append(arm.q - rows[k])
        arm.step(pilot.step(arm.measure(), rows[k : k + 100]))
    return 1e3 * np.sqrt(np.mean(np.square(errors[settling:])))


@pytest.mark.long
@pytest.mark.real_time
@pytest.mark.parametrize("name", ["panda", "ur5e"])
def test_a_large_motion_in_twenty_points_is_followed_as_well_as_offline(rig, shared, name):
    arms = shared_arms()
    arm, robot = arms.load(name), FreeRobot(rig, name)
    config = parameters(name) | {"excitation": {"reach": arms.REACH}}
    if not arm.servo:
        config["starter"] = {"kp": (36 * arm.inertia).tolist(), "kd": (9.6 * arm.inertia).tolist()}
    rig.run(config)
    rig.diagnostics(where=lambda status, _: "ddrep/start" in status.message)
    robot.start()
    robot.go_to(arm.home.tolist())

    large, _ = arms.tasks(arm)["large"]
    path, times = CubicSpline(arms.DT * np.arange(1000), large), np.linspace(0.5, 10, 20)
    joints = [output.partition("[")[2][:-1] for output in config["outputs"]]
    message = joint_trajectory(joints, times, path(times), path(times, 1))
    for point, row in zip(message.points, path(times, 2), strict=True):
        point.accelerations = row.tolist()
    begin = rig.node.get_clock().now() + Duration(seconds=2)
    message.header.stamp, mark = begin.to_msg(), robot.mark()
    rig.publish("ddrep/joint_trajectory", message)
    robot.watch(12.5)
    assert rig.phase == "running", rig.log

    # A busy computer gives a softer design, so the same one runs offline. And where the robot got
    # no new command in time, the next 0.3 s say nothing of the nodes' trajectory.
    design = dd.load(rig.folder / "results/design.json")
    offline = settled_error(arm, at_rest(design, arm), large)
    time, y, held = robot.since(mark)
    time = time - 1e-9 * begin.nanoseconds
    is_late = np.r_[False, ~np.diff(held, axis=0).any(axis=1)]
    is_upset = np.convolve(is_late, np.ones(30))[: len(time)] > 0
    judged = (time >= 0) & (time <= times[-1]) & ~is_upset
    if judged.sum() < 200:
        pytest.skip(f"Not judged: {is_late.sum()} commands came late.")
    online = 1e3 * np.sqrt(np.mean((y[judged] - path(time[judged])) ** 2))
    print(f"{name}: {online:.3f} mrad in {judged.sum()} samples, and {offline:.3f} offline")
    assert offline < 2
    assert online < 2 * offline
