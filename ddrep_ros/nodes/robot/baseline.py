"""A static feedback as the baseline, for simulated robots that bring no controller of their own."""

from __future__ import annotations

import math

import numpy as np
from rclpy.node import Node

from ...gate.events import Values
from ...gate.timing.sampler import Sampler
from .. import base
from ..topics import Reader
from ..writer import Writer


class Baseline(Node):
    def __init__(self) -> None:
        super().__init__("baseline", **base.CLOCKLESS)
        settings = base.settings_of(self, "baseline")
        channels, commands = settings["feedback.channels"], settings["baseline"]
        self._gains = np.reshape(settings["feedback.gains"], (len(commands), len(channels)))
        self._offset = np.array(settings["feedback.offset"])
        self._sampler = Sampler(channels, settings["sample_time"], None)
        topics = [name.partition(":")[0] for name in commands]
        types = dict.fromkeys(topics, "std_msgs/msg/Float64MultiArray") | settings.types
        self._writer = Writer(self, commands, types)
        self._reader = Reader(self, channels, settings.types, receive=self._on_measurement)
        self._search = base.every(self, 0.05, self._connect)

    def _connect(self) -> None:
        self._reader.connect()
        if topic := next(iter(self._reader.unconnected), ""):
            self.get_logger().info(f"Waiting for {topic}.", throttle_duration_sec=15.0)
        else:
            self._search.cancel()

    def _on_measurement(self, values: Values, stamp: float) -> None:
        now = stamp or self.get_clock().now().nanoseconds / 1e9
        finite = all(math.isfinite(value) for _, value in values)
        if finite and (tick := self._sampler.receive(values, stamp, now)):
            self._writer.write(
                (self._offset - self._gains @ tick.y).tolist(), now, self._sampler.dt
            )
