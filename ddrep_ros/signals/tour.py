"""Carrying a robot smoothly over a region, and back home."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array
from .smoothing import differences, smoothed
from .starter import Starter

PEAK_SPEED, _PEAK_ACCELERATION = 15 / 8, 10 / 3**0.5  # of `ease`
_LAPS = 11  # of a typical output
_LEAST_LAP = 4.0  # seconds
_GROWING, _RETURNING = 0.36, 0.1  # shares of the tour
_RIDGE = 1e-3
_UNEXPLAINED = 0.5  # of the command's variance, by a fit that is fed back through
_DELAYS = (0, 1, 2, 4, 8, 16)  # samples
_PHASE = 0.24  # radians that the delay may cost at the bandwidth


class Tour:
    """Each output swings at a wavering pace of its own, so that together they fill the region.

    A soft PD alone would sag under gravity and stick in friction. So the command is also fed
    forward, by u = c + K y + D y' + M y'' + F sign(y'), fitted again and again to the experiment
    so far. The swings grow slowly, so that each fit has seen nearly as far as it is asked about.
    Feedback goes only through what has been checked: a fit that explains most of the command,
    and under a starter, only the parts of M and D that take energy out of a swing.
    Times are in samples, and y counts from the start.
    """

    def __init__(
        self, low: Array, high: Array, samples: int, dt: float, seed: int, starter: Starter
    ) -> None:
        rng, p, t = np.random.default_rng(seed), len(low), np.arange(-1, samples + 1)[:, None]
        self.lap = max(samples / _LAPS, _LEAST_LAP / dt)
        pace = 2 * np.pi / self.lap * rng.permutation(np.geomspace(1.4, 0.75, p))
        waver = rng.uniform(0.25, 0.45, p)
        phase = pace * t + np.sin(waver * pace * t + rng.uniform(0, 2 * np.pi, p))
        wave = np.sin(phase + 2 * np.pi * rng.random(p))
        size = ease(t / (_GROWING * samples)) * ease((samples - t) / (_RETURNING * samples))
        self.path = differences(size * ((high + low) / 2 + wave * (high - low) / 2))
        self._starter, self._bandwidth = starter, 0.0
        self._blend = np.zeros(1)  # follows `_gains`, so that a new fit is no jolt
        self._mass = self._drag = self._friction = np.zeros((p, len(starter.rest)))
        self._error: Array | None = None
        self._sum, self._rate = np.zeros((2, p))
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
            left = (target - rows @ gains).var(axis=0) + 1e-300
            fits.append((np.log(left).sum(), delay, gains / scale[:, None], left))
        error, delay, self._gains, left = min(fits, key=lambda fit: fit[0])
        if error > np.log(_UNEXPLAINED * target.var(axis=0) + 1e-300).sum():
            return
        _, self._drag, mass, self._friction = np.split(self._gains[1:], 4)
        if self._starter.holds:
            own = np.eye(*mass.shape) * np.sign(self._starter.kp + self._starter.kd)
            self._drag, self._friction = (
                own * (own * x).clip(0) for x in (self._drag, self._friction)
            )
            if not self._bandwidth:  # from the shake in place: later, gravity's curvature blurs M
                doubt = np.outer(np.split((np.diag(solve) / scale**2)[1:], 4)[2], left)
                self._bandwidth, self._mass = _PHASE / (delay + 2.5), _passive(mass, doubt, own)

    def command(self, wanted: Array, speed: Array, acceleration: Array, y: Array) -> Array:
        """The model's command for this motion, from a robot that is at y.

        The error enters as a wish to catch up. Through D that is proportional action, and through
        M a PID that is equally stiff in every direction, however the joints are coupled.
        """
        error, w = wanted - y, self._bandwidth
        change = error - (error if self._error is None else self._error)
        self._rate = rate = self._rate + (change - self._rate) * min(6 * w, 1.0)
        self._error = error
        if self._gains is None:
            return np.zeros(1)
        self._sum += 0.35 * w**3 * error
        self._blend = self._blend + (self._gains - self._blend) * min(15 / self.lap, 1.0)
        catch_up = 8 * error / self.lap
        push = 1.2 * w * rate + w**2 * error + self._sum
        caught = self._sliding(speed + catch_up) - self._sliding(speed)
        feedback = catch_up @ self._drag + caught @ self._friction + push @ self._mass
        terms = self._terms(wanted[None], speed[None], acceleration[None])
        return np.asarray(terms[0] @ self._blend + feedback)

    def _terms(self, y: Array, speed: Array, acceleration: Array) -> Array:
        return np.hstack([np.ones((len(y), 1)), y, speed, acceleration, self._sliding(speed)])

    def _sliding(self, speed: Array) -> Array:
        return np.asarray(np.tanh(speed / self._crawl))


def _passive(mass: Array, variance: Array, own: Array) -> Array:
    """The likeliest that is symmetric and not negative. `own` has the inputs' signs."""
    m, signs = mass.shape[1], np.diag(own)
    weights = 1 / variance[:m]
    weighted = mass[:m] * signs * weights
    square = (weighted + weighted.T) / (weights + weights.T)
    units = np.sqrt(np.abs(np.outer(np.diag(square), np.diag(square)))) + 1e-300
    values, vectors = np.linalg.eigh(square / units)
    return np.asarray(np.abs(own) @ ((vectors * values.clip(0)) @ vectors.T * units * signs))


def ease(x: Array) -> Array:
    """From 0 to 1 as x goes from 0 to 1, with no speed or acceleration at either end."""
    x = np.clip(x, 0, 1)
    return np.asarray(x**3 * (10 - 15 * x + 6 * x * x))


def ease_duration(way: ArrayLike, speed: Array, acceleration: Array) -> Array:
    """The least time in which `ease` covers this way within this speed and this acceleration."""
    size: Array = np.abs(way)
    by_acceleration = np.sqrt(_PEAK_ACCELERATION * size / acceleration)
    return np.asarray(np.maximum(PEAK_SPEED * size / speed, by_acceleration))
