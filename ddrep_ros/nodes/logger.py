"""The logger: offers the excitation one sample ahead, and records the run."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, String

from ..arguments import MAX_SAMPLES, Array
from ..errors import DdrepError
from ..io import files
from ..io.run_file import RunHeader, RunWriter
from ..live.wire import EXCITING, LOGGER, Answer, Row, Sample
from ..signals.excitation import envelope, excitation
from . import base

_FADE = (0.05, 1.0)  # this share of the experiment at each end, and at most these seconds


class Logger(Node):
    def __init__(self) -> None:
        super().__init__("logger", **base.OPTIONS)
        self._settings = settings = base.declare(self, "logger")
        self._folder = Path(settings["output_dir"]).expanduser().absolute()
        with files.writing(self._folder / "run.csv"):  # fail now, and not after the experiment
            tempfile.TemporaryFile(dir=self._folder).close()
        self._writer: RunWriter | None = None
        self._signal: Array = np.empty((0, 0))
        self._experiment = self._done = 0
        self._first: Sample | None = None
        self._answers = self.create_publisher(Float64MultiArray, base.answer_topic(LOGGER), 10)
        self._runs = self.create_publisher(String, base.RUN, base.LATCHED)
        self.create_subscription(Float64MultiArray, base.SAMPLE, self._on_sample, base.LOOP)
        if settings["remote_synthesis"]:
            self.create_subscription(String, base.DESIGN, self._on_design, base.LATCHED)
        self.get_logger().info("Waiting for the gate to start an experiment.")

    def close(self) -> None:
        """End the run. Only a complete one goes to synthesis by itself."""
        writer, self._writer = self._writer, None
        if writer is None:
            return
        text = writer.close()
        self.get_logger().info(f"Saved {writer.samples} samples in {writer.path}")
        if self._done >= len(self._signal):
            self._runs.publish(String(data=text))
        else:
            self.get_logger().warning("The run is cut short. `ddrep design` can still use it.")

    def _on_sample(self, message: Float64MultiArray) -> None:
        sample = Sample.unpack(message.data)
        if sample.experiment != self._experiment:
            self.close()
            self._experiment = sample.experiment
            if sample.experiment:
                self._begin(sample.dt)
        if self._writer is None:
            return
        recording = sample.phase == EXCITING and self._done < len(self._signal)
        if recording:
            self._first = self._first or sample
            self._done = sample.number - self._first.number + 1
        values = self._signal[min(self._done, len(self._signal) - 1)].tolist()
        row = Row(values, self._done / len(self._signal))
        answer = Answer(sample.number + 1, {self._experiment: row})
        self._answers.publish(Float64MultiArray(data=base.doubles(answer.pack())))
        if recording and self._first:
            # Each jump of time moves the rows on by one, which marks a gap.
            self._record(self._writer, self._done - 1 + sample.epoch - self._first.epoch, sample)

    def _begin(self, dt: float) -> None:
        settings, duration = self._settings, self._settings["excitation.duration"]
        samples = min(max(round(duration / dt), 2), MAX_SAMPLES)
        if settings.passive:
            self._signal = np.broadcast_to(0.0, (samples, len(settings["inputs"])))
        else:
            fade = math.ceil(min(_FADE[0] * samples, max(_FADE[1] / dt, 10)))
            options = {name: settings[f"excitation.{name}"] for name in ("hold", "seed")}
            kind, offset = settings["excitation.signal"], settings["excitation.offset"]
            self._signal = excitation(kind, samples, settings.amplitude, fade=fade, **options)
            self._signal += np.outer(envelope(samples, fade), offset)
        header = RunHeader(settings["inputs"], settings["outputs"])
        self._writer = RunWriter(self._folder / "run.csv", header, dt)
        self._done, self._first = 0, None
        for sentence in self._writer.kept:
            self.get_logger().info(sentence)

    def _record(self, writer: RunWriter, index: int, sample: Sample) -> None:
        try:
            if not math.isnan(sample.y[0]):
                writer.append(index, sample.stamp, sample.u, sample.y)
        except DdrepError as error:
            self.get_logger().error(str(error))
        total = len(self._signal)
        if 5 * self._done // total > 5 * (self._done - 1) // total:
            self.get_logger().info(f"Recorded {self._done / total:.0%} of {total} samples.")

    def _on_design(self, message: String) -> None:
        """Keep the robot's own copy of what another computer designed."""
        try:
            kept = files.store({self._folder / "design.json": message.data})
            self.get_logger().info(" ".join([*kept, f"Design: {self._folder / 'design.json'}"]))
        except DdrepError as error:
            self.get_logger().error(str(error))
