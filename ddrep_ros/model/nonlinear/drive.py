"""What lies between a command and its effect: each input's curve, and a gain that varies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arguments import Array

LEAST_GAIN = 0.25  # of T^-1, in any direction. Much less would overdrive the robot there
BEYOND = 1.1  # of the data's range; farther out, what was learned is held constant


@dataclass(frozen=True, eq=False)
class Curves:
    """For each input, rising `commands` and their `effects`, joined by straight lines."""

    commands: Array
    effects: Array

    def effect(self, u: Array) -> Array:
        """For one sample, or for rows of them."""
        return _through(u, self.commands, self.effects)

    def command(self, effect: Array) -> Array:
        return _through(effect, self.effects, self.commands)

    def slope(self, u: Array, step: Array) -> Array:
        """The mean from u - step to u + step."""
        return np.asarray((self.effect(u + step) - self.effect(u - step)) / (2 * step))

    @property
    def slopes(self) -> Array:
        """Of each straight piece."""
        return np.asarray(np.diff(self.effects) / np.diff(self.commands))

    @property
    def flattest(self) -> Array:
        """Each one's least slope where the robot works: over the middle half of the points."""
        slopes = self.slopes
        return np.asarray(slopes[:, slopes.shape[1] // 4 : -slopes.shape[1] // 4].min(axis=1))


def _through(x: Array, xs: Array, ys: Array) -> Array:
    """Past the last points, the outer lines go on."""
    rows = np.arange(len(xs))
    left = np.sum(x[..., None] > xs[:, 1:-1], axis=-1)
    x0, x1, y0, y1 = xs[rows, left], xs[rows, left + 1], ys[rows, left], ys[rows, left + 1]
    return np.asarray(y0 + (x - x0) * (y1 - y0) / (x1 - x0))


@dataclass(frozen=True, eq=False)
class Schedule:
    """w - mean = (I + z[0] slopes[0] + z[1] slopes[1] + ...) (u - mean).

    z is the outputs, from -1 to 1 over the data. So a car's steering counts with its speed, and a
    boat's thrust turns with its heading.
    """

    centre: Array
    span: Array
    mean: Array
    slopes: Array

    def gain(self, y: Array) -> Array:
        """For one sample, or for rows of them."""
        z = np.clip((y - self.centre) / self.span, -BEYOND, BEYOND)
        return np.asarray(np.eye(len(self.mean)) + np.tensordot(z, self.slopes, 1))

    @property
    def lowest_gain(self) -> float:
        """The least real part of the gain's eigenvalues, over corners of the region."""
        corners = np.random.default_rng(0).choice([-BEYOND, BEYOND], (200, len(self.span)))
        return float(np.linalg.eigvals(self.gain(self.centre + corners * self.span)).real.min())

    def at(self, y: Array, v: Array) -> tuple[Array, Array]:
        """The offset and the matrix T of u = offset + T w, whatever the speed v."""
        T = np.linalg.inv(self.gain(y))
        return self.mean - T.dot(self.mean), T

    def linear_input(self, u: Array, y: Array) -> Array:
        """Rows of w."""
        return np.asarray(self.mean + np.einsum("tij,tj->ti", self.gain(y), u - self.mean))
