"""From a running robot to a tuned one, with no file edited."""

import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
import yaml
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray

from benchmarks import free_robot
from support.first_steps import ddrep, written
from support.free import TIMEOUT, FreeRobot, parameters


def test_init_asks_for_what_it_cannot_see_and_takes_limits_from_the_description(rig):
    robot = FreeRobot(rig, "lever")
    code, out = ddrep(rig, "init")
    assert (code, (rig.folder / "robot.yaml").exists()) == (2, False)
    assert "Answer with --kp" in out
    assert ddrep(rig, "init", terminal="15\n2.5\n")[0] == 0
    config = written(rig)
    assert config["inputs"] == ["/effort_controller/commands:data[0]"]
    assert (config["input_kind"], config["starter.kp"]) == (["effort"], [15])
    assert (config["input_max"], config["output_max"]) == ([9], [1.14])
    assert (robot.since(0)[2] == 3).all()


def test_check_names_each_fault_with_its_remedy(rig):
    FreeRobot(rig, "servo")
    rig.node.create_publisher(Float64MultiArray, "position_controller/commands", 1)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    rig.listen(Float64MultiArray, "gripper", latched)
    config = parameters("servo") | {"output_min": 1.5, "output_max": 3, "safe_input": 1}
    config["outputs"] += ["joint_states:position[jiont]", "imu:orientation.yaw"]
    config["inputs"] += ["gripper:data[0]", "nobody:data"]
    (rig.folder / "robot.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": config}}))
    code, out = ddrep(rig, "check", "robot.yaml")
    assert code == 1
    for line in (
        r"position\[joint\] is 1.2, outside \[1.5, 3\]. Move",
        r"jiont\] is not in its messages. The nearest names are: position\[joint\]",
        "Nothing publishes imu. Start",
        "/rig also writes to position_controller/commands. Stop it",
        "gripper asks for the QoS transient local.*Make it volatile",
        "Nothing listens to nobody. Activate",
    ):
        assert re.search(f"^BAD .*{line}", out, re.MULTILINE), out


def gains(name):
    inertia = free_robot.robot(name).arm.inertia
    return [f"--{flag}={','.join(map(str, w * inertia))}" for flag, w in (("kp", 36), ("kd", 9.6))]


@pytest.mark.long
@pytest.mark.real_time
@pytest.mark.parametrize("name", ["base", "ur5e", "panda"])
def test_init_check_run_and_start_reach_running(rig, name, request):
    if name != "base":
        request.getfixturevalue("shared")
    robot = FreeRobot(rig, name)
    flags = {"base": ["--input-max", "0.5,2"], "ur5e": []}.get(name)
    code, out = ddrep(rig, "init", *(gains(name) if flags is None else flags))
    assert code == 0, out
    code, out = ddrep(rig, "check", "robot.yaml")
    assert code == 0, out
    home = robot.watch(0.1)[0][-1]
    rig.run("robot.yaml", "--ros-args", "-p", f"timeout:={TIMEOUT}")
    rig.diagnostics(where=lambda status, _: "ddrep/start" in status.message)
    robot.start()
    assert np.abs(robot.watch(1)[0] - home).max() < 0.06
    assert (name == "base") == ("reference_timeout" in written(rig))
    rig.until(lambda: "On the robot: it passed" in (rig.folder / "results/report.html").read_text())


def test_a_terminal_shows_the_progress_on_one_line(rig):
    FreeRobot(rig, "servo")
    config = parameters("servo") | {"autostart": True}
    (rig.folder / "robot.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": config}}))
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    command = ["timeout", "300", sys.executable, "-m", "ddrep_ros", "run", "robot.yaml"]
    rig.processes.append(subprocess.Popen(command, env=rig.env, cwd=rig.folder, stderr=terminal))
    shown = bytearray()

    def progress():
        with suppress(BlockingIOError):
            shown.extend(os.read(screen, 10_000))
        return re.findall(rb"exciting at [\d.]+ Hz  \[#*\.+\] (\d+)%[^\n]*?\r(?!\n)", shown)

    rig.until(lambda: len(set(progress())) >= 3)
    assert [*map(int, progress())] == sorted(map(int, progress()))
