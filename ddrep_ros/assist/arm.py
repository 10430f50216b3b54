"""An arm whose URDF is known: what its gears carry, and where that leaves its links.

A part at the tool has a `mass`, in the unit of the links' own parameters.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arguments import TINY, Array
from ..model.nonlinear.body import Body
from ..model.nonlinear.elastic import Gears, sharp_motion, spring_load
from ..model.nonlinear.elastic_fit import fit_elastic
from ..model.nonlinear.mechanics import Features
from ..model.nonlinear.regressors import motor_terms, sliding, smooth
from ..model.nonlinear.rigid import Links

LOADS = 4
_SHAPING = 0.3  # periods of the first mode: the width of the Gaussian G
_WEIGHING = 5.0  # samples of smoothing, below which the gears' ringing has no weight


@dataclass(frozen=True, eq=False)
class Arm:
    """`home` is where the experiment began.

    If that had efforts, `motors` weighs each joint's `motor_terms`, and `noise` is the RMS of what
    is then left of its effort.
    """

    links: Links
    gears: Gears
    home: Array
    motors: Array | None = None
    noise: Array | None = None

    @classmethod
    def rigid(cls, links: Links, home: Array) -> Arm:
        return cls(links, Gears(0 * home, 0 * home), home)

    @classmethod
    def of(cls, body: Body, dt: float, features: Features, y: Array, efforts: Array) -> Arm:
        links, gears = fit_elastic(body, dt, features, y, efforts)
        terms, rest = _by_motors(links, features, y, efforts)
        pairs = zip(terms.swapaxes(0, 1), rest.T, strict=True)
        motors = np.array([np.linalg.lstsq(*each, rcond=None)[0] for each in pairs])
        return cls(links, gears, y[0], motors, (rest - np.sum(terms * motors, axis=2)).std(axis=0))

    @property
    def is_elastic(self) -> bool:
        return bool(self.gears.compliance.any())

    @property
    def stiffness(self) -> Array:
        """In the efforts' unit per radian, and infinite for a joint that is taken as rigid."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.abs(self.links.scale) / self.gears.compliance)

    @property
    def first_mode(self) -> float:
        """In hertz, at home and with no part."""
        omega = self.gears.first_mode(self.links.inertias(self.home[None])[0])
        return omega / (2 * np.pi * self.links.dt)

    def loads(self, y: Array, mass: float) -> Array:
        """`(rows, joints, LOADS)`: the gears' load, its derivatives, and the bare arm's weight."""
        load = spring_load(self.links.carrying(mass), self.gears, y)
        return np.stack([*sharp_motion(load), self.links.torques(y, 0 * y, 0 * y)], axis=2)

    def aim(self, reference: Array, mass: float, is_absolute: bool) -> Array:
        """How far the encoders have to be from a reference, so that the links follow it.

        No gear can give the links a step of acceleration. So their path is smoothed by 2 G - G^2,
        which leaves any cubic as it is.
        """
        if not self.is_elastic:
            return 0 * reference
        links, poses = self.links.carrying(mass), reference[[0, len(reference) // 2, -1]]
        width = _SHAPING * 2 * np.pi / min(map(self.gears.first_mode, links.inertias(poses)))
        once = smooth(reference, width)
        path = 2 * once - smooth(once, width)
        if self.gears.encoders_on_links:
            return np.asarray(path - reference)
        load = links.torques(*sharp_motion(path)) - self._borne(links, path, is_absolute)
        return np.asarray(path + self.gears.twist(load) - reference)

    def link_path(self, y: Array, mass: float, is_absolute: bool) -> Array:
        """Where the links were, as `aim` counts it, while the encoders went through these rows."""
        if self.gears.encoders_on_links:
            return y
        links = self.links.carrying(mass)
        load = spring_load(links, self.gears, y) - self._borne(links, y, is_absolute)
        return np.asarray(y - self.gears.compliance * load)

    def unexplained(
        self, features: Features, y: Array, efforts: Array, mass: float
    ) -> tuple[Array, Array]:
        """What is left of the efforts, and what a unit more of mass would add, over the `noise`."""
        (terms, rest), (_, heavier) = (
            _by_motors(self.links.carrying(each), features, y, efforts) for each in (mass, mass + 1)
        )
        noise = np.asarray(self.noise) + TINY
        return (rest - np.sum(terms * self.motors, axis=2)) / noise, (rest - heavier) / noise

    def _borne(self, links: Links, path: Array, is_absolute: bool) -> Array:
        """The load whose twist is left as it is: the weight there, or the weight at home."""
        poses = self.home[None] if is_absolute else path
        return links.torques(poses, 0 * poses, 0 * poses)


def _by_motors(links: Links, features: Features, y: Array, efforts: Array) -> tuple[Array, Array]:
    """The motors' own terms, and the efforts less the links', where the joints slide."""
    slides, rest = sliding(features, y), efforts - links.efforts(*sharp_motion(y))
    terms = motor_terms(features, y, y, efforts) * slides[..., None]
    return smooth(terms, _WEIGHING), smooth(rest * slides, _WEIGHING)
