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
        self._settings, self._y = settings, np.full(len(channels), math.nan)
        self._writer: Writer | None = None
        self._reader = Reader(self, channels, settings.types, receive=self._on_measurement)
        self._search = base.every(self, 0.05, self._connect)

    def _connect(self) -> None:
        self._reader.connect()
        if topic := next(iter(self._reader.unconnected), ""):
            self.get_logger().info(f"Waiting for {topic}.", throttle_duration_sec=15.0)
        else:
            self._search.cancel()
            # Only now, so that whoever finds its topic can count on its answers.
            commands, types = self._settings["baseline"], self._settings.types
            topics = [name.partition(":")[0] for name in commands]
            types = dict.fromkeys(topics, "std_msgs/msg/Float64MultiArray") | types
            self._writer = Writer(self, commands, types)

    def _on_measurement(self, values: Values, stamp: float) -> None:
        """Until its rate is known it answers every message, since a robot may be falling."""
        if not (self._writer and all(math.isfinite(value) for _, value in values)):
            return
        now = stamp or self.get_clock().now().nanoseconds / 1e9
        for index, value in values:
            self._y[index] = value
        is_due = self._sampler.receive(values, stamp, now) or not self._sampler.dt
        if is_due and np.isfinite(self._y).all():
            command = self._offset - self._gains @ self._y
            self._writer.write(command.tolist(), now, self._sampler.dt)
