"""Carrying a robot smoothly over a region, and back home."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array
from .smoothing import differences, smoothed

PEAK_SPEED, _PEAK_ACCELERATION = 15 / 8, 10 / 3**0.5  # of `ease`
_LAPS = 11  # of a typical output
_LEAST_LAP = 4.0  # seconds
_GROWING, _RETURNING = 0.36, 0.1  # shares of the tour
_RIDGE = 1e-3
_DELAYS = (0, 1, 2, 4, 8, 16)  # samples
_PHASE = 0.24  # radians that the delay may cost at the bandwidth


class Tour:
    """Each output swings at a wavering pace of its own, so that together they fill the region.

    A soft PD alone would sag under gravity and stick in friction. So the command is also fed
    forward, by u = c + K y + D y' + M y'' + F sign(y'), fitted again and again to the experiment
    so far. The swings grow slowly, so that each fit has seen nearly as far as it is asked about.
    A `massive` robot, one that needs a PD to stand, also gets feedback through the fitted M.
    Times are in samples, and y counts from the start.
    """

    def __init__(
        self, low: Array, high: Array, samples: int, dt: float, seed: int, massive: bool
    ) -> None:
        rng, p, t = np.random.default_rng(seed), len(low), np.arange(-1, samples + 1)[:, None]
        self.lap = max(samples / _LAPS, _LEAST_LAP / dt)
        pace = 2 * np.pi / self.lap * rng.permutation(np.geomspace(1.4, 0.75, p))
        waver = rng.uniform(0.25, 0.45, p)
        phase = pace * t + np.sin(waver * pace * t + rng.uniform(0, 2 * np.pi, p))
        wave = np.sin(phase + 2 * np.pi * rng.random(p))
        size = ease(t / (_GROWING * samples)) * ease((samples - t) / (_RETURNING * samples))
        self.path = differences(size * ((high + low) / 2 + wave * (high - low) / 2))
        self._massive, self._bandwidth = massive, 0.0
        self._blend = np.zeros(1)  # follows `_gains`, so that a new fit is no jolt
        self._mass = np.zeros((p, 1))
        self._error: Array | None = None
        self._sum = np.zeros(p)
        self._gains: Array | None = None
        self._crawl = np.maximum((high - low) / self.lap / 10, 1e-300)

    def learn(self, u: Array, y: Array, width: int) -> None:
        """Fit the model, at the delay that fits best. `u` is what was added to the rest."""
        if len(u) < 4 * width + _DELAYS[-1]:
            return
        skip = _DELAYS[-1]
        rows = smoothed(self._terms(*differences(y[skip:])), width)
        scale = np.maximum(np.sqrt(np.mean(rows**2, axis=0)), 1e-300)
        rows /= scale
        solve = np.linalg.inv(rows.T @ rows + _RIDGE * len(rows) * np.eye(len(scale)))
        fits = []
        for delay in _DELAYS:
            earlier = u[skip - delay : len(u) - delay]
            target = smoothed((earlier[:-2] + earlier[1:-1]) / 2, width)
            gains = solve @ (rows.T @ target)
            error = np.log((target - rows @ gains).var(axis=0) + 1e-300).sum()
            fits.append((error, delay, gains / scale[:, None]))
        _, delay, self._gains = min(fits, key=lambda fit: fit[0])
        if not self._bandwidth:  # from the shake in place: later, gravity's curvature blurs them
            p = y.shape[1]
            self._bandwidth, self._mass = _PHASE / (delay + 2.5), self._gains[1 + 2 * p :][:p]

    def command(self, wanted: Array, speed: Array, acceleration: Array, y: Array) -> Array:
        """The model's command for this motion, from a robot that is at y.

        The error enters as a wish to catch up. Through D that is proportional action, and through
        M a PID that is equally stiff in every direction, however the joints are coupled.
        """
        error, w = wanted - y, self._bandwidth
        rate = error - (error if self._error is None else self._error)
        self._error = error
        if self._gains is None:
            return np.zeros(1)
        self._sum += error
        self._blend = self._blend + (self._gains - self._blend) * min(15 / self.lap, 1.0)
        catch_up = 8 * error / self.lap
        push = 1.2 * w * rate + w**2 * error + 0.35 * w**3 * self._sum
        terms = self._terms(wanted[None], (speed + catch_up)[None], acceleration[None])
        return np.asarray(terms[0] @ self._blend + (push @ self._mass if self._massive else 0.0))

    def _terms(self, y: Array, speed: Array, acceleration: Array) -> Array:
        sliding = np.tanh(speed / self._crawl)
        return np.hstack([np.ones((len(y), 1)), y, speed, acceleration, sliding])


def ease(x: Array) -> Array:
    """From 0 to 1 as x goes from 0 to 1, with no speed or acceleration at either end."""
    x = np.clip(x, 0, 1)
    return np.asarray(x**3 * (10 - 15 * x + 6 * x * x))


def ease_duration(way: ArrayLike, speed: Array, acceleration: Array) -> Array:
    """The least time in which `ease` covers this way within this speed and this acceleration."""
    size: Array = np.abs(way)
    by_acceleration = np.sqrt(_PEAK_ACCELERATION * size / acceleration)
    return np.asarray(np.maximum(PEAK_SPEED * size / speed, by_acceleration))
