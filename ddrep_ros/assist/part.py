"""What is in the gripper: what the user tells of it, and what motions have weighed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arguments import TINY, Array
from ..model.nonlinear.elastic import sharp_motion
from ..specifications import MUCH
from .arm import Arm

WEIGHINGS = 3  # of which the median counts, so that one missed pick changes nothing


@dataclass(eq=False)
class Part:
    """The latest weighings: of the mass that nobody told of, and of the mass per told kilogram."""

    untold: Array
    per_kilogram: Array

    @classmethod
    def of(cls, arm: Arm | None, y: Array) -> Part:
        """Links that are far lighter or heavier than their URDF's were fitted in another unit."""
        ratio = 1.0
        if arm:
            body, motion, still = arm.links.body, sharp_motion(y), (y, 0 * y, 0 * y)
            both = arm.links, replace(arm.links, moving=body.stated, weight=body.stated)
            # A drive may hide the weight from its efforts. A servo's errors hardly show the rest.
            shown = arm.motors is not None
            ours, theirs = (e.torques(*motion) - shown * e.torques(*still) for e in both)
            ratio = max(float(np.vdot(ours, theirs) / (np.vdot(theirs, theirs) + TINY)), 0.0)
            ratio = ratio if body.stated.any() else float(shown)  # efforts are then taken as SI
        return cls(np.zeros(WEIGHINGS), np.full(WEIGHINGS, 1.0 if agree(ratio, 1.0) else ratio))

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
