"""The excitation trajectory: smooth moves from rest to rest, under a dither at first."""

from __future__ import annotations

import numpy as np

from ..arguments import TINY, Array
from ..errors import DdrepError
from ..motion.easing import ease, ease_duration
from ..motion.limits import Limits
from ..specifications import MUCH

DITHERED = 0.4  # share of the experiment
# At top speed a move covers the reach in these seconds, and it takes these to get to that speed.
# With 0.4 rad that is brisk for a cobot, and takes a fifth of its torque.
_CROSSING, SPEEDING_UP = 0.31, 0.43
_DITHER = 0.85  # of the moves' acceleration
_SHARE = 0.45  # of a limit, for the moves. The dither may add as much acceleration
_CLEAR = 0.9  # share of the way to a bound that is used
_BAND = (1.0, 0.12)  # of the dither: from this many hertz, to this share of the sample rate
_STEP, _DRIFT = 0.02, 3.0  # between the speeds that are tried; samples that may be lost unnoticed
_BRIEFEST, _REST = 0.4, 0.5  # seconds: of a move, and at most between two


def pace(limits: Limits, reach: Array) -> tuple[Array, Array]:
    """The speed and the acceleration of the moves."""
    speed = np.minimum(reach / _CROSSING, _SHARE * limits.rates(len(reach)))
    return speed, np.minimum(speed / SPEEDING_UP, _SHARE * limits.accelerations(len(reach)))


def played_speed(sent: Array, y: Array) -> float:
    """The controller's speed factor. It is 1 unless the robot fell behind by more than it lags."""
    time, unit = np.arange(len(y)), sent.std(axis=0) + TINY
    sparse = time[:: len(y) // 500 + 1]

    def played(speed: float, rows: Array) -> Array:
        return np.column_stack([np.interp(speed * rows, time, each) for each in (sent / unit).T])

    speeds = np.arange(1.05, 0.05, -_STEP * len(sparse) / len(y))
    speed = min(speeds, key=lambda each: np.var(played(each, sparse) - y[sparse] / unit, 0).sum())
    if np.var(played(speed, sparse) - y[sparse] / unit, 0).mean() > MUCH:  # no speed explains it
        return 1.0
    for _ in range(3):  # Gauss-Newton, on the lag at the start and on what is lost by the end
        path = played(speed, time)
        rate, error = np.gradient(path, axis=0), path - y / unit
        columns = [rate.ravel(), (rate * time[:, None] / len(y)).ravel()]
        (lag, lost), *_ = np.linalg.lstsq(np.transpose(columns), error.ravel(), rcond=None)
        speed *= 1 - lost / len(y)
    return float(speed) if abs(1 - speed) * len(y) > max(lag, _DRIFT) else 1.0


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
