import os
from importlib.util import find_spec

import pytest

import ddrep_ros as dd

if find_spec("rclpy") is None and os.environ.get("CI") != "true":
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture
def balancing(rig, cartpole_design):
    """Start the cart-pole under a saved design, and bring it to a phase."""
    from support.robots import CARTPOLE, Cartpole

    robots = []

    def start(phase="running", design=cartpole_design, stage="control", **parameters):
        dd.save(design, rig.folder / "design.json")
        rig.run({**CARTPOLE, "design": "design.json", **parameters}, "--stage", stage)
        robots.append(robot := Cartpole(rig).connect())
        if phase != "waiting":
            assert rig.call("ddrep/start").success
        robot.reach(phase)
        return robot

    yield start
    for robot in robots:
        robot.assert_commands_were_safe()
