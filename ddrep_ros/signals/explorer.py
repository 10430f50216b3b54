"""What an experiment adds to the command that holds the robot: size, shake, tour, come home."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array
from .excitation import envelope, excitation
from .limits import Limits
from .sizing import USUAL, Dialogue, Shake, size
from .smoothing import rounded
from .starter import Starter
from .tour import Tour
from .trajectory import turns

_SIZING, _IN_PLACE = 0.3, 0.1  # shares of the experiment: at most, and before a tour
_NEARBY, _FARTHEST = 0.12, 0.8  # shares of the way to a bound: in place, and on a tour
_AIM = 0.86  # share of the reach
_STEP = 0.04  # share of an input's room that a slow step may always reach
_SLOW = 8  # pulse widths for which a slow step lasts
_SHAKING = 0.6  # share of an input's acceleration that the shake may use; the tour has the rest
_LESSONS = 60  # fits of the tour's feedforward


class Explorer:
    """`offer` is ready one sample ahead: it never depends on the measurement that it answers.

    `starter` gives the resting command, and the gains of the PD that the offer is added to.
    The shake is `shape` times `amplitude`. Whichever of the two is not given is chosen here.
    """

    def __init__(
        self,
        limits: Limits,
        dt: float,
        samples: int,
        starter: Starter,
        start: Array,
        reach: Array,
        seed: int,
        shape: Array | None = None,
        amplitude: Array | None = None,
    ) -> None:
        m, p = len(starter.rest), len(start)
        self.samples, self.done = samples, 0
        self._dt, self._starter, self._reach, self._seed = dt, starter, reach, seed
        low, high = limits.inputs(m)
        self._input_room = np.clip(
            np.minimum(high - starter.rest, starter.rest - low), (high - low) / 4, None
        )
        self._acceleration = _SHAKING * limits.accelerations(m) * dt**2
        self._below, self._above = np.abs(limits.outputs(p) - start)
        self._room = np.minimum(self._below, self._above)
        self._room = np.where(reach > 0, np.minimum(self._room, 2 * reach), self._room)
        self._last = start
        self._y, self._u = np.zeros((samples + 1, p)), np.zeros((samples + 1, m))
        self._signal = np.zeros((0, m))
        self._shake = Shake(USUAL * self._input_room, np.full(m, 3), np.zeros(p))
        self._dialogue = self._explore(shape, amplitude)
        self.offer = next(self._dialogue)

    def record(self, y: Array) -> None:
        """Take the measurement that `offer` answered, and make the next offer."""
        t, m = self.done, len(self.offer)
        change = y - self._last - turns(y, self._last)
        self._y[t], self._last = self._y[t - 1] + change, y
        self._u[t] = self.offer
        if self._starter.holds:
            self._u[t] -= (
                self._starter.kp * self._y[t, :m] + self._starter.kd * change[:m] / self._dt
            )
        self.done += 1
        self.offer = self._dialogue.send(self._y[t]) if self.done < self.samples else 0 * self.offer

    def _explore(self, shape: Array | None, amplitude: Array | None) -> Dialogue:
        shake, sized = self._shake, amplitude is None
        if amplitude is None:
            rooms, samples = (self._input_room, self._room), int(_SIZING * self.samples)
            yield from size(shake, *rooms, self._acceleration, samples)
        else:
            shake.amplitude = amplitude
        self._signal = shake.amplitude * (self._pulses() if shape is None else shape)
        left = self.samples - self.done
        if self._reach.any():
            yield from self._in_place(min(int(_IN_PLACE * self.samples), left))
            yield from self._tour(self._reach)
        elif sized:
            yield from self._in_place(left)
        else:
            while True:
                yield self._signal[self.done]

    def _pulses(self) -> Array:
        """For each input, random doublets of its width, with a share of the fastest PRBS.

        An input with a limited acceleration has no room for that, and gets rounded doublets.
        """
        columns = []
        for i, width in enumerate(self._shake.width):
            seed = 1000 * self._seed + 2 * i
            coarse = _doublets(self.samples, [0.8], int(width), seed)
            if np.isfinite(self._acceleration[i]):
                columns.append(rounded(coarse, max(int(width) // 2, 1)))
            else:
                columns.append(coarse + excitation("prbs", self.samples, [0.2], seed=seed + 1))
        return np.asarray(np.hstack(columns) * envelope(self.samples, self.samples // 40)[:, None])

    def _in_place(self, samples: int) -> Dialogue:
        """Shake, and step slowly to and fro. The steps grow while the robot stays near its start.

        Where it strays, they are cut back first, and the shake only if that is not enough.
        """
        shake, hold = self._shake, int(_SLOW * self._shake.width.max())
        nearby = np.maximum(_NEARBY * self._room, np.minimum(200 * shake.floor, 0.3 * self._room))
        largest = np.maximum(0.5 * shake.amplitude, _STEP * self._input_room)
        slow = _doublets(samples + 1, largest, hold, self._seed + 7)
        slow *= envelope(samples + 1, samples // 20)[:, None]
        steps, level = float(np.min(0.5 * shake.amplitude / largest)), 1.0
        for t in range(samples):
            y = yield level * self._signal[self.done] + steps * slow[t]
            strain = self._strain(y, nearby)
            steps, level = _governed(steps, strain, hold), _governed(level, strain / 2, hold)

    def _strain(self, y: Array, allowed: Array) -> float:
        """How much of the allowed distance the robot is about to use, if it is moving out."""
        ahead = y + 5 * (y - self._y[max(self.done - 3, 0)])
        return float(np.max(np.where(np.abs(ahead) > np.abs(y), np.abs(ahead), 0) / allowed))

    def _tour(self, reach: Array) -> Dialogue:
        starter, m, samples = self._starter, len(self.offer), self.samples - self.done
        low = -np.minimum(reach, _FARTHEST * self._below)
        high = np.minimum(reach, _FARTHEST * self._above)
        tour = Tour(_AIM * low, _AIM * high, samples, self._dt, self._seed, starter.holds)
        width = int(max(4 * self._shake.width.max(), tour.lap / 20))
        y, scale, eased = self._y[self.done - 1], 1.0, 1.0
        for t, (wanted, speed, acceleration) in enumerate(zip(*tour.path, strict=True)):
            if t % max(samples // _LESSONS, 1) == 0:
                recent = slice(max(self.done - int(8 * tour.lap), 0), self.done)
                tour.learn(self._u[recent], self._y[recent], width)
            wanted, speed = eased * wanted, eased * speed
            carry = tour.command(wanted, speed, eased * acceleration, y)
            if starter.holds:
                carry = carry + starter.kp * wanted[:m] + starter.kd * speed[:m] / self._dt
            y = yield min(10 * t / tour.lap, 1.0) * carry + self._signal[self.done]
            allowed = np.maximum(np.where(y < 0, -low, high), _NEARBY * self._room)
            astray = np.abs(y - wanted) / (0.4 * allowed)
            effort = np.abs(self._u[self.done - 1]) / (_FARTHEST * self._input_room)
            scale = _governed(
                scale, max(self._strain(y, allowed), *effort, *astray), int(tour.lap / 5)
            )
            eased += (scale - eased) * min(20 / tour.lap, 1)


def _doublets(samples: int, amplitude: ArrayLike, width: int, seed: int) -> Array:
    """Pulses of random sign, each followed by its opposite. So an integrator does not wander."""
    signs = np.where(np.arange(samples) // width % 2, -1.0, 1.0)[:, None]
    return np.asarray(signs * excitation("prbs", samples, amplitude, hold=2 * width, seed=seed))


def _governed(level: float, strain: float, patience: int) -> float:
    """Fall fast while the strain is above 1, and come back slowly."""
    if strain > 1:
        return level * (1 - min(strain**2 / patience, 0.5))
    return min(level * (1 + 0.1 / patience) + 1e-3 / patience, 1.0)
