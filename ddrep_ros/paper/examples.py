"""The paper's three closed-loop experiments: where each starts, and what happens in it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from . import plants
from .arx import StateSpace


@dataclass(frozen=True)
class Example:
    """`start` is the plant's state at sample 0, and `goal` the one that a controller steers to.

    `noise` is the standard deviation of each sensor's.
    """

    name: str
    outputs: tuple[str, ...]
    start: tuple[float, ...]
    samples: int
    goal: tuple[float, ...] = (0, 0, 0, 0)
    noise: float = 0.0
    has_observer: bool = False

    @property
    def plant(self) -> StateSpace:
        """In discrete time."""
        return plants.discretise(getattr(plants, self.name)())

    def command(self, k: int) -> float:
        """u0(k), around which the observer works."""
        return 1.0 if self.has_observer and k >= 50 else 0.0

    def disturbance(self, k: int) -> float:
        """d(k), which is added to the input."""
        return 0.5 * math.sin(0.02 * k) if self.has_observer else 0.0


EXAMPLES = {
    example.name: example
    for example in (
        Example("pendulum", ("tip",), (1, 0, 0, 0), 200, noise=1e-3),
        Example("submarine", ("depth", "pitch"), (0, 0, 15, 0), 600, goal=(0, 0, 10, 0)),
        Example("mass_spring_damper", ("mass",), (0, 0.1, 0, 0), 500, has_observer=True),
    )
}
