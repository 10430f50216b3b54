"""The one watchdog. Each source that may fall silent is a deadline on its clock."""

from __future__ import annotations

import math

PERIOD = 0.05  # seconds: while the gate runs, it has an event at least this often
_UNCLOCKED = 0.5  # seconds of samples that came while the robot's clock stood still


class Watchdog:
    """Its clock runs only while both the gate and the robot's time do.

    So neither a stall of this process nor a paused simulation counts as anyone's silence. A clock
    that stands still while samples come is not the robot's, and is left out.
    """

    def __init__(self) -> None:
        self.time = self.now = 0.0  # its own, and the robot's
        self.wall = math.inf  # the computer's
        self._running = self._unclocked = 0.0
        self._deadlines: dict[str, float] = {}

    @property
    def has_clock(self) -> bool:
        return bool(self.now) and self._unclocked < _UNCLOCKED

    def advance(self, now: float, wall: float) -> None:
        self._running += min(max(wall - self.wall, 0.0), PERIOD)
        if now != self.now:
            self.time += min(abs(now - self.now), self._running)
            self._running = self._unclocked = 0.0
        elif not self.has_clock:
            self.time, self._running = self.time + self._running, 0.0
        self.now, self.wall = now, wall

    def sampled(self, dt: float) -> None:
        """Samples came. A backlog counts as one, since the clock has already passed it."""
        self._unclocked += dt

    def feed(self, source: str, seconds: float) -> None:
        """It was heard, and is due again within these seconds. One stall never uses them up."""
        self._deadlines[source] = self.time + max(seconds, 2 * PERIOD)

    def is_silent(self, source: str) -> bool:
        """So is one that was never heard."""
        return self._deadlines.get(source, -math.inf) < self.time
