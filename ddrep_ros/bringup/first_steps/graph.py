"""What can be seen of a running robot without commanding it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...io.alignment import timing


@dataclass(eq=False)
class Topic:
    """`writers` and `readers` are nodes' full names. `latest` has the last value of each field."""

    type: str
    writers: list[str] = field(default_factory=list)
    readers: list[str] = field(default_factory=list)
    wants_latched: bool = False  # a reader that would not hear a volatile writer
    joints: list[str] = field(default_factory=list)  # its reader's parameter, in that order
    interfaces: list[str] = field(default_factory=list)
    latest: dict[str, float] = field(default_factory=dict)
    times: dict[str, list[float]] = field(default_factory=dict)

    def rate(self, name: str) -> float:
        """How often a field was heard, in hertz, or 0."""
        times = np.unique(self.times.get(name, []))
        return 1 / timing.period(times) if len(times) > 2 else 0.0


@dataclass(eq=False)
class Graph:
    topics: dict[str, Topic]
    description: str  # URDF, or nothing
    is_simulated: bool
