"""The logger: offers the excitation one sample ahead, and records the run."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, String

from ..errors import DdrepError
from ..io import files
from ..io.run_file import RunHeader, RunWriter
from ..live.loop.recorder import Recorder
from ..live.wire import EXCITING, LOGGER, Answer, Sample
from . import base


class Logger(Node):
    def __init__(self) -> None:
        super().__init__("logger", **base.CLOCKLESS)
        self._settings = settings = base.declare(self, "logger")
        self._folder = Path(settings["output_dir"]).expanduser().absolute()
        with files.writing(self._folder / "run.csv"):  # fail now, and not after the experiment
            tempfile.TemporaryFile(dir=self._folder).close()
        self._writer: RunWriter | None = None
        self._recorder: Recorder | None = None
        self._experiment = 0
        self._first: Sample | None = None
        self._answers = self.create_publisher(Float64MultiArray, base.answer_topic(LOGGER), 10)
        self._runs = self.create_publisher(String, base.RUN, base.LATCHED)
        self.create_subscription(Float64MultiArray, base.SAMPLE, self._on_sample, base.LOOP)
        if settings["remote_synthesis"]:
            self.create_subscription(String, base.DESIGN, self._on_design, base.LATCHED)
        self.get_logger().info("Waiting for the gate to start an experiment.")

    def close(self) -> None:
        """End the run. Only a complete one goes to synthesis by itself."""
        writer, recorder = self._writer, self._recorder
        self._writer = self._recorder = self._first = None
        if writer is None or recorder is None:
            return
        text = writer.close()
        self.get_logger().info(f"Saved {writer.samples} samples in {writer.path}")
        if recorder.done >= recorder.samples:
            if recorder.shortfall:
                self.get_logger().warning(f"{recorder.shortfall} Set excitation.duration.")
            self._runs.publish(String(data=text))
        else:
            self.get_logger().warning("The run is cut short. `ddrep design` can still use it.")

    def _on_sample(self, message: Float64MultiArray) -> None:
        sample = Sample.unpack(message.data)
        if sample.experiment != self._experiment:
            self.close()
            self._experiment = sample.experiment
        # A logger that was restarted must not begin again in the middle of an experiment.
        begins = sample.experiment and sample.phase != EXCITING and not math.isnan(sample.y[0])
        if self._recorder is None and begins:
            self._recorder = Recorder(self._settings, sample)
        if (recorder := self._recorder) is None:
            return
        recording = sample.phase == EXCITING and recorder.done < recorder.samples
        if recording:
            recorder.record(sample)
        answer = Answer(sample.number + 1, {self._experiment: recorder.row})
        self._answers.publish(Float64MultiArray(data=base.doubles(answer.pack())))
        if recording:
            self._write(sample)
            done, total = recorder.done, recorder.samples
            if 5 * done // total > 5 * (done - 1) // total:
                self.get_logger().info(f"Recorded {done / total:.0%} of {total} samples.")

    def _write(self, sample: Sample) -> None:
        if self._writer is None or self._first is None:
            header = RunHeader(self._settings["inputs"], self._settings["outputs"])
            self._writer, self._first = (
                RunWriter(self._folder / "run.csv", header, sample.dt),
                sample,
            )
            for sentence in self._writer.kept:
                self.get_logger().info(sentence)
        # Each jump of time moves the rows on by one, which marks a gap.
        index = sample.number - self._first.number + sample.epoch - self._first.epoch
        try:
            if not math.isnan(sample.y[0]):
                self._writer.append(index, sample.stamp, sample.u, sample.y)
        except DdrepError as error:
            self.get_logger().error(str(error))

    def _on_design(self, message: String) -> None:
        """Keep the robot's own copy of what another computer designed."""
        try:
            kept = files.store({self._folder / "design.json": message.data})
            self.get_logger().info(" ".join([*kept, f"Design: {self._folder / 'design.json'}"]))
        except DdrepError as error:
            self.get_logger().error(str(error))
