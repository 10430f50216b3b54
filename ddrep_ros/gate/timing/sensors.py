"""What the gate knows of the robot, and what it refuses to believe."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...arguments import MAX_MAGNITUDE, Array
from ...runs import turns
from ..config.settings import Settings
from ..events import Values
from .latency import Latency
from .sampler import Sampler, Tick
from .watchdog import Watchdog

_SAMPLES, _GAP, _IMPOSTOR = "samples", "gap", "impostor"  # on the watchdog, beside each channel
_BRIDGED = 1.0  # seconds without a sample, unless a timeout is given. DDS pauses under load
_DISTRUST = 2.0  # seconds after a false reading
_RECENT = 1.0  # seconds of measurements that are kept


class Sensors:
    """`y` is the latest sample, with the joints' angles unwrapped.

    A driver that is not yet up, or a leftover joint_state_publisher, publishes exact zeros. So a
    channel is `unproven` until its message holds something else, and a position that leaps to
    exactly zero is a false reading.
    """

    def __init__(self, settings: Settings, watchdog: Watchdog) -> None:
        self._names, self._joints, self._watchdog = settings["outputs"], settings.joints, watchdog
        self.sampler = Sampler(self._names, settings["sample_time"], settings["timeout"])
        self.latency, self._is_passive = Latency(), settings.passive
        self._bridged = 0.0 if settings["timeout"] else _BRIDGED
        self._bounds = [bound.tolist() for bound in self._joints.bounds]
        self.y, self._turned = np.zeros((2, len(self._names)))
        self._reading: list[float] = self.y.tolist()
        self.unproven = set(range(len(self._names)))
        self.outside = self.garbled = self._impostor = ""
        self._steps = [(0.0, 0.0)] * len(self._names)  # each channel's last value, and its change
        self._recent: deque[Array] = deque()

    def receive(self, messages: list[tuple[Values, float]]) -> list[Tick]:
        """The samples that these complete, each after those that were lost before it."""
        sampler, watchdog, ticks = self.sampler, self._watchdog, list[Tick]()
        for values, stamp in messages:
            if not self._is_credible(values, stamp):
                continue
            tick = sampler.receive(values, stamp, watchdog.now)
            for i, patience in sampler.accepted:
                watchdog.feed(self._names[i], patience)
            if tick:
                self.garbled, age = "", watchdog.now - tick.stamp if watchdog.has_clock else 0.0
                watchdog.feed(_SAMPLES, sampler.timeout)
                watchdog.feed(_GAP, self._bridged)
                if not ticks:
                    watchdog.sampled(sampler.dt)
                self.latency.record(age, tick.lost, watchdog.wall, sampler.dt, sampler.timeout)
                for k in range(tick.lost, 0, -1):
                    lost = [math.nan] * len(tick.y)
                    ticks.append(Tick(lost, tick.stamp - k * sampler.dt, 0, False, False))
                ticks.append(tick)
        return ticks

    def realign(self) -> None:
        """A sender's clock that has stepped ends the samples. Take it as it now is."""
        if self._watchdog.is_silent(_SAMPLES):
            self.sampler.realign()

    def take(self, tick: Tick) -> None:
        if tick.is_lost:
            return
        if tick.jump:
            self._turned = 0 * self._turned
        elif math.dist(tick.y, self._reading) > math.pi and self._recent:
            wrapped = turns(np.array(tick.y), np.array(self._reading)) * self._joints.is_angle
            self._joints.wraps |= wrapped != 0
            self._turned = self._turned + wrapped
        self.y, self._reading, self.outside = tick.y - self._turned, tick.y, ""
        self._recent.append(self.y)
        if len(self._recent) > max(_RECENT / self.sampler.dt, 4):
            self._recent.popleft()
        for name, value, low, high in zip(self._names, tick.y, *self._bounds, strict=True):
            if not (low <= value <= high or self.outside):
                self.outside = f"{name} is {value:.4g}, outside its bounds [{low:g}, {high:g}]"

    def drift(self, seconds: float) -> Array:
        """How far each output has moved in these last seconds, noise aside. Unknown is infinite."""
        quarter = max(int(seconds / self.sampler.dt / 4), 1)
        if len(self._recent) < 4 * quarter:
            return np.full(len(self.y), np.inf)
        rows = np.array([self._recent[-k] for k in range(1, 4 * quarter + 1)])
        return np.asarray(np.ptp(rows.reshape(4, quarter, -1).mean(axis=1), axis=0))

    def blindness(self) -> str:
        """Why there are no samples to go by, or nothing."""
        for name in self._names:
            if self._watchdog.is_silent(name):
                return f"{name} is stale"
        if self._watchdog.is_silent(_SAMPLES):
            return "The outputs' stamps are out of step, so samples are stale"
        return self.garbled

    def fault(self, may_bridge: bool) -> str:
        if not self._watchdog.is_silent(_IMPOSTOR):
            return self._impostor
        is_short = may_bridge and not self._watchdog.is_silent(_GAP)
        return self.garbled if is_short else self.blindness()

    def obstacle(self, hint: str) -> str:
        """What about the measurements stands in the way of a start, or nothing."""
        if not self._watchdog.is_silent(_IMPOSTOR):
            return f"true measurements: {self._impostor}"
        for name in self._names:
            if self._watchdog.is_silent(name):
                return f"measurements of {name}{hint}"
        if not self.sampler.dt:
            return "enough measurements to know their rate"
        if self._is_passive:
            return ""
        if blindness := self.blindness():
            return f"samples: {blindness}"
        return self.outside and f"the outputs to return: {self.outside}"

    def _is_credible(self, values: Values, stamp: float) -> bool:
        for i, value in values:
            if not -MAX_MAGNITUDE < value < MAX_MAGNITUDE:
                self.garbled = f"{self._names[i]} is {value}: not finite"
                return False
            if value == 0 and self._leaps_to_zero(i) and not self.sampler.is_reset(i, stamp):
                self._impostor = (
                    f"{self._names[i]} leaps to exactly 0. End the other publisher of its topic"
                )
                self._watchdog.feed(_IMPOSTOR, _DISTRUST)
                return False
        for i, value in values:
            self._steps[i] = value, 0.0 if i in self.unproven else value - self._steps[i][0]
        if self.unproven and any(value for _, value in values):
            self.unproven -= {i for i, _ in values}
        return True

    def _leaps_to_zero(self, i: int) -> bool:
        last, change = self._steps[i]
        return bool(abs(last) > self._joints.leap[i] + 3 * abs(change) < math.inf)
