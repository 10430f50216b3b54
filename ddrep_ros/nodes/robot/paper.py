"""The robot of the paper's demos. It ends once it has played the paper's experiment."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger

from ...arguments import Array, choice
from ...errors import DdrepError
from ...gate.state_machine import DESIGNING, FALLBACK, RUNNING
from ...io import files
from ...paper.examples import EXAMPLES
from ...paper.plants import SAMPLE_TIME
from ...report.paper_figure import paper_figure
from ...sim.paper_robot import PaperRobot
from .. import base

_TICK = 0.02  # seconds between samples while nothing commands it, and while a design is made
_PATIENCE = 30.0  # seconds for one command, once they have begun to come


class Paper(Node):
    """Each command is stamped with the measurement that it answers, and only then time moves on.

    So no sample is late or lost, however busy the computer is. /clock is half a sample behind.
    That is the stamp of a command that answers no measurement.
    """

    def __init__(self) -> None:
        super().__init__("paper", **base.CLOCKLESS)
        settings = base.settings_of(self, "paper")
        name = choice(settings["plant.paper"], tuple(EXAMPLES), "plant.paper")
        self._robot, self._folder = PaperRobot(EXAMPLES[name]), settings["output_dir"]
        self._phase, self._u = "", 0 * self._robot.baseline
        self._sent: float | None = None  # when the unanswered measurement was, on the wall clock
        self._is_commanded = False
        self._clock_out = self.create_publisher(Clock, "/clock", 10)
        self._states = self.create_publisher(JointState, "joint_states", 10)
        self._baseline = self.create_publisher(Float64MultiArray, "baseline/commands", 10)
        self.create_subscription(JointState, "joint_commands", self._on_command, 10)
        self.create_subscription(String, base.PHASE, self._on_phase, base.LATCHED)
        self._stop: Any = self.create_client(Trigger, "ddrep/stop")
        base.every(self, _TICK, self._on_timer)

    def _on_phase(self, message: String) -> None:
        self._phase = message.data
        if self._phase == FALLBACK and self._robot.is_done:
            raise SystemExit(0)
        if self._phase == FALLBACK:
            raise DdrepError("The nodes fell back, so the demo ends. Their messages say why.")

    def _on_command(self, message: JointState) -> None:
        stamp = Time.from_msg(message.header.stamp).nanoseconds / 1e9
        behind = round(2 * (self._robot.time - stamp) / SAMPLE_TIME)  # in half samples
        self._is_commanded |= stamp > 0 and behind % 2 == 0
        if behind == 0 and self._sent is not None:
            self._u, self._sent = np.array(message.effort), None
            if self._phase != DESIGNING:
                self._step()

    def _on_timer(self) -> None:
        if self._robot.is_done:
            self._stop.call_async(Trigger.Request())
        elif self._sent is None or not self._is_commanded:
            self._step()
        elif time.monotonic() - self._sent > _PATIENCE:
            raise DdrepError("The gate no longer answers, so the demo ends. See its messages.")
        elif time.monotonic() - self._sent > 10 * _TICK:  # it may have taken the last for old
            self._send_baseline(self._robot.baseline)

    def _step(self) -> None:
        robot = self._robot
        if self._phase == RUNNING and not robot.is_staged:
            robot.stage()  # the gate answers a jump in time without waiting for the baseline
        else:
            robot.step(self._u)
            self._send_baseline(robot.baseline)
        if robot.is_done:
            self._sent = None
            self._save()
            return
        clock, state = Clock(), JointState(name=list(robot.example.outputs))
        base.set_time(clock.clock, robot.time - SAMPLE_TIME / 2)
        base.set_time(state.header.stamp, robot.time)
        state.position = base.doubles(robot.y.tolist())
        self._clock_out.publish(clock)
        self._states.publish(state)
        self._sent = time.monotonic()

    def _send_baseline(self, command: Array) -> None:
        self._baseline.publish(Float64MultiArray(data=command.tolist()))

    def _save(self) -> None:
        folder, robot = Path(self._folder).expanduser().absolute(), self._robot
        figure = paper_figure(robot.example, *robot.record())
        kept = files.store({folder / "demo.svg": figure, folder / "demo.csv": robot.table()})
        self.get_logger().info(" ".join([*kept, f"Figure: {folder / 'demo.svg'}"]))
