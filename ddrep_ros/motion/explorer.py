"""What an experiment adds to the command that holds the robot: size, dither, carry, come home."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array
from ..runs import turns
from ..specifications import LITTLE, MUCH, NEARLY_ALL
from .excitation import envelope, excitation
from .excitation_trajectory import ExcitationTrajectory
from .limits import Limits
from .sizing import Dialogue, Dither, Room, size
from .smoothing import rounded
from .starter import Starter, governed

_SIZING = 0.3  # share of the experiment, at most
_NEARBY = 0.12  # share of the way to a bound, that an output may go in place...
_AUDIBLE = (200, 0.3)  # ...or this many times its noise, up to this share
_COVERED = 0.86  # share of the reach
_STEP = 0.04  # of an input's room, that a slow step may always reach. More topples a soft PD
_SLOW = 8  # pulse widths for which a slow step lasts
_DITHERING = 0.6  # share of an input's acceleration; the trajectory has the rest
_FINE = 0.2  # of the narrowest pulses' amplitude: the fastest PRBS
_LESSONS = 60  # fits of the trajectory's feedforward


def at_once(work: Callable[[], Any], then: Callable[[Any], None]) -> None:
    then(work())


class Explorer:
    """`offer` is ready one sample ahead: it never depends on the measurement that it answers.

    The offer is added to the `starter`, or to the command of the robot's own controller.
    The dither is `shape` times `amplitude`. Whichever of the two is not given is chosen here.
    Slow work goes to `beside`, with what to do with its result, so that a loop need not wait.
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
        has_baseline: bool,
        shape: Array | None = None,
        amplitude: Array | None = None,
        beside: Callable[[Callable[[], Any], Callable[[Any], None]], None] = at_once,
    ) -> None:
        self._beside = beside
        m, p = len(starter.rest), len(start)
        self.samples, self.done = samples, 0
        self._dt, self._starter, self._reach, self._seed = dt, starter, reach, seed
        low, high = limits.inputs(m)
        self._below, self._above = np.abs(limits.outputs(p) - start)
        outputs = np.minimum(self._below, self._above)
        self._room = Room(
            np.clip(
                np.minimum(high - starter.rest, starter.rest - low), MUCH * (high - low) / 2, None
            ),
            np.where(reach > 0, np.minimum(outputs, 2 * reach), outputs),
            _DITHERING * limits.accelerations(m) * dt**2,
            servo=amplitude is None and not starter.holds and not has_baseline,
        )
        self._jolt = LITTLE * (high - low) / 2 if amplitude is None else np.inf
        if amplitude is None and (starter.holds or has_baseline):  # which needs some of the rate
            self._jolt = np.minimum(self._jolt, MUCH * limits.rates(m) * dt)
        self._dithering, self._has_baseline = np.ones(()), has_baseline  # what backing off leaves
        self._last, self._is_slow = start, False
        self._y, (self._u, self._held) = np.zeros((samples + 1, p)), np.zeros((2, samples + 1, m))
        self._signal = np.zeros((0, m))
        rounding = np.ones(m, dtype=int)
        self._dither = Dither(
            LITTLE * self._room.inputs,
            np.full(m, 3),
            rounding,
            np.zeros(m),
            np.zeros(p),
            np.ones(m),
        )
        self._dialogue = self._explore(shape, amplitude)
        self.offer = next(self._dialogue)

    def record(self, y: Array, u: Array) -> None:
        """Take the measurement that `offer` answered, and the whole command. Offer again."""
        t = self.done
        change = y - self._last - turns(y, self._last)
        self._y[t], self._last = self._y[t - 1] + change, y
        self._u[t], self._held[t] = u - self._starter.rest, u - self._starter.rest - self.offer
        self.done += 1
        wanted = self._dialogue.send(self._y[t]) if self.done < self.samples else 0 * self.offer
        self.offer = np.clip(wanted, self.offer - self._jolt, self.offer + self._jolt)

    @property
    def shortfall(self) -> str:
        """Once it is done: how the time was too short for this robot, or nothing."""
        seconds, is_carried = self.samples * self._dt, self._reach > 0
        ends = np.minimum(self._reach, NEARLY_ALL * np.array([self._below, self._above])).sum(
            axis=0
        )
        covered = np.min(np.ptp(self._y, axis=0)[is_carried] / ends[is_carried], initial=1.0)
        if self._is_slow and covered < _COVERED / 2:
            found, longer = f"covered {covered:.0%} of its reach", _COVERED / max(covered, LITTLE)
        elif not is_carried.any() and self._dither.growth.max() > 2:
            found, longer = "had not yet answered clearly", self._dither.growth.max()
        else:
            return ""
        return (
            f"The experiment was too short for this robot, which {found} in {seconds:g} s. "
            f"About {float(f'{longer * seconds:.2g}'):g} s would do."
        )

    def _explore(self, shape: Array | None, amplitude: Array | None) -> Dialogue:
        dither, sized = self._dither, amplitude is None
        if amplitude is None:
            yield from size(dither, self._room, self._dt, int(_SIZING * self.samples))
        else:
            dither.amplitude = dither.fine = amplitude
        self._signal = self._pulses() if shape is None else dither.amplitude * shape
        left = self.samples - self.done
        if self._reach.any():
            yield from self._in_place(min(int(LITTLE * self.samples), left))
            yield from self._carry(self._reach)
        elif sized:
            yield from self._in_place(left)
        else:
            while True:
                yield self._signal[self.done]

    def _pulses(self) -> Array:
        """For each input, random doublets of its width, with a share of the fastest PRBS.

        An input with a limited acceleration has no room for that PRBS.
        """
        dither, room, columns = self._dither, self._room, []
        for i, width in enumerate(dither.width.tolist()):
            seed, fine = 1000 * self._seed + 2 * i, _FINE * dither.fine[i]
            coarse = _doublets(self.samples, [(1 - _FINE) * dither.amplitude[i]], width, seed)
            fine *= np.isinf(room.acceleration[i])
            prbs = excitation("prbs", self.samples, [fine], seed=seed + 1)
            columns.append(rounded(coarse, dither.rounding[i]) + prbs)
        grown = np.clip((np.arange(self.samples) - self.done) / (LITTLE * self.samples), 0, 1)
        size = dither.growth ** grown[:, None] * envelope(self.samples, self.samples // 40)[:, None]
        return np.asarray(size * np.hstack(columns))

    def _in_place(self, samples: int) -> Dialogue:
        """Dither, and step slowly to and fro. The steps grow while the robot stays near."""
        dither, room, hold = self._dither, self._room, int(_SLOW * self._dither.width.max())
        audible = np.minimum(_AUDIBLE[0] * dither.floor, _AUDIBLE[1] * room.outputs)
        nearby = np.maximum(_NEARBY * room.outputs, audible)
        step = np.where(dither.rounding > 1, _NEARBY, _STEP)  # a rounded one needs room for speed
        first = MUCH * dither.amplitude
        largest = np.maximum(first, step * room.inputs)
        steps = _doublets(samples + 1, largest, hold, self._seed + 7).T[..., None]
        longer = np.sqrt(np.maximum(largest / dither.amplitude, 1))  # for the same acceleration
        rounding = np.where(dither.rounding > 1, np.minimum(longer * dither.rounding, hold / 2), 1)
        slow = np.hstack([*map(rounded, steps, rounding.astype(int))])
        slow *= envelope(samples + 1, samples // 20)[:, None]
        motion = np.min(first / largest)
        for t in range(samples):
            y = yield self._dithering * self._signal[self.done] + motion * slow[t]
            strain = self._strain(y, nearby).max()  # the steps give way first
            motion = governed(motion, strain**2, hold)
            self._dithering = governed(self._dithering, strain / 2, hold)

    def _carry(self, reach: Array) -> Dialogue:
        """A robot that strains is carried more slowly, and if that is not enough, less far."""
        m, samples = len(self.offer), self.samples - self.done
        ends = np.minimum(reach, NEARLY_ALL * np.array([self._below, self._above]))
        bounds = np.minimum([self._below, self._above], np.where(reach > 0, 2 * reach, np.inf))
        trajectory = ExcitationTrajectory(
            -_COVERED * ends[0], _COVERED * ends[1], samples, self._dt, self._seed, self._starter
        )
        y, stages = self._y[self.done - 1], np.zeros((2, m))
        self._dithering = np.maximum(self._dithering, MUCH)  # there is more room from here on
        if (self._dither.growth > 1).all():
            trajectory.pace = trajectory.slowest
        for t in range(samples):
            if t % max(samples // _LESSONS, 1) == 0:
                recent = slice(max(self.done - int(8 * trajectory.lap), 0), self.done)
                held = self._held[recent] if self._has_baseline else None
                width = 4 * self._dither.width.max()
                refit = partial(trajectory.fit, self._u[recent], self._y[recent], width, held)
                self._beside(refit, trajectory.adopt)
            wanted, carry = trajectory.step(y)
            if self._room.servo:  # two lags round what a new fit or the friction adds
                stages += (np.array([carry, stages[0]]) - stages) * min(60 / trajectory.lap, 1)
                carry = stages[1]
            dither = self._dithering * self._signal[self.done]
            y = yield carry + dither
            far = self._strain(y, np.maximum(np.where(y < 0, *ends), self._room.outputs / 2))
            allowed = (np.where(y < 0, *bounds) - np.sign(y) * wanted) / 3
            astray = np.abs(y - wanted) / allowed
            effort = np.abs(self._u[self.done - 1] - dither) / (NEARLY_ALL * self._room.inputs)
            trajectory.back_off(far, astray, effort.max())
            strain = max(*far / 2, *astray / 2, *trajectory.check_swing(y - wanted, allowed))
            self._dithering = governed(self._dithering, strain, trajectory.patience)
            self._is_slow = trajectory.pace < 2 * trajectory.slowest

    def _strain(self, y: Array, allowed: Array) -> Array:
        """How much of its allowed distance each output is about to use, if it is moving out."""
        ahead = y + 5 * (y - self._y[max(self.done - 3, 0)])
        return np.asarray(np.where(np.abs(ahead) > np.abs(y), np.abs(ahead), 0) / allowed)


def _doublets(samples: int, amplitude: ArrayLike, width: int, seed: int) -> Array:
    """Pulses of random sign, each followed by its opposite. So an integrator does not wander."""
    signs = np.where(np.arange(samples) // width % 2, -1.0, 1.0)[:, None]
    return np.asarray(signs * excitation("prbs", samples, amplitude, hold=2 * width, seed=seed))
