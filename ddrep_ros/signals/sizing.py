"""How hard and how fast to shake each input, found by trying."""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ..arguments import Array
from .smoothing import resolution

# Shares of the room that an input has.
_FIRST, USUAL, _MOST = 0.004, 0.1, 0.5
_GROWTH = 1.4
_CLEAR = 60.0  # times an output's noise or its encoder step
_LEAST_SWING, _MOST_SWING = 0.005, 0.1  # shares of the room that an output has
_WIDTH = 3  # samples of the narrowest pulse
LISTENING = 20  # samples

Dialogue = Generator[Array, Array, None]  # gives what to add to the command, and is sent y


@dataclass(eq=False)
class Shake:
    """For each input: the pulses that move the robot clearly. `floor` is each output's noise."""

    amplitude: Array
    width: Array  # samples
    floor: Array


def size(
    shake: Shake, input_room: Array, output_room: Array, acceleration: Array, samples: int
) -> Dialogue:
    """Fill in `shake`, within about this many samples.

    First listen to the robot at rest. Then, one input at a time, repeat a pulse that has no mean,
    and make it larger until some output swings clear of its noise. Past the usual amplitude, an
    output that moves a little is slow, and gets wider pulses. One that does not move is stuck,
    and gets higher ones. A pulse is wide enough for the `acceleration`, per sample squared, to
    take it from its top to its bottom.
    """
    m, seen = len(input_room), []
    for _ in range(LISTENING):
        seen.append((yield np.zeros(m)))
    sensor, wander = np.diff(seen, 2, axis=0).std(axis=0) / np.sqrt(6), _swing(np.array(seen)) / 7
    noise = np.maximum(sensor, wander)
    for i, room in enumerate(input_room):
        amplitude, width, narrower = _FIRST * room, _WIDTH, np.zeros(len(noise))
        deadline = len(seen) + (samples - len(seen)) // (m - i)
        while True:
            width = max(width, 2 * math.ceil(math.sqrt(2 * amplitude / acceleration[i])))
            pulse = amplitude * np.repeat([1.0, -1.0, -1.0, 1.0, 0.0], width)
            for value in pulse:
                seen.append((yield value * np.eye(m)[i]))
            shake.floor = np.maximum(noise, _steps(np.array(seen)))
            swing = _swing(np.array(seen[-len(pulse) :]))
            goal, moves = _goal(shake.floor, output_room), (swing > 8 * shake.floor).any()
            if (swing >= goal).any() or len(seen) >= deadline:
                break
            if amplitude < USUAL * room:
                amplitude = min(_GROWTH * amplitude, USUAL * room)
            elif moves and np.isinf(goal).all():
                break
            elif amplitude < _MOST * room and (width >= 4 * _WIDTH or not moves):
                amplitude = min(_GROWTH * amplitude, _MOST * room)
            elif not moves or (swing > 1.2 * narrower).any():
                width, narrower = 2 * width, swing
            else:  # wider pulses gain nothing
                width //= 2
                break
        shake.amplitude[i], shake.width[i] = amplitude, width


def _steps(y: Array) -> Array:
    """The encoder steps. One change alone would always pass for a step, so it takes two."""
    return np.where(np.count_nonzero(np.diff(y, axis=0), axis=0) >= 2, resolution(y), 0.0)


def _goal(floor: Array, room: Array) -> Array:
    """The swing that is clear. An output without bounds is judged by its noise alone."""
    least = np.where(np.isfinite(room), _LEAST_SWING * room, np.where(floor > 0, 0.0, np.inf))
    return np.asarray(np.minimum(np.maximum(_CLEAR * floor, least), _MOST_SWING * room))


def _swing(y: Array) -> Array:
    """From peak to peak, without the drift that an earlier pulse may have left."""
    return np.asarray(np.ptp(y - np.linspace(y[0], y[-1], len(y)), axis=0))
