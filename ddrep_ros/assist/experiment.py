"""The excitation trajectory: smooth moves from rest to rest, under a dither at first."""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from ..errors import DdrepError
from ..motion.easing import ease, ease_duration
from ..motion.limits import Limits

DITHERED = 0.4  # share of the experiment
# The moves' speed and acceleration at this reach or more, in radians and seconds. They are brisk
# for a cobot, and take a fifth of its torque. The dither may add nearly as much acceleration.
_REACH, _SPEED, _ACCELERATION = 0.4, 1.3, 3.0
_DITHER = 0.85
_SHARE = 0.45  # of a limit on acceleration, for each of the two; twice that of a limit on speed
_CLEAR = 0.9  # share of the way to a bound that is used
_BAND = (1.0, 0.12)  # of the dither: from this many hertz, to this share of the sample rate
_BRIEFEST, _REST = 0.4, 0.5  # seconds: of a move, and at most between two


def pace(limits: Limits, reach: Array) -> tuple[Array, Array]:
    """The speed and the acceleration of the moves."""
    size, count = np.minimum(reach / _REACH, 1.0), len(reach)
    speed = np.minimum(size * _SPEED, 1.6 * _SHARE * limits.rates(count))
    return speed, np.minimum(size * _ACCELERATION, _SHARE * limits.accelerations(count))


def room(limits: Limits, start: Array, reach: Array) -> tuple[Array, Array]:
    """How far each joint may go from its start: down, as a negative number, and up."""
    bounds = np.array([limits.inputs(len(start)), limits.outputs(len(start))]) - start
    low, high = bounds[:, 0].max(axis=0), bounds[:, 1].min(axis=0)
    if not (reach > 0).all():
        raise DdrepError(f"reach is {reach.tolist()}. Let every joint move, to learn it.")
    if not ((low < 0) & (high > 0)).all():
        raise DdrepError(f"start is {start.tolist()}. Move the robot inside its limits.")
    return np.maximum(-reach, _CLEAR * low), np.minimum(reach, _CLEAR * high)


def moves(
    low: Array, high: Array, speed: Array, acceleration: Array, time: Array, seed: int
) -> Array:
    """Each joint by itself, from 0 and back to it: long moves and short ones, fast and slow."""
    rng, path = np.random.default_rng(seed), np.zeros((len(time), len(low)))
    for j, column in enumerate(path.T):
        at, begins, end = 0.0, _REST * (1 + rng.random()), time[-1] - _REST
        while True:
            way = (rng.uniform(low[j], high[j]) - at) * rng.choice([0.15, 1.0, 1.0])
            least, home = ease_duration([way, at + way], speed[j], acceleration[j]).clip(_BRIEFEST)
            seconds = least * rng.choice([1.0, 1.0, 1.4, 2.5])
            if begins + seconds + _REST + home > end:
                break
            column += way * ease((time - begins) / seconds)
            at, begins = at + way, begins + seconds + _REST * max(rng.uniform(-1, 1), 0)
        column -= at * ease((time - begins) / max(end - begins, _BRIEFEST))
    return path


def dither(room: Array, speed: Array, acceleration: Array, time: Array, seed: int) -> Array:
    """Noise whose acceleration is white within the band. It takes little of the room and speed."""
    rng, dt = np.random.default_rng([seed, 1]), time[1]
    hertz = np.fft.rfftfreq(len(time), dt)[:, None]
    shape = hertz**2 / (hertz**4 + _BAND[0] ** 4) * np.exp(-((hertz * dt / _BAND[1]) ** 4))
    phases = np.exp(2j * np.pi * rng.random((len(hertz), len(acceleration))))
    noise = np.fft.irfft(shape * phases, len(time), axis=0)
    noise *= (ease(time - _REST) * ease(DITHERED * time[-1] - time))[:, None]
    peaks = [np.abs(np.diff(noise, n, axis=0)).max(axis=0) / dt**n for n in range(3)]
    allowed = room / 4, speed / 4, _DITHER * acceleration
    return np.asarray(noise * np.min(np.divide(allowed, peaks), axis=0))
