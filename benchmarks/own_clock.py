"""A user's first steps, on robots that run on their own clock and wait for nobody.

`ddrep init`, `check` and `run`, a start, and then one motion. No file is edited.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack

import numpy as np
import rclpy
from rclpy.duration import Duration
from std_msgs.msg import Float64MultiArray, String
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from benchmarks import free_robot
from benchmarks.bench_robot import own_node, process
from benchmarks.measure import row
from ddrep_ros.nodes.base import LATCHED, set_time
from ddrep_ros.nodes.bringup.isolation import isolated

_SECONDS, _SWING = 4.0, 0.2  # of the motion, and in radians


def rows():
    os.environ.update(isolated())
    rclpy.init()
    robots = {"servo": ["--input-min=0.2", "--input-max=2.8"], "controlled": []}
    robots["lever"] = ["--kp=15", "--kd=2.5"]
    if free_robot.SHARED.is_dir():
        inertia = free_robot.robot("panda").arm.inertia
        gains = {"kp": 36 * inertia, "kd": 9.6 * inertia}
        robots["panda"] = [f"--{flag}={','.join(map(str, v))}" for flag, v in gains.items()]
        robots["ur5e"] = []
    for name, flags in robots.items():
        phase, error = first_steps(name, flags)
        what = f"`{name}`: error along a motion of {_SWING} rad, mrad"
        yield row(what, 1e3 * error, f"it ends in `{phase}`", most=2)
    rclpy.shutdown()


def first_steps(name, flags):
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        stack.enter_context(process("benchmarks.free_robot", name))
        for words in (["init", *flags], ["check", "robot.yaml"]):
            command = [sys.executable, "-m", "ddrep_ros", *words]
            subprocess.run(command, cwd=folder, check=True, timeout=120, stdout=subprocess.DEVNULL)
        autostart = "--ros-args", "-p", "autostart:=true"
        stack.enter_context(process("ddrep_ros", "run", "robot.yaml", *autostart, cwd=folder))
        node, executor = stack.enter_context(own_node())
        phases, truth = [""], []

        def spin(seconds, is_done=lambda: False):
            deadline = time.monotonic() + seconds
            while time.monotonic() < deadline and not is_done():
                executor.spin_once(timeout_sec=0.1)

        node.create_subscription(String, "ddrep/phase", lambda m: phases.append(m.data), LATCHED)
        spin(300, lambda: phases[-1] in ("running", "fallback"))
        if phases[-1] != "running":
            return phases[-1], np.nan
        node.create_subscription(
            Float64MultiArray, "robot/truth", lambda m: truth.append(m.data), 1000
        )
        publisher = node.create_publisher(JointTrajectory, "ddrep/joint_trajectory", 1)
        spin(3)
        joints = free_robot.robot(name).joints
        start, begins = np.array(truth[-1][1 : 1 + len(joints)]), time.time() + 1
        publisher.publish(swing(joints, start, begins))
        spin(2 + _SECONDS)
        table = np.array([each for each in truth if begins < each[0] < begins + _SECONDS])
        error = table[:, 1 : 1 + len(joints)] - path(start, table[:, :1] - begins)
        return phases[-1], np.sqrt(np.mean(error**2))


def path(start, time):
    return start + _SWING * np.sin(np.pi * time / _SECONDS) ** 4


def swing(joints, start, begins):
    message = JointTrajectory(joint_names=list(joints))
    set_time(message.header.stamp, begins)
    for t in np.linspace(0, _SECONDS, 41):
        speeds = (path(start, t + 1e-5) - path(start, t - 1e-5)) / 2e-5
        point = JointTrajectoryPoint(positions=path(start, t).tolist(), velocities=speeds.tolist())
        point.time_from_start = Duration(seconds=t).to_msg()
        message.points.append(point)
    return message
