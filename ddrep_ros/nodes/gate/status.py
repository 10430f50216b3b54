"""How the gate reports: the phase, /diagnostics and the log."""

from __future__ import annotations

import os
import shutil
import sys
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_msgs.msg import String

from ...gate.events import Said
from ...gate.gate import Gate
from ...gate.health import WARN, health
from ...gate.state_machine import SHUTTING_DOWN
from .. import base
from ..bringup.processes import LIVE_LINE

_EVERY = 1.0  # seconds between diagnostics
_REMINDER = 15.0


class Status:
    def __init__(self, node: Node) -> None:
        self._node, self._log = node, node.get_logger()
        self._phases = node.create_publisher(String, base.PHASE, base.LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._phase = self._said = ""
        self._fifths = 0  # of the experiment, that the log has told of
        self._is_live = bool(os.environ.get(LIVE_LINE)) and sys.stderr.isatty()
        self._due, self._said_at = time.monotonic() + _EVERY, 0.0
        self._ticks, self._time, self._rate = 0, 0.0, 0.0

    def tell(self, said: Said) -> None:
        """The log comes first, so that whoever sees a new phase finds its reason there."""
        phase, sentence, is_bad = said
        if is_bad:
            self._due = 0.0
            self._log.error(f"{phase}: {sentence}")
        elif sentence == SHUTTING_DOWN:
            self._log.info(sentence)
        elif sentence:
            self._log.info(f"{phase}: {sentence}")
        if phase != self._phase:
            self._phase = phase
            self._phases.publish(String(data=phase))

    def update(self, gate: Gate, is_connected: bool) -> None:
        """Publish the diagnostics when they are due, and say what is being waited for."""
        wall, now, ticks = time.monotonic(), gate.watchdog.now, gate.sensors.sampler.ticks
        if wall < self._due:
            return
        if now != self._time:
            self._rate = max((ticks - self._ticks) / (now - self._time), 0.0)
        self._due, self._ticks, self._time = wall + _EVERY, ticks, now
        level, message, values, waiting_for = health(gate, self._rate)
        values["connected"] = str(is_connected).lower()
        status = DiagnosticStatus(
            level=bytes([level]),
            name=f"ddrep: {self._node.get_fully_qualified_name()}",
            message=message,
            hardware_id=self._node.get_namespace(),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(array)

        if self._is_live:
            print(
                f"\x1b[K{_live_line(values, level, message)}\r", end="", file=sys.stderr, flush=True
            )
        else:
            self._tell_progress(float(values["progress"] or 0))
        line = ""
        if waiting_for:
            line = f"Waiting for {waiting_for}."
        elif level == WARN and message != gate.machine.trouble:
            line = message
        if line and (line[:40] != self._said[:40] or wall > self._said_at + _REMINDER):
            self._log.info(line)
            self._said_at = wall
        self._said = line

    def _tell_progress(self, share: float) -> None:
        fifths = int(5 * share)
        if fifths > self._fifths:
            self._log.info(f"The experiment is {share:.0%} done.")
        self._fifths = fifths


def _live_line(values: dict[str, str], level: int, message: str) -> str:
    line = f"{values['phase']} at {values['rate']} Hz"
    if values["progress"]:
        done = float(values["progress"])
        line += f"  [{'#' * round(20 * done):.<20}] {done:.0%}"
    if message != values["phase"]:
        line += f"  {'!' if level >= WARN else '-'} {message}"
    return line[: shutil.get_terminal_size().columns - 1]
