"""From messages at their own rates to one measurement per sample."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...io.alignment import timing

_WARM_UP = 30  # messages per channel from which its rate is estimated...
_JITTERY_WARM_UP = (120, 1.0)  # ...or this many and these seconds, if they come irregularly...
_SLOW_WARM_UP = (6, 3.0)  # ...or this many, once these seconds have passed
_CALM = 8.0  # seconds to wait for a stretch without stalls, which are common while nodes start
_TIMEOUT = (5, 0.2)  # by default: this many samples, and at least these seconds
_MOST_LOST = 100
_ROUND = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


class Tick(NamedTuple):
    """`lost` samples are missing before this one. After a `jump`, the past is void."""

    y: list[float]
    stamp: float
    lost: int
    jump: bool
    is_answered: bool = True

    @property
    def is_lost(self) -> bool:
        return math.isnan(self.y[0])


@dataclass
class _Channel:
    name: str
    heard: float = -math.inf  # the receiver's clock
    time: float = -math.inf  # the sender's if `stamped`, and else the receiver's
    offset: float = 0.0  # from `time` to the receiver's clock
    since: float = math.inf  # when it was first heard
    period: float = 0.0
    stamped: bool = False
    first: list[tuple[float, float]] = field(default_factory=list)

    def settle(self) -> bool:
        """Estimate the rate, if enough has been heard and time has advanced."""
        if len(self.first) < _SLOW_WARM_UP[0]:
            return False
        stamps, heard = np.array(self.first).T
        self.stamped = bool(np.mean(np.diff(stamps) > 0) > 0.4)
        times = np.unique(stamps if self.stamped else heard)
        if len(times) < 5:
            return False
        steps, waited = np.diff(times) / np.mean(np.diff(times)), heard[-1] - self.since
        needed, span = (_WARM_UP, 0.0) if steps.std() < 0.1 else _JITTERY_WARM_UP
        stalled = steps.max() > 3.5 or np.mean(steps < 0.2) > 0.03
        is_short = len(heard) < needed or times[-1] - times[0] < span
        if (is_short and waited <= _SLOW_WARM_UP[1]) or (stalled and waited < _CALM):
            return False
        self.period = _rounded(timing.period(times[len(times) // 8 :]))  # past a backlog's tail
        self.offset = float(np.median(heard - stamps)) if self.stamped else 0.0
        return True


class Sampler:
    """The slowest channel sets the pace, or every k-th of its messages if `sample_time` says so.

    Channels of the same rate are waited for, faster ones give their latest value, and slower ones
    are held. `dt` is 0 until every channel's rate is known. `accepted` has the channels to which
    the last message was news, each with the seconds after which it is stale. A message whose stamp
    is between the two of `skippable` would change nothing, and need not be decoded.
    """

    def __init__(self, names: list[str], sample_time: float | None, timeout: float | None) -> None:
        self.dt, self.jitter, self.drops, self.ticks = 0.0, 0.0, 0, 0
        self.timeout = timeout or _TIMEOUT[1]
        self._channels = [_Channel(name) for name in names]
        self._values = [math.nan] * len(names)
        self._sample_time, self._given_timeout = sample_time, timeout
        self._lead, self._peers = self._channels[0], self._channels[:0]
        self._expected: float | None = None
        self._due = self._jump = self._thinned = False
        self.accepted: list[tuple[int, float]] = []
        self.skippable = 0.0, 0.0

    def receive(self, values: list[tuple[int, float]], stamp: float, now: float) -> Tick | None:
        """Take the finite values of one message, by channel. Gives a tick once one is complete."""
        self.accepted = []
        for index, value in values:
            channel = self._channels[index]
            if not self.dt and channel.first[-1:] != [(stamp, now)]:  # a paused simulator repeats
                channel.since = min(channel.since, now)
                channel.first.append((stamp, now))
                count, span = _JITTERY_WARM_UP
                while len(channel.first) > count and now - channel.first[0][1] > 1.2 * span:
                    del channel.first[0]
            time = (stamp or now - channel.offset) if channel.stamped else now
            if channel.stamped and channel.time - self.timeout < time <= channel.time:
                continue  # a repeat, or overtaken by a later message
            if self.dt and channel is self._lead:
                self._begin(time)
            channel.time, channel.heard, self._values[index] = time, now, value
            self.accepted.append((index, max(self.timeout, 3 * channel.period)))
        if not self.dt:
            self._settle()
        if not self._due:
            return None
        lead = self._lead
        oldest = lead.time + lead.offset - 0.75 * lead.period
        for peer in self._peers:
            if not oldest < peer.time + peer.offset < oldest + self.timeout + lead.period:
                return None
        tick = self._tick(lead.time)
        is_whole = self._thinned and lead.stamped and len(values) == len(self._channels)
        self.skippable = lead.time, (self._expected or 0.0) - lead.period / 2 if is_whole else 0.0
        return tick

    def is_reset(self, index: int, stamp: float) -> bool:
        """Whether a channel's time has jumped back, as when a simulation starts anew."""
        channel = self._channels[index]
        return channel.stamped and 0 < stamp <= channel.time - self.timeout

    def realign(self) -> None:
        """After a silence, take each sender's clock as it now is."""
        for channel in self._channels if self.dt else ():
            channel.offset = channel.heard - channel.time

    def _settle(self) -> None:
        channels = self._channels
        # The least heard goes first: until it settles, the others need no new estimate.
        if all(c.settle() for c in sorted(channels, key=lambda c: (len(c.first), c.heard))):
            fastest = min(c.period for c in channels)
            limit = max(1.25 * (self._sample_time or math.inf), fastest)
            lead = self._lead = max(
                (c for c in channels if c.period <= limit), key=lambda c: c.period
            )
            self._peers = [
                c for c in channels if c is not lead and 0.8 < c.period / lead.period < 1.25
            ]
            factor = max(round((self._sample_time or 0) / lead.period), 1)
            self.dt, self._thinned = float(f"{factor * lead.period:.7g}"), factor > 1
            self.timeout = self._given_timeout or max(_TIMEOUT[0] * self.dt, _TIMEOUT[1])
            for channel in channels:
                channel.time = channel.first[-1][0 if channel.stamped else 1]

    def _begin(self, time: float) -> None:
        """Decide whether the lead's message at `time` starts a sample."""
        if time < self._lead.time:
            self._expected, self._jump = None, True
        early = self._lead.period / 2
        if self._expected is None:
            # A thinned grid starts on a multiple of dt, which puts all its users in step.
            self._expected = (
                math.ceil((time - early) / self.dt) * self.dt if self._thinned else time
            )
        self._due = not self._thinned or time >= self._expected - early

    def _tick(self, time: float) -> Tick:
        late = 0.0 if self._expected is None else time - self._expected
        lost = max(math.floor(late / self.dt + 0.4), 0)
        late -= lost * self.dt
        # The grid follows drift, but not jitter, nor a later message that stands in for a lost one.
        stand_in = self._thinned and abs(late) > self._lead.period / 2
        self._expected = time + self.dt - (late if stand_in else 0.8 * max(late, -self.dt))
        self.jitter = math.sqrt(0.98 * self.jitter**2 + 0.02 * late**2)
        self.drops, self.ticks = self.drops + lost, self.ticks + 1
        jump = self._jump or lost > _MOST_LOST
        self._due = self._jump = False
        return Tick(self._values.copy(), time, 0 if jump else lost, jump)


def _rounded(period: float) -> float:
    """A round rate or period, if the estimate is within 2% of one."""
    decade = 10.0 ** math.floor(math.log10(period))
    rounds = [decade * r for r in _ROUND] + [10 * decade / r for r in _ROUND]
    best = min(rounds, key=lambda r: abs(r - period))
    return best if abs(best / period - 1) < 0.02 else period
