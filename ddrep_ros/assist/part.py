"""What is in the gripper: what the user tells of it, and what motions have weighed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arguments import TINY, Array
from ..model.nonlinear.elastic import sharp_motion
from ..model.nonlinear.rigid import Links
from ..specifications import MUCH

WEIGHINGS = 3  # of which the median counts, so that one missed pick changes nothing


@dataclass(eq=False)
class Part:
    """The latest weighings: of the mass that nobody told of, and of the mass per told kilogram."""

    untold: Array
    per_kilogram: Array

    @classmethod
    def of(cls, links: Links | None, y: Array) -> Part:
        """Links that are far lighter or heavier than their URDF's were fitted in another unit."""
        ratio = 1.0
        if links:
            stated = Links(links.body, links.dt, links.body.stated, links.body.stated, links.scale)
            motion, still = sharp_motion(y), (y, 0 * y, 0 * y)  # a drive may hide the weight
            ours, theirs = (e.torques(*motion) - e.torques(*still) for e in (links, stated))
            ratio = float(np.vdot(ours, theirs) / (np.vdot(theirs, theirs) + TINY)) or 1.0
        unit = 1.0 if agree(ratio, 1.0) else ratio
        return cls(np.zeros(WEIGHINGS), np.full(WEIGHINGS, unit))

    def mass(self, payload: float) -> float:
        return float(np.median(self.untold) + payload * np.median(self.per_kilogram))

    def record(self, payload: float, weighed: float) -> None:
        if payload:
            share = (weighed - np.median(self.untold)) / payload
            self.per_kilogram = np.r_[self.per_kilogram[1:], share]
        else:
            self.untold = np.r_[self.untold[1:], weighed]


def surplus_in(errors: Array, effect: Array) -> float:
    """The mass that explains most of these errors, or else 0. A unit of mass has this `effect`.

    Both count in what is usual, so a mass with an effect of less than 1 is lost in that.
    """
    mass = np.vdot(errors, effect) / (np.vdot(effect, effect) + TINY)
    explained = np.mean((mass * effect) ** 2)
    return float(mass) if explained > max(MUCH * np.mean(errors**2), 1.0) else 0.0


def agree(first: float, second: float) -> bool:
    """Within a factor of two."""
    return bool(first * second > 0 and MUCH < first / second < 1 / MUCH)
