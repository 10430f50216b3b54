"""Catching a swing of the feedback while it grows."""

from __future__ import annotations

from collections import deque

import numpy as np

from ...arguments import Array
from ...control.design import Design
from ...motion.limits import half_range
from ...motion.swing import Swing

_WILD = (0.2, 10.0)  # of half an input's range, or times the experiment's dither if that is less
_NOISE = 10.0  # times the predicted noise, which is never a swing
_GROWTH = 1.1  # from one period to the next
_TURNS = 7  # three periods
_UNUSUAL, _MEMORY = 1.6, 20  # times the mean size of this many turns
_SLOWEST = 100  # samples of a half period


class Guard:
    """`swings` names an input whose feedback is wild and has grown for three periods.

    One that goes from limit to limit can grow no more, and counts too. A disturbance that repeats
    does not grow, a random one keeps no beat, and a fast motion moves the plan's input as much.
    """

    def __init__(self, design: Design) -> None:
        self._names, self.swings, self._time = design.inputs, "", 0
        self._half = half_range(*design.limits.inputs(len(design.inputs)), design.model.u_scale)
        wild = np.minimum(_WILD[0] * self._half, _WILD[1] * np.array(design.shake))
        self._wild = np.maximum(wild, _NOISE * np.array(design.input_noise))
        self._swing, self._usual = Swing(self._wild / 4, _TURNS), np.zeros(len(wild))
        self._planned = [deque[float](maxlen=_TURNS) for _ in wild]  # at each turn

    def record(self, effort: Array, planned: Array) -> None:
        self._time += 1
        for i in self._swing.record(self._time, effort):
            self._planned[i].append(planned[i])
            if len(self._planned[i]) == _TURNS and self._is_growing(i):
                self.swings = self._names[i]

    def _is_growing(self, i: int) -> bool:
        lengths, sizes = np.abs(np.diff(self._swing.turns[i], axis=0)).T
        planned = np.abs(np.diff(self._planned[i]))
        self._usual[i] += (sizes[0] - self._usual[i]) / _MEMORY
        latest, keeps_beat = sizes[-2:].min(), np.ptp(lengths) <= 1 + lengths.mean() / 3
        grows = (sizes[2:] > _GROWTH * sizes[:-2]).all() and latest > _UNUSUAL * self._usual[i]
        is_wild = latest > self._wild[i] + planned.max() and lengths.max() <= _SLOWEST
        return bool(is_wild and keeps_beat and (grows or sizes[2:].min() > self._half[i]))
