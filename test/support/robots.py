"""A robot on real DDS that lives in the test, and owns simulation time.

Time moves only once the command for the last measurement is there, so a busy computer changes
nothing. Its command is a JointState, whose stamp says which measurement it answers.
"""

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from ddrep_ros.io.channels import stamp as stamp_of


def stamp(seconds):
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


class Robot:
    """The `body` is one of a scenario. Its driver is best-effort, and shuffles the joints."""

    def __init__(self, rig, body, prefix=""):
        self.rig, self.body, self.dt, self.time = rig, body, body.dt, 100.0
        self.u, self.commands, self._answered = np.array(body.rest), [], 0.0
        self._rng, node = np.random.default_rng(0), rig.node
        self.clock = node.create_publisher(Clock, "/clock", 10)
        self._states = node.create_publisher(
            JointState, f"{prefix}joint_states", qos_profile_sensor_data
        )
        self._balancer = node.create_publisher(Float64MultiArray, f"{prefix}balancer", 10)
        node.create_subscription(JointState, f"{prefix}force", self._on_command, 1000)

    def _on_command(self, message):
        self.u, self._answered = np.array(message.effort), stamp_of(message)
        self.commands.append(self.u)

    def _is_answered(self):
        return self._answered > self.time - self.dt / 100

    def measure(self):
        y, order = self.body.measure(), self._rng.permutation(len(self.body.joints))
        message = JointState(name=[self.body.joints[i] for i in order], position=y[order].tolist())
        message.header.stamp = stamp(self.time)
        self._states.publish(message)
        if (baseline := getattr(self.body, "baseline", None)) is not None:
            self._balancer.publish(Float64MultiArray(data=baseline.tolist()))

    def tick(self):
        """One measurement, of a body that is held still."""
        self.time = round(self.time + self.dt, 9)
        self.clock.publish(Clock(clock=stamp(self.time)))
        self.measure()

    def connect(self):
        """Until the gate answers every measurement."""
        answered = []

        def step():
            self.tick()
            answered.append(
                self.rig.within(0.01 if len(self.commands) < 5 else 1, self._is_answered)
            )

        self.rig.until(lambda: sum(answered[-60:]) == 60, step)
        return self

    def step(self):
        """The gate may rightly wait half a sample for a baseline, so let that pass if it does."""
        self.body.step(self.u)
        self.tick()
        if not self.rig.within(0.05, self._is_answered):
            self.clock.publish(Clock(clock=stamp(self.time + 0.6 * self.dt)))
            self.rig.until(self._is_answered)

    def run(self, samples):
        """Gives the path."""
        return np.array([(self.step(), self.body.y)[1] for _ in range(samples)])

    def reach(self, phase):
        """Step until the gate is in this phase. Falling back on the way is a failure."""
        seen = len(self.rig.phases)

        def there():
            assert phase == "fallback" or "fallback" not in self.rig.phases[seen:], self.rig.log
            if self.rig.phase == "designing" != phase:
                self.rig.spin(0.02)  # leave the processor to synthesis
            return self.rig.phase == phase

        self.rig.until(there, self.step)
        return self

    def start(self, phase="running"):
        assert self.rig.call("ddrep/start").success
        return self.reach(phase)
