"""The logger node: writes the run, and hands it to synthesis. The gate steps the experiment."""

from __future__ import annotations

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from ..errors import DdrepError
from ..gate import events
from ..gate.config.settings import Settings
from ..io import files
from ..io.run_file import RunHeader, RunWriter
from . import base


class LoggerNode(Node):
    """The disk has a thread of its own, so that it never holds up a command."""

    def __init__(self, role: str, **options: Any) -> None:
        super().__init__(role, **options)
        self._runs = self.create_publisher(String, base.RUN, base.LATCHED)
        self._disk = ThreadPoolExecutor(1)
        self._writer: RunWriter | None = None

    def open(self, settings: Settings) -> None:
        self._header = RunHeader(settings["inputs"], settings["outputs"])
        self._folder = Path(settings["output_dir"]).expanduser().absolute()
        with files.writing(self._folder / "run.csv"):  # fail now, and not after the experiment
            tempfile.TemporaryFile(dir=self._folder).close()
        if settings["remote_synthesis"]:
            self.create_subscription(String, base.DESIGN, self._on_design, base.LATCHED)

    def record(self, part: events.Run) -> None:
        self._disk.submit(self._write, part)

    def close(self) -> None:
        self._disk.shutdown()

    def _write(self, part: events.Run) -> None:
        try:
            match part:
                case events.RunBegun(dt):
                    self._writer = RunWriter(self._folder / "run.csv", self._header, dt)
                    for sentence in self._writer.open():
                        self.get_logger().info(sentence)
                case events.RunRow() if self._writer:
                    self._writer.append(*part)
                case events.RunEnded() if self._writer:
                    self._finish(self._writer, part)
        except DdrepError as error:
            self.get_logger().error(str(error))

    def _finish(self, writer: RunWriter, end: events.RunEnded) -> None:
        """Only a complete run goes to synthesis by itself."""
        text, log, self._writer = writer.close(), self.get_logger(), None
        log.info(f"Recorded {writer.samples} samples for {writer.path}")
        if end.shortfall:
            log.warning(f"{end.shortfall} Set excitation.duration.")
        if end.is_complete:
            self._runs.publish(String(data=text))
        else:
            log.warning("The run is cut short. `ddrep design` can still use it.")

    def _on_design(self, message: String) -> None:
        self._disk.submit(self._keep_design, message.data)

    def _keep_design(self, text: str) -> None:
        """Keep the robot's own copy of what another computer designed."""
        try:
            kept = files.store({self._folder / "design.json": text})
            self.get_logger().info(" ".join([*kept, f"Design: {self._folder / 'design.json'}"]))
        except DdrepError as error:
            self.get_logger().error(str(error))
