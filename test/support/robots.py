"""Robots that live in the test, and own simulation time.

Time moves only when the test steps it, so a busy computer cannot make a node look late.
"""

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from ddrep_ros.gate.wire import Sample
from ddrep_ros.sim import plants
from support import BALANCER
from support.rig import PATIENCE

CARTPOLE = {
    "use_sim_time": True,
    "inputs": ["force:data[0]"],
    "outputs": ["joint_states:position[cart]", "joint_states:position[pole]"],
    "baseline": ["balancer:data[0]"],
    "input_min": [-10],
    "input_max": [10],
    "output_min": [-1, -0.3],
    "output_max": [1, 0.3],
    "reference": [0, 0],
    "excitation": {"amplitude": [0.5], "duration": 20},
    "lqr": {"q": [100, 100], "r": [1]},
    "trial": {"duration": 2},
}


def stamp(seconds):
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


class Robot:
    """A subclass publishes in `measure`, keeps `u` up to date, and moves in `move`."""

    dt = 0.02

    def __init__(self, rig, prefix=""):
        self.rig, self.time, self.rng = rig, 100.0, np.random.default_rng(1)
        self.u, self.commands, self.samples = [0.0], [], []
        self.tape = []  # (topic, time, message): what a recorder on simulation time would hold
        self.clock = rig.node.create_publisher(Clock, "/clock", 10)
        rig.node.create_subscription(
            Float64MultiArray, f"{prefix}ddrep/loop/sample", self._on_sample, 1000
        )

    def _on_sample(self, message):
        self.samples.append(Sample.unpack(message.data))

    def command(self, values):
        self.u = list(values)
        self.commands.append(self.u)

    def advance(self, seconds):
        self.time = round(self.time + seconds, 9)
        self.clock.publish(Clock(clock=stamp(self.time)))

    def connect(self):
        """Measure, held still, until the gate knows the rate and both sides hear each other."""

        def step():
            self.advance(self.dt)
            self.measure(self.time)
            self.rig.within(0.02, self._is_answered)

        self.rig.until(lambda: len(self.samples) > 20 and self._is_answered(), step)
        return self

    def _is_answered(self):
        last = self.samples[-1] if self.samples else None
        return last and abs(last.stamp - self.time) < self.dt / 2 and last.u == self.u

    def step(self, *, drop=False, jitter=0.0, patience=PATIENCE):
        """One sample. After `patience` real seconds, let the gate's deadline pass.

        The gate rightly waits for that if a baseline's answer overtook the measurement.
        """
        self.move()
        self.advance(self.dt)
        if not drop:
            self.measure(self.time + jitter * self.dt)
            if not self.rig.within(min(patience, 5), self._is_answered):
                self.clock.publish(Clock(clock=stamp(self.time + 0.99 * self.dt)))
                is_answered = self.rig.within(patience, self._is_answered)
                assert is_answered or patience < PATIENCE, self.rig.log

    def run(self, samples, **options):
        for _ in range(samples):
            self.step(**options)

    def reach(self, phase, step=None):
        """Step until the gate is in this phase. Falling back on the way is a failure."""
        seen = len(self.rig.phases)

        def there():
            assert phase == "fallback" or "fallback" not in self.rig.phases[seen:], self.rig.log
            if self.rig.phase == "designing" != phase:
                self.rig.spin(0.05)  # leave the processor to synthesis
            return self.rig.phase == phase

        self.rig.until(there, step or self.step)


class Cartpole(Robot):
    """With a best-effort driver that shuffles its joints, and a balancer of its own."""

    def __init__(self, rig, prefix=""):
        super().__init__(rig, prefix)
        self.state, self.gain, self.push, self.tilt = np.zeros(4), 1.0, 0.0, 0.0
        self.error, self.balancing, self.balance = 0.0, True, 0.0
        self._balances = []
        self.joints = rig.node.create_publisher(
            JointState, f"{prefix}joint_states", qos_profile_sensor_data
        )
        self.balancer = rig.node.create_publisher(Float64MultiArray, f"{prefix}balancer", 10)
        rig.node.create_subscription(Float64MultiArray, f"{prefix}force", self._on_force, 1000)

    def _on_force(self, message):
        self.command(message.data)
        self.tape.append(("/force", self.time + 1e-3, message))

    def move(self):
        force = self.gain * self.u[0] + self.push + 0.05 * self.rng.standard_normal()
        self.state = plants.advance(plants.cartpole, self.state, [force], self.dt)
        self.tilt = max(self.tilt, abs(self.state[1]))

    def measure(self, time):
        y = self.state[:2] + [2e-4, 5e-4] * self.rng.standard_normal(2) + [self.error, 0]
        order = self.rng.permutation(2)
        message = JointState(name=[("cart", "pole")[i] for i in order], position=y[order].tolist())
        message.header.stamp = stamp(time)
        self.joints.publish(message)
        self.tape.append(("/joint_states", self.time, message))
        self.publish_baseline()

    def publish_baseline(self):
        if self.balancing:
            self.balance = float(-self.gain * BALANCER @ self.state)
            self.balancer.publish(Float64MultiArray(data=[self.balance]))
            self._balances.append(self.balance)

    @property
    def follows_baseline(self):
        """The gate waits only for a baseline that is prompt in real time, so it may lag."""
        return self.u[0] in self._balances[-3:]

    def assert_commands_were_safe(self):
        assert self.commands
        assert np.all(np.abs(self.commands) <= 10)
