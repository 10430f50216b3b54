"""What lies between a command and its effect: each input's curve, a gain that varies, and drag."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arguments import Array
from ...paper.arx import Arx
from ...runs import Trajectory
from ..model import Model

LEAST_GAIN = 0.25  # of T^-1, in any direction. Much less would overdrive the robot there
BEYOND = 1.1  # of the data's range; farther out, what was learned is held constant
_NEAR = 0.03  # of the commands' range in the data
_CRAWL = 0.1  # of the top speed: where dry friction has set in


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
    def flattest(self) -> Array:
        """Each one's least `slope_near` a point where the robot works: their middle half."""
        return np.asarray(self.slope_near(self.middle).min(axis=0))

    @property
    def middle(self) -> Array:
        """Rows of commands."""
        quarter = self.commands.shape[1] // 4
        return self.commands[:, quarter:-quarter].T

    def slope_near(self, u: Array) -> Array:
        """Over the little by which feedback moves a command at rest."""
        inner = self.commands[:, 1:-1] if self.commands.shape[1] > 3 else self.commands
        return self.slope(u, _NEAR * np.ptp(inner, axis=1))


def _through(x: Array, xs: Array, ys: Array) -> Array:
    """Past the last points, the outer lines go on."""
    rows = np.arange(len(xs))
    left = np.sum(x[..., None] > xs[:, 1:-1], axis=-1)
    x0, x1, y0, y1 = xs[rows, left], xs[rows, left + 1], ys[rows, left], ys[rows, left + 1]
    return np.asarray(y0 + (x - x0) * (y1 - y0) / (x1 - x0))


@dataclass(frozen=True, eq=False)
class Schedule:
    """w - mean = (I + z[0] slopes[0] + z[1] slopes[1] + ...) (u - mean) + force_terms drag.

    z is the outputs, from -1 to 1 over the data. So a car's steering counts with its speed, and a
    boat's thrust turns with its heading. `speed` is the data's top speed, per sample. A command
    acts `delay` samples later than a force, so it has to meet the drag that is to come.
    """

    centre: Array
    span: Array
    mean: Array
    slopes: Array
    speed: Array
    drag: Array
    delay: float

    def pose(self, y: Array) -> Array:
        return np.asarray(np.clip((y - self.centre) / self.span, -BEYOND, BEYOND))

    def force_terms(self, y: Array, v: Array) -> Array:
        """For each output: quadratic drag, dry friction, and a spring that stiffens."""
        v = np.clip(v / self.speed, -BEYOND, BEYOND)
        return np.concatenate([v * np.abs(v), np.tanh(v / _CRAWL), self.pose(y) ** 2], axis=-1)

    def gain(self, y: Array) -> Array:
        """For one sample, or for rows of them."""
        return np.asarray(np.eye(len(self.mean)) + np.tensordot(self.pose(y), self.slopes, 1))

    @property
    def lowest_gain(self) -> float:
        """The least real part of the gain's eigenvalues, over corners of the region."""
        corners = np.random.default_rng(0).choice([-BEYOND, BEYOND], (200, len(self.span)))
        return float(np.linalg.eigvals(self.gain(self.centre + corners * self.span)).real.min())

    def at(self, y: Array, v: Array) -> tuple[Array, Array]:
        """The offset and the matrix T of u = offset + T w."""
        T = np.linalg.inv(self.gain(y))
        return self.mean - T.dot(self.mean + self.force_terms(y, v).dot(self.drag)), T

    def linear_input(self, run: Trajectory, model: Model) -> Array:
        """Rows of w. The `model` tells the speeds."""
        w = self.mean + np.einsum("tij,tj->ti", self.gain(run.y), run.u - self.mean)
        speeds = foreseen_speeds(model, run, round(self.delay))
        return np.asarray(w + self.force_terms(run.y, speeds) @ self.drag)


def foreseen_speeds(model: Model, run: Trajectory, ahead: int) -> Array:
    """Rows of y(t + ahead + 1) - y(t + ahead), both as the model predicts them before y(t).

    A difference of measurements would be mostly noise, and a smoothed one would hold the very
    errors that a fit is to predict.
    """
    speeds, (lags, p, _) = np.zeros_like(run.y), model.equation.a.shape
    if len(run) > lags + ahead + 1:
        errors, taps = model.residuals(run), np.zeros((lags + 1, p, p))
        taps[0] = np.eye(p)
        echoes = np.diff(Arx(model.equation.a, taps).impulse(ahead + 2), axis=0, prepend=0)
        unforeseen = Arx(np.zeros((ahead + 1, p, p)), echoes).forced(errors)
        speeds[lags : -ahead - 1] = np.diff(run.y[lags + ahead :], axis=0) - unforeseen
    return speeds
