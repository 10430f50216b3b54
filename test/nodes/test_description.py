"""The nodes take robot_description by themselves."""

import json
from importlib.util import find_spec

import numpy as np
import pytest
from rclpy.duration import Duration
from std_msgs.msg import String

from ddrep_ros.live import events
from ddrep_ros.nodes.base import LATCHED
from support import assisted, leg, require

pytestmark = pytest.mark.extras


@pytest.fixture(autouse=True)
def pinocchio():
    require(find_spec("pinocchio"), "Pinocchio")


def test_synthesis_learns_an_arm_on_efforts_on_its_geometry(rig):
    run, inputs = leg.explored(), [f"effort_controller/commands:data[{i}]" for i in (0, 1)]
    outputs = [f"joint_states:position[{joint}]" for joint in ("hip", "knee")]
    header = {"format": "ddrep-run", "version": 1, "inputs": inputs, "outputs": outputs}
    time = run.dt * np.arange(len(run))
    rows = [["time (s)", "stamp", *inputs, *outputs], *np.c_[time, time, run.u, run.y].tolist()]
    text = "".join(f"{','.join(map(str, row))}\n" for row in rows)
    rig.spawn_node("synthesis")
    designs = rig.listen(String, "ddrep/design", LATCHED)
    description = rig.publish("robot_description", String(data=leg.urdf()), LATCHED)
    rig.until(lambda: description.wait_for_all_acked(Duration(seconds=1)))
    assert rig.set_parameter("synthesis", "lqr.stiffness", 0.9).successful  # it has spun since
    rig.publish("ddrep/run", String(data=f"# {json.dumps(header)}\n{text}"), LATCHED)
    rig.until(lambda: designs)
    assert json.loads(designs[0].data)["mechanics"]["links"]["body"]["joints"] == ["hip", "knee"]


@pytest.mark.parametrize("is_whole", [True, False])
def test_the_gate_gives_its_assistant_a_description_that_suits_even_a_late_one(is_whole):
    text = leg.urdf().replace("hip", "shoulder").replace("knee", "elbow" if is_whole else "wrist")
    gate = assisted.Gate().start(until=["exciting"])
    gate.handle(events.Described(text))
    assert gate.wait().phase == "running"
    assert bool(gate.gate.machine.proven.design.urdf) == is_whole
    assert any("not used" in said.sentence for said in gate.found(events.Said)) != is_whole
