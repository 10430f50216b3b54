"""The gate's two ways with the command topics: write them, or only listen."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from ..errors import DdrepError
from ..live.overheard import Overheard
from ..live.sampler import Tick
from ..live.settings import Settings
from ..live.supervisor import Supervisor
from ..live.wire import Sample
from .topics import Reader, Values, Writer


class Listener:
    """For the passive stages. It has no publisher on any of the robot's topics."""

    def __init__(
        self, node: Node, loop: Supervisor, settings: Settings, send: Callable[[Sample], None]
    ) -> None:
        self._node, self._loop, self._settings, self._send = node, loop, settings, send
        self._tick: Tick | None = None
        self._simulated = simulated = node.get_parameter("use_sim_time").value
        clock = node.get_clock()
        self.now: Callable[[], float] = (
            (lambda: clock.now().nanoseconds / 1e9) if simulated else time.time
        )
        self._open()

    def _open(self) -> None:
        self._overheard = Overheard(len(self._loop.applied))
        self._reader = Reader(
            self._node, self._settings["inputs"], self._settings.types, self._hear
        )
        self._unbroken = True

    def _hear(self, values: Values, _: float) -> None:
        self._overheard.receive(values, time.monotonic())

    def connect(self) -> None:
        self._reader.connect()

    def take(self, tick: Tick, now: float) -> None:
        """y(t + 1) has come, which completes sample t."""
        applied = self._overheard.applied(time.monotonic(), tick.lost + 1)
        self._loop.blocked = "" if applied else f"commands on {', '.join(self._settings['inputs'])}"
        previous, self._tick = self._tick, tick
        if previous and applied:
            for sample in self._loop.begin(
                previous._replace(jump=previous.jump or not self._unbroken)
            ):
                self._send(sample)
            self._send(self._loop.observe(previous, applied, now))
        self._unbroken = applied is not None

    def retry(self) -> None:
        """Nothing here waits for an answer."""

    def rest(self, now: float) -> None:
        """Nothing here commands the robot."""

    def lose(self, reason: str, now: float) -> None:
        """A lost measurement is only a gap in the recording."""

    def close(self) -> None:
        """Nothing here commands the robot."""


class Driver(Listener):
    """Sends u(t) as soon as its parts are there, and at the latest half a sample after y(t)."""

    def _open(self) -> None:
        node, settings = self._node, self._settings
        self._writer = Writer(node, settings["inputs"], settings.types)
        self._reader = Reader(node, settings["baseline"], settings.types, self._on_baseline)
        if shared := {*self._writer.resolved.values()} & {*self._reader.resolved.values()}:
            raise DdrepError(
                f"{shared.pop()} is in both inputs and baseline. Remap the baseline controller "
                "to a topic of its own: only the gate may write the robot's."
            )
        self._deadline: Any = None
        self._sampling = self._timing = False
        self._stamp = self._earliest = 0.0
        self.connect()

    def connect(self) -> None:
        super().connect()
        self._writer.connect()
        if not self._loop.mission.is_active:
            unheard = [
                t for t, p in self._writer.publishers.items() if not p.get_subscription_count()
            ]
            topic = next(iter([*self._writer.unconnected, *unheard]), "")
            self._loop.blocked = topic and f"the robot to subscribe to {topic}"

    def take(self, tick: Tick, now: float) -> None:
        if self._tick is not None:
            self._command(now)
        for sample in self._loop.begin(tick):
            self._send(sample)
        self._tick, self._sampling, self._stamp = tick, True, tick.stamp
        if self._loop.is_ready(now):
            self._command(now)
            return
        sampler = self._loop.sampler
        # A measurement can overtake the /clock message of its own time.
        ahead = self._simulated and now < tick.stamp < now + sampler.timeout
        self._earliest = tick.stamp + sampler.dt / 4 if ahead else -math.inf
        if self._deadline is None:
            self._deadline = self._node.create_timer(sampler.dt / 2, self._on_deadline)
        self._deadline.reset()
        self._timing = True

    def retry(self) -> None:
        if self._tick is not None and self._loop.is_ready(now := self.now()):
            self._command(now)

    def rest(self, now: float) -> None:
        self._write(self._loop.rest(now), now)

    def lose(self, reason: str, now: float) -> None:
        """No usable measurement: fall back, and pass the baseline on as it comes."""
        self._loop.fault(reason)
        self._sampling = False
        self.rest(now)

    def close(self) -> None:
        self._write(self._settings.safe_input, self.now())
        for publisher in self._writer.publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=0.5))

    def _on_baseline(self, values: Values, _: float) -> None:
        now = self.now()
        self._loop.baseline.receive(values, now, time.monotonic(), self._tick is not None)
        if self._sampling:
            self.retry()
        else:
            self.rest(now)

    def _on_deadline(self) -> None:
        if (now := self.now()) > self._earliest:
            self._command(now)

    def _command(self, now: float) -> None:
        tick, self._tick = self._tick, None
        if tick is not None:
            self._write(self._loop.command(now), now)
            self._send(self._loop.finish(tick))
        if self._timing:
            self._timing = False
            self._deadline.cancel()

    def _write(self, command: list[float], now: float) -> None:
        # A robot whose clock is ahead would drop a command with our time on it as too old.
        self._writer.write(command, max(now, self._stamp))
