"""The gate's two ways with the command topics: write them, or only listen."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node

from ...arguments import Array
from ...errors import DdrepError
from ...live.phases import Fault
from ...live.supervisor import Supervisor
from ...live.timing.overheard import Overheard
from ...live.timing.sampler import Tick
from ..topics import Reader, Values
from ..writer import Writer

_PARTING, _PARTING_STEP = 2.0, 0.02  # seconds that the last ramp may take, and between its steps


class Listener:
    """For the passive stages. It has no publisher on any of the robot's topics."""

    def __init__(self, node: Node, loop: Supervisor, now: Callable[[], float]) -> None:
        self._node, self._loop, self._settings, self.now = node, loop, loop.settings, now
        self._tick: Tick | None = None
        self._open()

    @property
    def is_waiting(self) -> bool:
        """Whether a measurement is waiting for its command."""
        return False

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
            previous = previous._replace(jump=previous.jump or not self._unbroken)
            self._loop.begin(previous)
            self._loop.observe(previous, applied, now)
        self._unbroken = applied is not None

    def retry(self) -> None:
        """Nothing here waits for an answer."""

    def lose(self, reason: str, now: float) -> None:
        """A lost measurement is only a gap in the recording."""

    def close(self) -> None:
        """Nothing here commands the robot."""


class Driver(Listener):
    """Sends u(t) as soon as its parts are there, and at the latest half a sample after y(t).

    An old y(t) waits out that time. If a newer one comes meanwhile, the last command stands for it.
    If none does, it is the best there is, and is answered.
    """

    @property
    def is_waiting(self) -> bool:
        return self._tick is not None

    def _open(self) -> None:
        node, settings = self._node, self._settings
        limits = settings.limits.inputs(len(settings["inputs"]))
        self._writer = Writer(node, settings["inputs"], settings.types, settings.fixed, limits)
        self._reader = Reader(node, settings["baseline"], settings.types, self._on_baseline)
        if shared := {*self._writer.resolved.values()} & {*self._reader.resolved.values()}:
            raise DdrepError(
                f"{shared.pop()} is in both inputs and baseline. Remap the baseline controller "
                "to a topic of its own: only the gate may write the robot's."
            )
        self._deadline: Any = None
        self._sampling = self._has_written = self._is_old = False
        self._stamp = self._earliest = 0.0
        self.connect()

    def connect(self) -> None:
        super().connect()
        self._writer.connect()
        if not self._loop.mission.in_charge:
            unheard = [
                t for t, p in self._writer.publishers.items() if not p.get_subscription_count()
            ]
            topic = next(iter([*self._writer.unconnected, *unheard]), "")
            self._loop.blocked = topic and f"the robot to subscribe to {topic}"

    def take(self, tick: Tick, now: float) -> None:
        loop = self._loop
        self._command(now, hold=self._is_old)
        loop.baseline.begin(time.monotonic())
        loop.begin(tick)
        self._tick, self._sampling, self._stamp = tick, True, tick.stamp
        self._is_old = loop.backlog.is_old(tick.stamp, now, time.monotonic(), loop.sampler.dt)
        if tick.jump or (not self._is_old and loop.is_ready(now)):
            self._command(now, hold=tick.jump)
            return
        # A measurement can overtake the /clock message of its own time.
        simulated = self._settings.given.get("use_sim_time")
        ahead = simulated and now < tick.stamp < now + loop.sampler.timeout
        self._earliest = tick.stamp + loop.sampler.dt / 4 if ahead else -math.inf
        if self._deadline is None:
            self._deadline = self._node.create_timer(loop.sampler.dt / 2, self._on_deadline)
        self._deadline.reset()

    def retry(self) -> None:
        if self.is_waiting and not self._is_old and self._loop.is_ready(now := self.now()):
            self._command(now)

    def lose(self, reason: str, now: float) -> None:
        """No usable measurement: fall back, and pass the baseline on as it comes."""
        self._loop.handle(Fault(reason))
        self._sampling = False
        self._write(self._loop.rest(now), now)

    def close(self) -> None:
        """Ramp to the last command: at input_rate, or faster if that would take too long."""
        if not self._has_written:
            return
        loop = self._loop
        loop.handle(Fault("Shutting down."))
        start, last = loop.applied, loop.resting.blind(loop.applied, math.inf)
        seconds = min(np.max(np.abs(last - start) / loop.resting.rates), _PARTING)
        for share in np.linspace(0, 1, math.ceil(seconds / _PARTING_STEP) + 1)[1:-1]:
            time.sleep(_PARTING_STEP)
            self._write(start + share * (last - start), self.now())
        time.sleep(min(seconds, _PARTING_STEP))
        self._write(last, self.now())
        for publisher in self._writer.publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=0.5))

    def _on_baseline(self, values: Values, _: float) -> None:
        now = self.now()
        self._loop.baseline.receive(values, now, time.monotonic(), self._tick is not None)
        if self._sampling:
            self.retry()
        elif self._has_written:
            self._write(self._loop.rest(now), now)
        else:
            self._loop.baseline.take()  # or it would pass for the answer to the first tick

    def _on_deadline(self) -> None:
        if (now := self.now()) > self._earliest:
            self._command(now)

    def _command(self, now: float, *, hold: bool = False) -> None:
        tick, self._tick = self._tick, None
        if tick is not None:
            self._write(self._loop.command(now, hold), now)
            self._loop.finish(tick, now)
        if self._deadline is not None:
            self._deadline.cancel()

    def _write(self, command: Array | None, now: float) -> None:
        if command is not None:
            self._has_written = True
            # A robot whose clock is ahead would drop a command with our time on it as too old.
            self._writer.write(command.tolist(), max(now, self._stamp), self._loop.sampler.dt)
