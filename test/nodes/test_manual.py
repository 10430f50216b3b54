"""docs/tune.md and the ros2_control file, on a robot that shares no code with the package."""

import re

import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from support import ROOT, manual
from support.robots import Robot, stamp


class Joint(Robot):
    """A sprung joint with an encoder."""

    def __init__(self, rig):
        super().__init__(rig)
        self.angle = self.speed = 0.0
        self.states = rig.node.create_publisher(JointState, "joint_states", 10)
        topic = "effort_controller/commands"
        rig.node.create_subscription(Float64MultiArray, topic, lambda m: self.command(m.data), 10)

    def move(self):
        self.speed += self.dt * (self.u[0] - 2 * self.angle - 0.2 * self.speed) / 0.05
        self.angle += self.dt * self.speed

    def measure(self, time):
        message = JointState(name=["joint1"], position=[round(self.angle, 3)])
        message.header.stamp = stamp(time)
        self.states.publish(message)


@pytest.mark.parametrize("shipped", [False, pytest.param(True, marks=pytest.mark.long)])
def test_tune_your_own_robot(rig, shipped):
    (rig.folder / "robot.yaml").write_text(manual.blocks("tune", "yaml")[0])
    rig.run(ROOT / "config/forward_command.yaml" if shipped else "robot.yaml", "--use-sim-time")
    robot = Joint(rig).connect()
    assert rig.call("ddrep/start").success
    robot.reach("running")
    rig.publish("ddrep/reference", Float64MultiArray(data=[0.3]))
    rig.until(lambda: robot.samples[-1].reference, robot.step)
    robot.run(200)
    assert robot.angle == pytest.approx(0.3, abs=0.005)

    graph = rig.node.get_topic_names_and_types() + rig.node.get_service_names_and_types()
    public = {(n[1:], t[0].split("/")[-1]) for n, t in graph if re.fullmatch(r"/ddrep/\w+", n)}
    assert public == set(re.findall(r"\| `(ddrep/\w+)` \| `(\w+)`", manual.text("parameters")))
    keys = re.findall(r"^\| (`.*?`) \|", manual.text("parameters").partition("## Diag")[2], re.M)
    assert rig.diagnostics()[1].keys() == set(", ".join(keys).replace("`", "").split(", "))
