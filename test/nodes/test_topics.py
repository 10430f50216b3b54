"""Any robot: many message types, topics and rates; and parameters that are wrong."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Quaternion, Twist
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64, Float64MultiArray

import ddrep_ros as dd
from support.robots import CARTPOLE, Robot, stamp

CHANNELS = {
    "inputs": ["valve:data", "cmd_vel:angular.z", "efforts:data[1]", "efforts:data[0]"],
    "outputs": [
        "joint_states:position[left]",
        "joint_states:position[right]",
        "imu:orientation.yaw",
    ],
}


class Assembly(Robot):
    """Two drivers share joint_states, the IMU is three times as fast, and three topics command."""

    def __init__(self, rig):
        super().__init__(rig)
        node, self.u, self.history = rig.node, [0.0] * 4, {}
        self.drivers = [node.create_publisher(JointState, "joint_states", 10) for _ in range(2)]
        self.imu = node.create_publisher(Imu, "imu", 10)
        node.create_subscription(Float64, "valve", lambda m: self.set(0, m.data), 10)
        node.create_subscription(Twist, "cmd_vel", lambda m: self.set(1, m.angular.z), 10)
        node.create_subscription(
            Float64MultiArray, "efforts", lambda m: self.set(2, *m.data[::-1]), 10
        )

    def set(self, first, *values):
        self.command([*self.u[:first], *values, *self.u[first + len(values) :]])

    def move(self):
        self.history[self.time] = self.u

    def measure(self, time):
        for t in time - self.dt * np.array([2, 1, 0]) / 3:
            imu = Imu(
                orientation=Quaternion(z=math.sin((t - 100) / 20), w=math.cos((t - 100) / 20))
            )
            imu.header.stamp = stamp(t)
            self.imu.publish(imu)
        for driver, name, sign in zip(self.drivers, ("left", "right"), (1, -1), strict=True):
            message = JointState(name=["spare", name], position=[math.nan, sign * time])
            message.header.stamp = stamp(time)
            driver.publish(message)


def test_channels_from_and_to_several_topics(rig):
    limits = {"input_min": -1, "input_max": 1, "use_sim_time": True}
    excitation = {"amplitude": [0.1, 0.2, 0.3, 0.4], "duration": 2}
    rig.run({**CHANNELS, **limits, "excitation": excitation}, "--stage", "collect")
    robot = Assembly(rig).connect()
    rig.call("ddrep/start")
    rig.until(lambda: "Saved 100 samples" in rig.log, robot.step)
    (run,) = dd.read(rig.folder / "results/run.csv")
    time = run.y[:, 0]
    assert run.dt == robot.dt
    assert run.y[:, 1].tolist() == (-time).tolist()
    age = time - (100 + 10 * run.y[:, 2])  # a faster channel gives its latest value
    assert -1e-9 < age.min() <= age.max() < 0.5
    assert run.u.tolist() == [robot.history[t] for t in time]
    assert np.abs(run.u).max(axis=0) == pytest.approx(excitation["amplitude"])


def test_a_type_given_by_hand_needs_no_graph_and_a_wrong_joint_gets_a_hint(rig):
    outputs = ["joint_states:position[lefft]"]
    config = {**CARTPOLE, "outputs": outputs, "output_min": -1, "output_max": 1, "reference": [0]}
    rig.run(
        config | {"lqr": {}, "types": ["force=std_msgs/Float64MultiArray"]}, "--stage", "collect"
    )
    rig.until(lambda: rig.node.count_publishers("force"))
    robot = Assembly(rig)

    def step():
        robot.measure(1.0)
        rig.spin()

    status, _ = rig.diagnostics(step, lambda status, _: "nearest" in status.message)
    assert "position[lefft]" in status.message
    assert "position[left]" in status.message


def test_in_a_namespace_only_the_gate_reads_the_clock(rig):
    rig.run(CARTPOLE, "--stage", "collect", "--namespace", "r2")
    rig.until(lambda: "Waiting for the gate" in rig.log and "Waiting for measurements" in rig.log)
    rig.until(lambda: rig.node.count_subscribers("/r2/ddrep/loop/sample"))
    readers = rig.node.get_subscriptions_info_by_topic
    rig.until(lambda: any(reader.node_name == "gate" for reader in readers("/clock")))
    assert len(readers("/clock")) == 1


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"lqr.qq": 1}, "Unknown parameter 'lqr.qq'. The nearest names are: lqr.q"),
        ({"inputs": "[a]", "safe_input": "[0,0]"}, "safe_input has 2 value(s). Give 1"),
    ],
)
def test_a_node_run_alone_names_a_wrong_parameter(rig, parameters, complaint):
    assert rig.spawn_node("controller", **parameters).wait(60) == 2
    assert complaint in rig.log
