"""Elastic joints. Each gear is a spring with a compliance c, and a damper beside it.

    load = M(q) q'' + h(q, q'),       motor = q + c load / (1 + b s)

q is where the links are. The load is what the gears carry, so the motors' efforts show it.
Times are in samples.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dtbtrs
from scipy.signal import lfilter

from ...arguments import Array
from .rigid import Links


@dataclass(frozen=True, eq=False)
class Gears:
    """`compliance` is c, and 0 for a joint that is taken as rigid. `damping` is b."""

    compliance: Array
    damping: Array
    encoders_on_links: bool = False

    def twist(self, load: Array) -> Array:
        """By how much the motors lead the links under rows of this load."""
        kept = self.damping / (1 + self.damping)
        pairs = zip(kept, (load - load[0]).T, strict=True)
        lagged = np.column_stack([lfilter([1 - k], [1, -k], column) for k, column in pairs])
        return np.asarray(self.compliance * (load[0] + lagged))

    def first_mode(self, inertia: Array) -> float:
        """In radians per sample, with the motors held."""
        return float(np.linalg.eigvals(inertia * self.compliance).real.max() ** -0.5)

    def warped(self, inertia: Array, back: bool = False) -> Gears:
        """Those that the trapezoid rule makes ring at these gears' first mode, or the other way."""
        half = self.first_mode(inertia) / 2
        ratio = half / (np.arctan(half) if back else np.tan(min(half, 1.5)))
        return replace(self, compliance=self.compliance * ratio**2)


class Ringing:
    """The links behind their gears, by the trapezoid rule: (1 + b s + M c s^2) x = forcing.

    If the forcing is the load of a rigid arm that moves as the motors do, c x is the twist.
    Over a whole motion that is one banded triangular system.
    """

    def __init__(self, gears: Gears, inertias: Array) -> None:
        rows, n, _ = inertias.shape
        spring, drag, one = inertias * gears.compliance, np.diag(gears.damping) / 2, np.eye(n)
        self._inverse = np.linalg.inv(one / 4 + drag + spring)
        self._band = np.zeros((3 * n, rows * n), order="F")
        for lag, block in ((1, one / 2 - 2 * spring), (2, one / 4 - drag + spring)):
            solved = self._inverse[lag - 1 : -1] @ block[lag - 1 : -1]
            for i, j in np.ndindex(n, n):
                self._band[lag * n + i - j, j : (rows - lag) * n : n] = solved[:, i, j]

    def response(self, forcing: Array) -> Array:
        """x for `(rows, joints, cases)` of forcing, from rest under its first row."""
        change = np.concatenate([0 * forcing[:1], forcing - forcing[0]])
        mean = self._inverse[:-1] @ (change[:-2] + 2 * change[1:-1] + change[2:]) / 4
        right = np.concatenate([0 * mean[:1], mean]).reshape(-1, forcing.shape[2])
        solution = dtbtrs(self._band, right, uplo="L", diag="U")[0]
        return np.asarray(forcing[0] + solution.reshape(forcing.shape))


def sharp_motion(y: Array) -> tuple[Array, Array, Array]:
    """Position, speed and acceleration by the shortest differences, which keep a mode's size."""
    a = np.pad(np.diff(y, 2, axis=0), ((1, 1), *[(0, 0)] * (y.ndim - 1)), "edge")
    return y, np.gradient(y, axis=0), a


def spring_load(links: Links, gears: Gears, y: Array) -> Array:
    """x, for encoders that go through these rows. The load is x + b x', and the twist c x."""
    rigid = links.torques(*sharp_motion(y))
    if gears.encoders_on_links or not gears.compliance.any():
        return rigid
    inertias = links.inertias(y)
    return Ringing(gears.warped(inertias[0]), inertias).response(rigid[..., None])[..., 0]
