"""Where an arm's mechanics were learned. Polynomials say nothing of gravity far from their data."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arguments import Array
from ...model.nonlinear.mechanics import Features

_TRUSTED = 1.4  # times the data's range. The observer makes up for what is missed that far out


@dataclass(frozen=True, eq=False)
class Region:
    low: Array
    high: Array
    names: list[str]

    @classmethod
    def around(cls, features: Features, names: list[str]) -> Region:
        reach = _TRUSTED * features.span
        return cls(features.centre - reach, features.centre + reach, names)

    def including(self, y: Array) -> Region:
        """An arm that is taken over outside may stay where it is."""
        return replace(self, low=np.minimum(self.low, y), high=np.maximum(self.high, y))

    def holds(self, rows: Array) -> bool:
        return not ((rows < self.low) | (rows > self.high)).any()

    def objection(self, rows: Array) -> str:
        row, i = np.argwhere((rows < self.low) | (rows > self.high))[0]
        return (
            f"{self.names[i]} is not taken to {rows[row, i]:.3g}: the arm's mechanics were learned "
            f"for {self.low[i]:.3g} to {self.high[i]:.3g} only. Run the experiment with more "
            "reach, or give a URDF."
        )
