"""Synthesis on another computer: its own network namespace, and no folder in common."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import ddrep_ros as dd
from benchmarks.measure import children
from support import require
from support.bodies import CARTPOLE, SIMULATED, Cartpole
from support.robots import Robot

AWAIT_LINK = "until ip link show {} | grep -q 'state UP'; do sleep 0.05; done"


def shell(command):
    subprocess.run(command, shell=True, check=True, timeout=30)


@pytest.mark.long
def test_remote_synthesis(request, monkeypatch):
    """DDS lists a process's interfaces only once, so the test starts anew in an empty network."""
    network = os.readlink("/proc/self/ns/net")
    if os.environ.setdefault("DDREP_HOME_NETWORK", network) == network:
        require(
            shutil.which("ip") and not subprocess.call(["unshare", "-n", "true"]), "root and ip"
        )
        command = ["unshare", "--net", sys.executable, "-m", "pytest", "-q", __file__]
        subprocess.run(command, check=True, timeout=580)
        return
    shell("ip link set lo up && ip link add robot type veth peer name desk")
    shell("ip addr add 192.0.2.1/24 dev robot; ip link set robot up; ip link set desk up")
    shell(AWAIT_LINK.format("robot"))
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    tune_from_the_desk(request.getfixturevalue("rig"))


def tune_from_the_desk(rig):
    config = yaml.safe_dump({"/**": {"ros__parameters": CARTPOLE | SIMULATED}})
    rig.env |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "CONFIG": config}
    script = f"""set -e
        mount -t tmpfs none /dev/shm; mount -t tmpfs none "$PWD"; cd "$PWD"
        ip link set lo up
        nsenter -t {os.getpid()} -n ip link set desk netns $$
        ip addr add 192.0.2.2/24 dev desk; ip link set desk up
        {AWAIT_LINK.format("desk")}
        echo "$CONFIG" > desk.yaml
        exec {sys.executable} -m ddrep_ros run desk.yaml --stage synthesise"""
    desk = rig.spawn("unshare", "--net", "--mount", "sh", "-c", script)
    rig.until(lambda: "Waiting for a run" in rig.log)
    (synthesis,) = children(children(desk.pid)[0])
    assert os.readlink(f"/proc/{synthesis}/ns/net") != os.readlink("/proc/thread-self/ns/net")

    rig.run(CARTPOLE | SIMULATED | {"remote_synthesis": True})
    robot = Robot(rig, Cartpole()).connect()
    rig.call("ddrep/start")
    robot.reach("designing")
    os.kill(synthesis, signal.SIGSTOP)  # however long it works, every sample gets its command
    robot.run(200)
    os.kill(synthesis, signal.SIGCONT)
    robot.reach("running")

    rig.until((rig.folder / "results/design.json").exists)
    results, theirs = rig.folder / "results", Path(f"/proc/{synthesis}/cwd/results")
    assert sorted(path.name for path in results.iterdir()) == ["design.json", "run.csv"]
    assert sorted(path.name for path in theirs.iterdir()) == ["design.json", "report.html"]
    assert dd.load(results / "design.json").accepted
