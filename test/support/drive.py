"""A drive under a forward controller, which owns simulation time and can be made to misbehave."""

import math

import numpy as np
from rcl_interfaces.srv import ListParameters
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from benchmarks import free_robot
from support.designs import design_text
from support.free import parameters
from support.robots import Robot, stamp

STARTER = {"starter": {"kp": [15.0], "kd": [2.5]}}


def controller_node(rig, name, kind=Node, **declared):
    node = kind(name, context=rig.context, enable_rosout=False)
    for key, value in declared.items():
        node.declare_parameter(key, value)
    rig.executor.add_node(node)
    return node


class Drive(Robot):
    """The servo or the lever of benchmarks/free_robot.py. Like ros2_control, it keeps a command.

    `reading` turns its angle into what it reports. A command lands `delay` samples late.
    """

    def __init__(self, rig, name):
        super().__init__(rig)
        self.name, self.body, self.path = name, free_robot.robot(name), []
        self.u, self.top_speed, self.reading = self.body.rest.tolist(), math.inf, float
        self.delay, self.age, self._mail = 0, 0.0, []
        self.states = rig.node.create_publisher(JointState, "joint_states", 10)
        rig.node.create_subscription(
            Float64MultiArray, self.body.topic, lambda m: self.command(m.data), 1000
        )

    @property
    def y(self):
        return float(self.body.y[0])

    def launch(self, phase="running", stiffness=0.1, stage="control", **more):
        (self.rig.folder / "design.json").write_text(design_text(self.name, stiffness))
        config = parameters(self.name) | {"use_sim_time": True, "timeout": 0.2, "trial.duration": 2}
        design = {"design": "design.json"} if stage == "control" else {}
        self.rig.run(config | design | more, "--stage", stage)
        self.connect()
        if phase != "waiting":
            self.start(phase)
        return self

    def start(self, phase="running"):
        self.rig.until(lambda: self.rig.call("ddrep/start").success, self.step)
        self.reach(phase)

    def stop(self):
        assert self.rig.call("ddrep/stop").success
        self.rig.until(lambda: self.rig.phase == "fallback")

    def move(self):
        before, self._mail = self.y, [*self._mail, self.u][-1 - self.delay :]
        if self.top_speed:
            self.body.step(np.array(self._mail[0]))
        most = self.top_speed * self.dt
        self.body.y = np.clip(self.body.y, before - most, before + most)
        self.path.append(self.y)

    def measure(self, time):
        message = JointState(name=["joint"], position=[round(self.reading(self.y), 4)])
        message.header.stamp = stamp(time - self.age)
        self.states.publish(message)

    def _is_answered(self):
        last = self.samples[-1] if self.samples else None
        is_there = last and abs(last.stamp + self.age - self.time) < self.dt / 2
        return is_there and (last.u == self.u or not self.commands)

    def step(self, **options):
        super().step(**{"patience": 1.0} | options)

    def watch(self, seconds):
        """Its path over this time."""
        self.run(round(seconds / self.dt))
        return np.array(self.path[-round(seconds / self.dt) :])

    def jog(self, by):
        """Something else moves it, and then holds it for two seconds."""
        self.top_speed = 0.0
        for _ in range(50):
            self.body.y = self.body.y + by / 50
            self.step()
        self.run(100)
        self.top_speed = math.inf

    def send(self, topic, message):
        """A call that follows the message shows that the gate has had it."""
        self.rig.publish(topic, message).wait_for_all_acked()
        self.rig.call("gate/list_parameters", ListParameters)

    def go_to(self, angle):
        self.send("ddrep/reference", Float64MultiArray(data=[angle]))
