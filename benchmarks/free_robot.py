"""A robot in its own process, on its own clock. Like ros2_control, it keeps the last command.

    python -m benchmarks.free_robot NAME [--rate HZ]

It never waits for anyone. `robot/truth` carries its time, its true outputs and its command, which
under a trajectory controller is the effort feedforward. It reports its own stalls on stderr.
"""

import argparse
import gc
import os
import re
import signal
import sys
import time

import numpy as np

import ddrep_ros as dd
from benchmarks import machines
from benchmarks.scenarios import SHARED
from benchmarks.trajectory_arm import TrajectoryArm
from ddrep_ros.nodes.bringup.linux import take_real_time

STALL = 0.05  # seconds: five samples at 100 Hz, after which an arm on torques is off its path


class Servo:
    """One joint that follows a position with a lag of 0.1 s. It rests at 1.2 rad."""

    joints, topic, dt = ("joint",), "position_controller/commands", 0.02
    limits, options = dd.Limits(0.2, 2.8, output_min=0, output_max=3), {"rest": 1.2}

    def __init__(self):
        self.y, self.rest = np.array([1.2]), np.array([1.2])

    def measure(self):
        return np.round(self.y, 4)

    def step(self, u):
        self.y = u + (self.y - u) * np.exp(-self.dt / 0.1)


class Lever:
    """One joint on torque, that holds a load of 3 N m against gravity."""

    joints, topic, dt = ("joint",), "effort_controller/commands", 0.02
    limits = dd.Limits(-10, 10, output_min=-1.2, output_max=1.2)
    options = {"rest": 3.0, "kp": 15.0, "kd": 2.5, "reach": 0.5}  # noqa: RUF012

    def __init__(self):
        self.y, self.speed, self.rest = np.zeros(1), np.zeros(1), np.array([3.0])

    def measure(self):
        return np.round(self.y, 4)

    def step(self, u):
        for _ in range(4):
            self.speed += self.dt / 4 * (u - 3 * np.cos(self.y) - 0.5 * self.speed) / 0.3
            self.y = self.y + self.dt / 4 * self.speed

    def brake(self):
        self.speed[:] = 0.0


class Base(machines.Base):
    topic, rest, options = "diff_drive_controller/cmd_vel", np.zeros(2), {}

    @property
    def y(self):
        return self.speeds


class SharedArm:
    """An arm of ../shared/arms, at 100 Hz."""

    dt = 0.01

    def __init__(self, name):
        self.arm = shared_arms().load(name)
        self.measure, self.step, self.rest = self.arm.measure, self.arm.step, self.arm.rest
        self.joints = [self.arm.true.joint(i).name for i in range(self.arm.n)]
        self.topic = f"{'position' if self.arm.servo else 'effort'}_controller/commands"
        bounds = self.arm.home - 1.2, self.arm.home + 1.2
        self.limits = dd.Limits(self.arm.low, self.arm.high, np.inf, *bounds)

    @property
    def y(self):
        return self.arm.q


class Boat:
    """That of ../shared/zoo, five times as fast. Its own PD answers on `baseline`."""

    joints, topic, dt = ("surge", "heading"), "propellers/commands", 0.02

    def __init__(self):
        zoo = shared_zoo()
        self.boat = boat = zoo.Boat()
        self.limits = dd.Limits(
            boat.low, boat.high, np.inf, boat.home - boat.bound, boat.home + boat.bound
        )
        self._own = zoo.Pid(
            boat, np.array([(p, 0, d, 0, 1) for p, d in zip(*boat.soft, strict=True)])
        )
        self.rest, self.step = boat.rest, boat.step
        boat.reset(0)

    @property
    def y(self):
        return self.boat.y

    def measure(self):
        y = self.boat.measure()
        self.baseline = self._own.step(y, np.tile(self.boat.home, (3, 1)))
        return y


def shared_zoo():
    sys.path.append(os.fspath(SHARED / "zoo"))
    import zoo

    return zoo


def shared_arms():
    sys.path.append(os.fspath(SHARED / "arms"))
    import arms

    return arms


def robot(name):
    own = {"servo": Servo, "lever": Lever, "base": Base, "boat": Boat, "controlled": TrajectoryArm}
    return own[name]() if name in own else SharedArm(name)


def description(body):
    """A URDF with the joints' limits, as robot_state_publisher would latch it."""
    count = len(body.joints)
    low, high = body.limits.outputs(count)
    efforts = body.limits.inputs(count)[1] if "effort" in body.topic else [100.0] * count
    joints = (
        f'<joint name="{name}" type="revolute"><parent link="l{i}"/><child link="l{i + 1}"/>'
        f'<limit lower="{low[i]}" upper="{high[i]}" effort="{efforts[i]}" velocity="3.0"/></joint>'
        for i, name in enumerate(body.joints)
    )
    return f'<robot name="arm">{"".join(joints)}</robot>'


def longest_stall(log):
    """In seconds, from what a robot has printed."""
    return max(map(float, re.findall(r"\[robot\] Behind by (\S+) s", log)), default=0.0)


def main():
    import rclpy
    from geometry_msgs.msg import TwistStamped
    from nav_msgs.msg import Odometry
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from sensor_msgs.msg import JointState
    from std_msgs.msg import Float64MultiArray, String
    from trajectory_msgs.msg import JointTrajectory

    parser = argparse.ArgumentParser()
    parser.add_argument("name")
    parser.add_argument("--rate", type=float)
    arguments = parser.parse_args()
    body = robot(arguments.name)
    body.dt = 1 / arguments.rate if arguments.rate else body.dt
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node, executor = rclpy.create_node(body.topic.partition("/")[0]), SingleThreadedExecutor()
    executor.add_node(node)
    held = np.array(body.rest, dtype=float)

    if isinstance(body, Base):
        sensor = node.create_publisher(Odometry, "diff_drive_controller/odom", 50)

        def on_command(message):
            held[:] = message.twist.linear.x, message.twist.angular.z

        def reading(y):
            message = Odometry()
            message.twist.twist.linear.x, message.twist.twist.angular.z = y
            return message

        node.create_subscription(TwistStamped, body.topic, on_command, 1)
    else:
        sensor = node.create_publisher(JointState, "joint_states", 50)
        node.declare_parameter("joints", list(body.joints))
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        urdf = String(data=description(body))
        node.create_publisher(String, "robot_description", latched).publish(urdf)

        def on_command(message):
            held[:] = message.data

        def reading(y):  # a broadcaster orders the joints as it likes
            efforts = np.ravel(getattr(body, "effort", []))[::-1].tolist()
            return JointState(name=body.joints[::-1], position=y[::-1], effort=efforts)

        if isinstance(body, TrajectoryArm):
            node.declare_parameter("command_interfaces", ["effort"])
            node.declare_parameter("interpolate_from_desired_state", False)
            node.create_subscription(JointTrajectory, body.topic, body.on_message, 1)
        else:
            node.declare_parameter("interface_name", body.topic.partition("_")[0])
            node.create_subscription(Float64MultiArray, body.topic, on_command, 1)
    truth = node.create_publisher(Float64MultiArray, "robot/truth", 1000)

    baseline = (
        node.create_publisher(Float64MultiArray, "baseline", 10) if isinstance(body, Boat) else None
    )

    # A real robot has its own processor. One that stalled would catch up on a single command.
    gc.freeze()
    take_real_time()
    due, ended = time.time(), []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: ended.append(True))
    while not ended:
        if (behind := time.time() - due) > STALL:
            print(f"[robot] Behind by {behind:.3f} s", file=sys.stderr, flush=True)
        message = reading(body.measure().tolist())
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(round(due * 1e9), 10**9)
        sensor.publish(message)
        if baseline:
            baseline.publish(Float64MultiArray(data=body.baseline.tolist()))
        y, now, due = body.y.tolist(), due, due + body.dt
        if isinstance(body, TrajectoryArm):
            body.time, held = now, body.controller.desired.efforts
        executor.spin_once(timeout_sec=0)
        while (left := due - time.time()) > 0:
            executor.spin_once(timeout_sec=left)
        if truth.get_subscription_count():
            truth.publish(Float64MultiArray(data=[now, *y, *held.tolist()]))
        body.step(held.copy())


if __name__ == "__main__":
    main()
