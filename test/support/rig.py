"""Real nodes under `ddrep run`, and a ROS node in the test's own process to face them."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String
from std_srvs.srv import Trigger

from benchmarks.measure import children
from ddrep_ros.nodes.base import LATCHED
from ddrep_ros.nodes.bringup.isolation import isolated
from support import ROOT

PATIENCE = 240  # seconds; only a failing test waits this long


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


class Rig:
    """One ROS domain on loopback, and every process started in it."""

    def __init__(self, folder):
        self.folder, variables = folder, isolated()
        (folder / "output.txt").touch()
        path = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
        self.env = {
            **os.environ,
            **variables,
            "PYTHONPATH": path,
            "ROS_LOG_DIR": str(folder / "log"),
        }
        self.env.pop("PYTHONDONTWRITEBYTECODE", None)  # or every node compiles the package anew
        self.context = rclpy.Context()
        domain, no_signals = int(variables["ROS_DOMAIN_ID"]), SignalHandlerOptions.NO
        rclpy.init(
            args=[], context=self.context, domain_id=domain, signal_handler_options=no_signals
        )
        self.node = rclpy.create_node("rig", context=self.context, enable_rosout=False)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.processes, self._clients = [], {}
        self.phases = [None]
        self.node.create_subscription(String, "ddrep/phase", self._on_phase, _history(LATCHED))

    def _on_phase(self, message):
        self.phases.append(message.data)

    @property
    def phase(self):
        return self.phases[-1]

    @property
    def log(self):
        return (self.folder / "output.txt").read_text()

    def spawn(self, *command):
        """Start a process under a time limit, and with its own share of the processor."""
        with (self.folder / "output.txt").open("a") as output:
            limited = ["timeout", "--foreground", "-k", "10", "580", *map(str, command)]
            options = {"env": self.env, "cwd": self.folder, "stdout": output, "stderr": output}
            self.processes.append(subprocess.Popen(limited, start_new_session=True, **options))
        return self.processes[-1]

    def write(self, parameters):
        path = self.folder / f"config_{len(self.processes)}.yaml"
        path.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
        return path

    def spawn_node(self, name, parameters):
        """As `ros2 run ddrep_ros NAME_node --ros-args --params-file FILE` does."""
        words = "--ros-args", "--params-file", self.write(parameters)
        return self.spawn(sys.executable, "-m", "ddrep_ros.nodes.main", name, *words)

    def run(self, config, *flags):
        """`ddrep run` on a parameter file, or on a dictionary of parameters."""
        if isinstance(config, dict):
            config = self.write(config)
        return self.spawn(sys.executable, "-m", "ddrep_ros", "run", config, *flags)

    def pid(self, name):
        """The process of the node that the first `ddrep run` started, or of that command itself."""
        (runner,) = children(self.processes[0].pid)
        by_name = {
            Path(f"/proc/{p}/cmdline").read_text().split("\0")[3]: p for p in children(runner)
        }
        return (by_name | {"run": runner})[name]

    def spin(self, seconds=0.02):
        self.executor.spin_once(timeout_sec=seconds)

    def within(self, seconds, condition, step=None):
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                return False
            (step or self.spin)()
        return True

    def until(self, condition, step=None):
        assert self.within(PATIENCE, condition, step), f"in phases {self.phases}:\n{self.log}"

    def writers(self, topic):
        """The names of the nodes that publish it, once discovery knows them."""

        def names():
            return [each.node_name for each in self.node.get_publishers_info_by_topic(topic)]

        self.until(lambda: names() and "UNKNOWN" not in str(names()))
        return names()

    def listen(self, kind, topic, qos=1000):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publish(self, topic, message, qos=10):
        publisher = self.node.create_publisher(type(message), topic, qos)
        self.until(publisher.get_subscription_count)
        publisher.publish(message)
        return publisher

    def call(self, name, kind=Trigger, /, **fields):
        """A request sent before the reply's way back is discovered is lost, so wait for both."""
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
            self.until(self._clients[name].service_is_ready)
        future = self._clients[name].call_async(kind.Request(**fields))
        self.until(future.done)
        return future.result()

    def set_parameter(self, node, name, value):
        message = Parameter(name, value=value).to_parameter_msg()
        return self.call(f"{node}/set_parameters", SetParameters, parameters=[message]).results[0]

    def diagnostics(self, step=None, where=lambda status, values: True):
        """The next status that passes `where`, and its values."""
        arrays = self.listen(DiagnosticArray, "/diagnostics")

        def latest():
            return arrays[-1].status[0], {v.key: v.value for v in arrays[-1].status[0].values}

        self.until(lambda: arrays and where(*latest()), step)
        return latest()

    def close(self):
        for process in self.processes:
            process.send_signal(signal.SIGINT)
        for process in self.processes:
            process.wait(60)
        self.executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self.context, uninstall_handlers=False)


def _history(qos):
    return type(qos)(depth=100, durability=qos.durability)
