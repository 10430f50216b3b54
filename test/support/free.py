"""The test's view of a robot that runs by itself: see benchmarks/free_robot.py."""

import sys

import numpy as np
from std_msgs.msg import Float64MultiArray, String

from benchmarks import free_robot
from support.designs import design_text

# The tests share two cores with each other, so the robot's own process may be kept waiting.
TIMEOUT = 2.0


def parameters(name):
    """What its user would write: channels and limits."""
    body = free_robot.robot(name)
    if name == "base":
        inputs = [f"{body.topic}:twist.{axis}" for axis in ("linear.x", "angular.z")]
        outputs = [channel.replace("cmd_vel:", "odom:twist.") for channel in inputs]
    else:
        inputs = [f"{body.topic}:data[{i}]" for i in range(len(body.joints))]
        outputs = [f"joint_states:position[{joint}]" for joint in body.joints]
    bounds = [*body.limits.inputs(len(inputs)), *body.limits.outputs(len(inputs))]
    names = ("input_min", "input_max", "output_min", "output_max")
    limits = {name: values.tolist() for name, values in zip(names, bounds, strict=True)}
    return {"inputs": inputs, "outputs": outputs, "timeout": TIMEOUT, **limits}


class FreeRobot:
    """`log` has a row per step: the robot's time, its true outputs, and the command it held."""

    def __init__(self, rig, name):
        self.rig, self.name, self.dt = rig, name, free_robot.robot(name).dt
        self.process = rig.spawn(sys.executable, "-m", "benchmarks.free_robot", name)
        rig.processes.remove(self.process)
        rig.robots.append(self.process)
        self._truth = rig.listen(Float64MultiArray, "robot/truth")
        self._faults = rig.node.create_publisher(String, "robot/fault", 10)
        rig.until(lambda: self._truth and self._faults.get_subscription_count())
        self._width = (len(self._truth[0].data) - 1) // 2

    def launch(self, phase="running", **more):
        """Run a saved design on it."""
        (self.rig.folder / "design.json").write_text(design_text(self.name))
        config = parameters(self.name) | {"design": "design.json", "trial": {"duration": 2}}
        self.rig.run(config | more, "--stage", "control")
        self.rig.until(lambda: self.rig.phase == "waiting")
        if phase == "running":
            self.start()
        return self

    def start(self):
        self.rig.until(lambda: self.rig.call("ddrep/start").success)
        seen = len(self.rig.phases) - 1
        self.rig.until(lambda: {"running", "fallback"} & {*self.rig.phases[seen + 1 :]})
        assert self.rig.phase == "running", self.rig.log

    def fault(self, word):
        self._faults.publish(String(data=word))

    def mark(self):
        return len(self._truth)

    def since(self, mark):
        """Times, outputs and commands."""
        rows = np.array([message.data for message in self._truth[mark:]])
        return rows[:, 0], rows[:, 1 : 1 + self._width], rows[:, 1 + self._width :]

    def watch(self, seconds, step=None):
        """Outputs and commands over this much of the robot's own time."""
        mark = self.mark()
        self.rig.until(lambda: self.mark() - mark >= seconds / self.dt, step)
        return self.since(mark)[1:]

    def go_to(self, values, tolerance=0.003):
        self.rig.publish("ddrep/reference", Float64MultiArray(data=values))
        self.rig.until(lambda: np.abs(self.watch(0.3)[0] - values).max() < tolerance)


def joint_trajectory(joints, times, positions, velocities=None):
    from rclpy.duration import Duration
    from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

    message = JointTrajectory(joint_names=list(joints))
    for k, time in enumerate(times):
        point = JointTrajectoryPoint(positions=[*map(float, positions[k])])
        point.time_from_start = Duration(seconds=float(time)).to_msg()
        if velocities is not None:
            point.velocities = [*map(float, velocities[k])]
        message.points.append(point)
    return message
