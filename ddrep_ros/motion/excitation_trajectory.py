"""Carrying a robot smoothly over a region, and back home."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arguments import TINY, Array
from ..specifications import LITTLE, MUCH
from .easing import ease
from .smoothing import differences, smoothed
from .starter import Starter, governed
from .swing import Swing

# The swings. A lap is one period of a typical output's.
_LAPS, _LEAST_LAPS = 11, 2.5  # on a robot that keeps up, and on a slow one
_LEAST_LAP = 4.0  # seconds
_RATES = (1.4, 0.75)  # of the fastest and the slowest output: within an octave, and never in step
_WAVER = (0.25, 0.45)  # of its own rate, at which each swing's phase wavers
_GROWING = 0.36  # share of the trajectory

# Backing off.
_SECOND = 0.6  # what a strain counts for a swing that is not the first to give way
_ASTRAY = 0.14  # of a swing's width

# The fit, and the feedback through it.
_TERMS = 4  # K, D, M and F
_RIDGE = 1e-3
_DELAYS = (0, 1, 2, 4, 8, 16)  # samples
_OWN_DELAY = 2.5  # samples that the hold, the difference and its filter add
_PHASE = 0.24  # radians that the delay may cost at the bandwidth
_DAMPING, _INTEGRAL = 1.2, 0.35  # of the PID s^3 + 1.2 w s^2 + w^2 s + 0.35 w^3


class Fit(NamedTuple):
    """The rows of `gains` are c, K, D, M and F, and `variances` are those of M."""

    gains: Array
    variances: Array
    delay: int  # samples
    may_feed_back: bool


class ExcitationTrajectory:
    """Each output swings at a wavering pace of its own, so that together they fill the region.

    Whatever holds the robot has its reference moved along. A soft PD alone would sag under gravity
    and stick in friction. So the command is also fed forward, by
    u = c + K y + D y' + M y'' + F sign(y'), fitted again and again to the experiment so far.
    The swings grow slowly, so that each fit has seen nearly as far as it is asked about.
    Feedback goes only through what has been checked: a fit that explains most of the command,
    and under a starter, only the parts of M and D that take energy out of a swing.
    Times are in samples, and y counts from the start.
    """

    def __init__(
        self, low: Array, high: Array, samples: int, dt: float, seed: int, starter: Starter
    ) -> None:
        rng, p, m = np.random.default_rng(seed), len(low), len(starter.rest)
        self._low, self._high, self._samples, self._dt = low, high, samples, dt
        self._shortest = max(samples / _LAPS, _LEAST_LAP / dt)
        self.pace, self.slowest = 1.0, min(_LEAST_LAPS * self._shortest / samples, 1.0)
        self._rates = 2 * np.pi / self._shortest * rng.permutation(np.geomspace(*_RATES, p))
        self._waver, self._starts = rng.uniform(*_WAVER, p), 2 * np.pi * rng.random((2, p))
        self._t, self._clock = 0, 0.0
        self._size = np.ones(p)  # of each swing
        self._target = np.ones(p)  # and what backing off wants it to be
        self._starter, self._bandwidth = starter, 0.0
        self._swing, self._feedback_share = Swing(np.ones(p), 2), 1.0
        self._gains, self._blend = np.zeros((2, _TERMS * p + 1, m))  # so that a new fit is no jolt
        self._mass = self._drag = self._friction = np.zeros((p, m))
        self._error, self._sum, self._rate, self._amplitude = np.zeros((4, p))
        self._crawl = np.maximum(LITTLE * (high - low) / self._shortest, TINY)

    @property
    def lap(self) -> float:
        return self._shortest / self.pace

    @property
    def patience(self) -> float:
        return self.lap / 5

    def check_swing(self, error: Array, allowed: Array) -> Array:
        """An error that is wider than the path itself is the dither's doing, or the feedback's.

        Gives each such error over what is `allowed`. If one swings, the fit has missed a lag.
        """
        unasked = error / allowed * (np.abs(error) > self._amplitude)
        for i in self._swing.record(self._t, unasked):
            (before, first), (now, second) = self._swing.turns[i][0], self._swing.turns[i][-1]
            if first * second < 0 and now - before < self.lap / 2:  # faster than the path turns
                self._feedback_share /= 4
        self._feedback_share = min(self._feedback_share * 2 ** (1 / self.lap), 1.0)
        return np.asarray(np.abs(unasked))

    def back_off(self, far: Array, lag: Array, effort: float) -> None:
        """Each is 1 at what is allowed: an output's distance, its error over its room, the effort.

        What is too fast slows the trajectory first, and only then shrinks it. But under a starter,
        an error shows a pose that the fit has not seen, and the whole trajectory draws back.
        """
        is_carried, astray = self._high > self._low, 0.0
        if self._starter.holds:
            width = np.where(is_carried, self._high - self._low, np.inf)
            astray, lag = max(*far, *np.abs(self._error) / width / _ASTRAY), 2 * lag * ~is_carried
        haste = max(*lag, effort)
        self.pace = max(float(governed(np.array(self.pace), haste, self.lap / 2)), self.slowest)
        first = 1.0 if self.pace == self.slowest else _SECOND
        own = np.maximum(far, first * lag)
        shared = max(astray, first * effort, *np.where(is_carried, _SECOND, 1.0) * own)
        self._target = governed(self._target, np.maximum(own, shared), self.patience)
        self._target = np.maximum(self._target, self._size / 2)
        self._size += (self._target - self._size) * min(3 / self.patience, 1)

    def fit(self, u: Array, y: Array, width: int, held: Array | None) -> Fit | None:
        """The model, at the delay that fits best. `held` is the part of u from a baseline.

        This is slow, and changes nothing.
        """
        width, skip = int(max(width, self._shortest / 20)), _DELAYS[-1]
        if len(u) < 4 * width + skip:
            return None
        rows = smoothed(self._terms(*differences(y[skip:])), width)
        scale = np.maximum(np.sqrt(np.mean(rows**2, axis=0)), TINY)
        rows /= scale
        solve = np.linalg.inv(rows.T @ rows + _RIDGE * len(rows) * np.eye(len(scale)))

        def fitted(command: Array, delay: int) -> tuple[float, int, Array, Array]:
            earlier = command[skip - delay : len(command) - delay]
            target = smoothed((earlier[:-2] + earlier[1:-1]) / 2, width)
            gains = solve @ (rows.T @ target)
            left = (target - rows @ gains).var(axis=0) + TINY
            share = np.exp(np.log(left / (target.var(axis=0) + TINY)).mean())
            return share, delay, gains / scale[:, None], left

        share, delay, gains, left = min((fitted(u, d) for d in _DELAYS), key=lambda f: f[0])
        if held is not None:  # it feeds back itself, and its own law is the surer fit
            gains = gains * (share < MUCH) - fitted(held, 0)[2]
            gains[0] = 0.0
        variances = np.outer(np.split((np.diag(solve) / scale**2)[1:], _TERMS)[2], left)
        return Fit(gains, variances, delay, may_feed_back=share <= MUCH and held is None)

    def adopt(self, fit: Fit | None) -> None:
        if fit is None:
            return
        self._gains = fit.gains
        if not fit.may_feed_back:
            return
        _, self._drag, mass, self._friction = np.split(self._gains[1:], _TERMS)
        if self._starter.holds:
            own = np.eye(*mass.shape) * np.sign(self._starter.kp + self._starter.kd)
            self._drag, self._friction = (
                own * (own * x).clip(0) for x in (self._drag, self._friction)
            )
            if not self._bandwidth:  # from the dither in place: later, gravity's curvature blurs M
                self._bandwidth = _PHASE / (fit.delay + _OWN_DELAY)
                self._mass = _passive(mass, fit.variances, own)

    def step(self, y: Array) -> tuple[Array, Array]:
        """Where the robot should be, and what to add to the command of a robot that is at y."""
        wanted, speed, acceleration = self._advance()
        starter, m = self._starter, len(self._starter.rest)
        self._blend += (self._gains - self._blend) * min(15 / self._shortest, 1.0)
        carry = self._terms(wanted, speed, acceleration) @ self._blend
        carry += self._feedback_share * self._feedback(wanted - y, speed)
        if starter.holds:
            carry += starter.kp * wanted[:m] + starter.kd_in_force * speed[:m] / self._dt
        return wanted, min(self._t / (LITTLE * self._shortest), 1.0) * carry

    def _advance(self) -> tuple[Array, Array, Array]:
        """The next position, speed and acceleration, on a clock that runs at the pace."""
        steps = np.array([[-1], [0], [1]])
        turned = self._rates * (self._clock + self.pace * steps)
        wave = np.sin(turned + np.sin(self._waver * turned + self._starts[0]) + self._starts[1])
        done = (self._t + steps) / self._samples
        size = self._size * ease(done / _GROWING) * ease((1 - done) / LITTLE)
        self._t, self._clock = self._t + 1, self._clock + self.pace
        self._amplitude = size[1] * (self._high - self._low) / 2
        path = size * (self._high + self._low + wave * (self._high - self._low)) / 2
        position, speed, acceleration = differences(path)
        return position[0], speed[0], acceleration[0]

    def _feedback(self, error: Array, speed: Array) -> Array:
        """The error enters as a wish to catch up. Through D that is proportional action, and
        through M a PID that is equally stiff in every direction, however the joints are coupled.
        """
        w, change = self._bandwidth, (error - self._error) * (self._t > 1)
        self._rate += (change - self._rate) * min(6 * w, 1.0)
        self._error, self._sum = error, self._sum + _INTEGRAL * w**3 * error
        catch_up = 8 * error / self.lap
        push = _DAMPING * w * self._rate + w**2 * error + self._sum
        caught = self._sliding(speed + catch_up) - self._sliding(speed)
        return np.asarray(catch_up @ self._drag + caught @ self._friction + push @ self._mass)

    def _terms(self, y: Array, speed: Array, acceleration: Array) -> Array:
        return np.hstack([np.ones_like(y[..., :1]), y, speed, acceleration, self._sliding(speed)])

    def _sliding(self, speed: Array) -> Array:
        return np.asarray(np.tanh(speed / self._crawl))


def _passive(mass: Array, variance: Array, own: Array) -> Array:
    """The likeliest that is symmetric and not negative. `own` has the inputs' signs."""
    m, signs = mass.shape[1], np.diag(own)
    weights = 1 / variance[:m]
    weighted = mass[:m] * signs * weights
    square = (weighted + weighted.T) / (weights + weights.T)
    units = np.sqrt(np.abs(np.outer(np.diag(square), np.diag(square)))) + TINY
    values, vectors = np.linalg.eigh(square / units)
    return np.asarray(np.abs(own) @ ((vectors * values.clip(0)) @ vectors.T * units * signs))
