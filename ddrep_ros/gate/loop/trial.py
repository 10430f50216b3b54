"""The supervised trial of a design on the robot."""

from __future__ import annotations

import math

import numpy as np

from ...arguments import Array
from ...control.design import Design
from ...motion.excitation import excitation
from ...motion.smoothing import rounded
from ...motion.swing import Swing
from ...specifications import NEARLY_ALL, RATE_SHARE
from ..state_machine import Found
from .crossing import Crossing
from .followers import Follower

_PROBE, _PROBE_DITHER = 0.25, 0.6  # at most these shares of the experiment's input and its dither
_SATURATED = 0.3  # share of the trial
_MISMATCH = 1.0  # see `Monitor`
_SWING, _WILD_SWING = 0.05, 0.2  # from peak to peak, as shares of half the input's range...
_NOISE = 10.0  # ...or this many times the predicted noise, if that is more
_DECAY = 0.8  # from one window to the next, for a swing that is dying out
_LEAST_SAMPLES, _MOST_WINDOWS = 100, 6
_REPORTED = 5000  # samples
_SOFTEN = "Lower lqr.stiffness or dob.bandwidth"


class Trial:
    """A small probe in the first half shows whether the robot answers as its model does.

    Wild swings end the trial at any time. After the probe, the feedback has to be as calm as
    predicted for one window, which is the last 40%. If it
    still swings, it gets further windows for as long as the swing is dying out.
    """

    def __init__(self, design: Design, duration: float) -> None:
        m, length = len(design.inputs), max(round(duration / design.dt), _LEAST_SAMPLES)
        self.design, self.passed, self.failure = design, False, ""
        self.crossing: Crossing | None = None  # what may follow, once this part has `passed`
        self.verdict: Found | None = None
        self._names, self._length, self._done, self._saturated = design.inputs, length, 0, 0
        low, high = design.limits.inputs(m)
        peak = _PROBE * np.minimum(design.model.u_scale, (high - low) / 2)
        peak = np.minimum(peak, _PROBE_DITHER * np.array(design.shake))
        # Its steps take half of the rate, and leave the rest to the feedback's answer.
        peak = np.minimum(peak, RATE_SHARE * design.limits.rates(m) * design.dt / 2)
        self._probe = excitation("prbs", length // 2, peak, hold=2, fade=5)
        room = (1 - NEARLY_ALL) / 2 * design.limits.accelerations(m) * design.dt**2
        for i in np.flatnonzero(np.isfinite(room)):  # slower steps, with their corners rounded
            width = math.ceil(math.sqrt(2 * peak[i] / room[i]))
            steps = excitation("prbs", length // 2, peak[i : i + 1], hold=2 * width, seed=int(i))
            steps[-2 * width :] = 0.0
            self._probe[:, i] = rounded(steps, width)[:, 0]
        noise = _NOISE * np.array(design.input_noise)
        self._swing = np.maximum(_SWING * (high - low) / 2, noise)
        self._wild = np.maximum(_WILD_SWING * (high - low) / 2, noise) + 4 * peak
        # For the report: the probes, and the tracking errors that they caused.
        self.probes: list[list[float]] = []
        self.errors: list[list[float]] = []
        self._window: list[tuple[Array, Array]] = []
        self._earlier: list[Array] = []  # each past window's swing

    @property
    def probe(self) -> Array:
        """What to add to this sample's command."""
        return np.asarray(self._probe[min(self._done, len(self._probe) - 1)])  # it ends at zero

    def record(self, follower: Follower, is_saturated: bool, mismatch: float) -> None:
        """Judge one more sample. The observer may work alone, and then nothing is planned."""
        if self._done < _REPORTED and follower.pilot:
            self.probes.append(self.probe.tolist())
            self.errors.append((follower.y - follower.pilot.planned).tolist())
        effort = follower.effort if follower.drives else follower.offer.correction
        planned = follower.law.input - effort if follower.drives else 0 * effort
        self.failure = self.failure or self.judge(effort, planned, is_saturated, mismatch)

    def judge(self, effort: Array, planned: Array, saturated: bool, mismatch: float) -> str:
        """Take one sample's feedback and planned input. Gives the reason if the trial failed."""
        self._done += 1
        self._saturated += saturated
        if self._saturated > _SATURATED * self._length:
            return f"the inputs sit at their limits. {_SOFTEN}, or move the reference nearer"
        if mismatch > _MISMATCH:
            return "the robot does not answer its inputs as the model does. Check signs, and retune"
        self._window.append((effort, planned))
        if self._done == int(0.6 * self._length):  # the probe and its echo are over
            self._window = []
        full = self._done > 0.6 * self._length and len(self._window) >= int(0.4 * self._length)
        return self._judge_window(full) if full or len(self._window) % 5 == 4 else ""

    def _judge_window(self, full: bool) -> str:
        effort, planned = np.array(self._window).swapaxes(0, 1)
        moving, swing = 0.5 * np.ptp(planned, axis=0), np.ptp(effort, axis=0)
        turns, wild_turns = (_turns(effort, size + moving) for size in (self._swing, self._wild))
        calm = True
        for i, name in enumerate(self._names):
            swinging = full and turns[i] >= 2
            lasting = bool(self._earlier) and swing[i] > _DECAY * self._earlier[-1][i]
            first, second = map(np.ptp, np.array_split(effort[:, i], 2))
            wild = second > _DECAY * first and wild_turns[i] >= 4
            if wild or (swinging and (lasting or len(self._earlier) >= _MOST_WINDOWS)):
                return f"{name} oscillates. {_SOFTEN}"
            calm = calm and not swinging
        if full:
            self.passed, self._window = calm, []
            self._earlier.append(swing)
        return ""


def _turns(rows: Array, size: Array) -> list[int]:
    """How often each column rises and falls by its size, in turn."""
    swing = Swing(size, len(rows))
    if (np.ptp(rows, axis=0) > size).any():
        for time, row in enumerate(rows):
            swing.record(time, row)
    return [len(turns) for turns in swing.turns]
