"""The launch files under the real `ros2 launch`, from an installed package."""

import os
import re
import signal

import pytest
import yaml

import ddrep_ros as dd
from benchmarks.measure import children
from support.bodies import CARTPOLE, SIMULATED, Cartpole
from support.rig import is_alive
from support.robots import Robot

pytest.importorskip("launch_ros")


def launch(rig, name, *arguments):
    return rig.spawn("ros2", "launch", "ddrep_ros", f"{name}.launch.py", *arguments)


def write_files(rig, design, **parameters):
    dd.save(design, rig.folder / "design.json")
    config = {"/**": {"ros__parameters": CARTPOLE | SIMULATED | parameters}}
    (rig.folder / "robot.yaml").write_text(yaml.safe_dump(config))


def interrupt(rig, process):
    (launcher,) = children(process.pid)
    nodes = children(launcher)
    for pid in (launcher, *nodes):  # as a terminal does
        os.kill(pid, signal.SIGINT)
    assert process.wait(60) == 0, rig.log
    assert not any(map(is_alive, nodes))
    assert "has died" not in rig.log


def test_the_demo_runs_and_ends_cleanly(rig):
    process = launch(rig, "demo")
    rig.until(lambda: rig.phase == "running")
    interrupt(rig, process)


def test_the_paper_s_demo_ends_by_itself(rig):
    process = launch(rig, "demo", "plant:=pendulum", "paper:=true", "lags:=8")
    assert process.wait(240) == 0
    assert dd.load(rig.folder / "results/design.json").model.lags == 8
    assert (rig.folder / "results/demo.svg").exists()
    assert "ERROR" not in rig.log


@pytest.mark.parametrize(
    ("name", "nodes"),
    [
        ("autotune", "controller dob gate logger synthesis"),
        ("collect", "gate logger"),
        ("synthesise", "synthesis"),
        ("control", "controller dob gate"),
        ("dob", "dob gate logger synthesis"),
        ("record", "gate logger"),
        ("replay", "controller dob gate"),
    ],
)
def test_a_stage_starts_its_nodes_in_the_namespace(rig, cartpole_design, name, nodes):
    write_files(rig, cartpole_design)
    design = ["design:=design.json"] if name in ("control", "replay") else []
    process = launch(
        rig, name, "config:=robot.yaml", "namespace:=r2", "use_sim_time:=true", *design
    )

    def started():
        return sorted(n for n, space in rig.node.get_node_names_and_namespaces() if space == "/r2")

    rig.until(lambda: started() == nodes.split())
    processes = sorted(re.findall(r"\[(\w+)_node-\d\]: process started", rig.log))
    assert processes == [node for node in nodes.split() if node in ("gate", "synthesis")]
    interrupt(rig, process)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_killed_launch_ends_its_nodes_with_the_safe_command(rig, cartpole_design, how):
    write_files(rig, cartpole_design, safe_input=[0.25], autostart=True)
    arguments = "config:=robot.yaml", "design:=design.json", "use_sim_time:=true"
    process = launch(rig, "control", *arguments)
    robot = Robot(rig, Cartpole()).connect()
    robot.reach("running")
    (launcher,) = children(process.pid)
    nodes = children(launcher)
    assert len(nodes) == 1
    os.kill(launcher, how)
    rig.until(lambda: not any(map(is_alive, nodes)))
    rig.until(lambda: robot.u == [0.25])


@pytest.mark.parametrize(
    ("name", "own"),
    [
        *((name, "design") for name in ("autotune", "control", "dob", "assist")),
        *((name, "") for name in ("collect", "synthesise", "record")),
        ("replay", "design bag"),
        ("demo", "plant"),
    ],
)
def test_the_released_arguments_are_declared(rig, name, own):
    assert launch(rig, name, "--show-args").wait(60) == 0
    declared = set(re.findall(r"^ +'(\w+)':", rig.log, re.MULTILINE))
    assert declared >= {"config", "namespace", "use_sim_time", *own.split()}


def test_a_mistake_in_the_file_starts_nothing(rig):
    (rig.folder / "robot.yaml").write_text("/**: {ros__parameters: {imputs: [a]}}")
    assert launch(rig, "autotune", "config:=robot.yaml").wait(60) != 0
    assert "Unknown parameter 'imputs'" in rig.log
    assert "process started" not in rig.log
