"""What an experiment adds to the command that holds the robot: size, shake, tour, come home."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array
from .excitation import envelope, excitation
from .limits import Limits
from .sizing import USUAL, Dialogue, Room, Shake, size
from .smoothing import rounded
from .starter import Starter, governed
from .tour import Tour
from .trajectory import turns

_SIZING, _IN_PLACE = 0.3, 0.1  # shares of the experiment: at most, and before a tour
_NEARBY, _FARTHEST = 0.12, 0.8  # shares of the way to a bound: in place, and on a tour
_AIM = 0.86  # share of the reach
_STEP = 0.04  # share of an input's room that a slow step may always reach
_SLOW = 8  # pulse widths for which a slow step lasts
_SHAKING = 0.6  # share of an input's acceleration that the shake may use; the tour has the rest
_FINE = 0.2  # of the narrowest pulses' amplitude: the fastest PRBS
_JOLT = 0.1  # share of half an input's range by which the offer may change in one sample
_LESSONS = 60  # fits of the tour's feedforward


class Explorer:
    """`offer` is ready one sample ahead: it never depends on the measurement that it answers.

    `starter` is its own copy of the PD that the offer is added to.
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
        self._below, self._above = np.abs(limits.outputs(p) - start)
        outputs = np.minimum(self._below, self._above)
        self._room = Room(
            np.clip(np.minimum(high - starter.rest, starter.rest - low), (high - low) / 4, None),
            np.where(reach > 0, np.minimum(outputs, 2 * reach), outputs),
            _SHAKING * limits.accelerations(m) * dt**2,
            servo=amplitude is None and not starter.holds,
        )
        self._jolt = _JOLT * (high - low) / 2 if amplitude is None else np.inf
        self._motion = self._shaking = 1.0  # what backing off leaves of each
        self._last = start
        self._y, self._u = np.zeros((samples + 1, p)), np.zeros((samples + 1, m))
        self._signal = np.zeros((0, m))
        rounding = np.ones(m, dtype=int)
        self._shake = Shake(
            USUAL * self._room.inputs, np.full(m, 3), rounding, np.zeros(m), np.zeros(p)
        )
        self._dialogue = self._explore(shape, amplitude)
        self.offer = next(self._dialogue)

    def record(self, y: Array) -> None:
        """Take the measurement that `offer` answered, and make the next offer."""
        t = self.done
        change = y - self._last - turns(y, self._last)
        self._y[t], self._last = self._y[t - 1] + change, y
        self._u[t] = self.offer + self._starter.step(y, self._dt) - self._starter.rest
        self.done += 1
        wanted = self._dialogue.send(self._y[t]) if self.done < self.samples else 0 * self.offer
        self.offer = np.clip(wanted, self.offer - self._jolt, self.offer + self._jolt)

    def _explore(self, shape: Array | None, amplitude: Array | None) -> Dialogue:
        shake, sized = self._shake, amplitude is None
        if amplitude is None:
            yield from size(shake, self._room, self._dt, int(_SIZING * self.samples))
        else:
            shake.amplitude = shake.fine = amplitude
        self._signal = self._pulses() if shape is None else shake.amplitude * shape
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

        An input with a limited acceleration has no room for that PRBS.
        """
        shake, room, columns = self._shake, self._room, []
        for i, width in enumerate(shake.width.tolist()):
            seed, fine = 1000 * self._seed + 2 * i, _FINE * shake.fine[i]
            coarse = _doublets(self.samples, [(1 - _FINE) * shake.amplitude[i]], width, seed)
            fine *= np.isinf(room.acceleration[i])
            prbs = excitation("prbs", self.samples, [fine], seed=seed + 1)
            columns.append(rounded(coarse, shake.rounding[i]) + prbs)
        return np.asarray(np.hstack(columns) * envelope(self.samples, self.samples // 40)[:, None])

    def _in_place(self, samples: int) -> Dialogue:
        """Shake, and step slowly to and fro. The steps grow while the robot stays near."""
        shake, room, hold = self._shake, self._room, int(_SLOW * self._shake.width.max())
        audible = np.minimum(200 * shake.floor, 0.3 * room.outputs)
        nearby = np.maximum(_NEARBY * room.outputs, audible)
        step = np.where(shake.rounding > 1, _NEARBY, _STEP)  # a rounded one needs room for speed
        largest = np.maximum(0.5 * shake.amplitude, step * room.inputs)
        steps = _doublets(samples + 1, largest, hold, self._seed + 7).T[..., None]
        longer = np.sqrt(np.maximum(largest / shake.amplitude, 1))  # for the same acceleration
        rounding = np.where(shake.rounding > 1, np.minimum(longer * shake.rounding, hold / 2), 1)
        slow = np.hstack([*map(rounded, steps, rounding.astype(int))])
        slow *= envelope(samples + 1, samples // 20)[:, None]
        self._motion = float(np.min(0.5 * shake.amplitude / largest))
        for t in range(samples):
            y = yield self._shaking * self._signal[self.done] + self._motion * slow[t]
            self._back_off(self._strain(y, nearby), hold)

    def _tour(self, reach: Array) -> Dialogue:
        starter, m, samples = self._starter, len(self.offer), self.samples - self.done
        low = -np.minimum(reach, _FARTHEST * self._below)
        high = np.minimum(reach, _FARTHEST * self._above)
        tour = Tour(_AIM * low, _AIM * high, samples, self._dt, self._seed, starter)
        width = int(max(4 * self._shake.width.max(), tour.lap / 20))
        y, self._motion, eased = self._y[self.done - 1], 1.0, 1.0
        stages = np.zeros((2, m))
        for t, (wanted, speed, acceleration) in enumerate(zip(*tour.path, strict=True)):
            if t % max(samples // _LESSONS, 1) == 0:
                recent = slice(max(self.done - int(8 * tour.lap), 0), self.done)
                tour.learn(self._u[recent], self._y[recent], width)
            wanted, speed = eased * wanted, eased * speed
            carry = tour.command(wanted, speed, eased * acceleration, y)
            if starter.holds:
                kd = starter.kd * starter.damper.share
                carry = carry + starter.kp * wanted[:m] + kd * speed[:m] / self._dt
            if self._room.servo:  # two lags round what a new fit or the friction adds
                stages += (np.array([carry, stages[0]]) - stages) * min(60 / tour.lap, 1)
                carry = stages[1]
            y = yield min(10 * t / tour.lap, 1.0) * carry + self._shaking * self._signal[self.done]
            allowed = np.maximum(np.where(y < 0, -low, high), self._room.outputs / 2)
            astray = np.abs(y - wanted) / np.maximum((high - low) / 8, 0.4 * allowed * (reach == 0))
            effort = np.abs(self._u[self.done - 1]) / (_FARTHEST * self._room.inputs)
            self._back_off(max(self._strain(y, allowed), *effort, *astray), int(tour.lap / 5))
            eased += (self._motion - eased) * min(20 / tour.lap, 1)

    def _strain(self, y: Array, allowed: Array) -> float:
        """How much of the allowed distance the robot is about to use, if it is moving out."""
        ahead = y + 5 * (y - self._y[max(self.done - 3, 0)])
        return float(np.max(np.where(np.abs(ahead) > np.abs(y), np.abs(ahead), 0) / allowed))

    def _back_off(self, strain: float, patience: int) -> None:
        """The slow motion gives way first, and the shake at twice the strain."""
        levels = np.array([self._motion, self._shaking])
        self._motion, self._shaking = governed(levels, strain * np.array([1, 0.5]), patience)


def _doublets(samples: int, amplitude: ArrayLike, width: int, seed: int) -> Array:
    """Pulses of random sign, each followed by its opposite. So an integrator does not wander."""
    signs = np.where(np.arange(samples) // width % 2, -1.0, 1.0)[:, None]
    return np.asarray(signs * excitation("prbs", samples, amplitude, hold=2 * width, seed=seed))
