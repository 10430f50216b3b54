"""How hard and how fast to dither each input, found by trying."""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ..arguments import TINY, Array
from ..specifications import LITTLE, MUCH, STEADY
from .smoothing import resolution, rounded

_FIRST = 2e-4  # of an input's room: a step that no drive feels
_GROWTH = 1.4
_FREE = 1.9  # times a pulse that moved nothing: one that is clear of stiction
_GAIN = 1.2  # by which a pulse of twice the width must swing farther, to be worth its time
# Swings from peak to peak, in an output's noise or half its encoder's step.
_VISIBLE, _GOAL = 8.0, 60.0  # what noise alone stays within, and what a fit can use
_BRISK = 0.5  # rooms per second squared: a pulse's swing over its width squared, behind a servo
_WIDTH = 4  # samples of the narrowest pulse

Dialogue = Generator[Array, Array, None]  # gives what to add to the command, and is sent y


@dataclass(eq=False)
class Dither:
    """For each input: the pulses that move the robot clearly, and the narrowest that it bears.

    `floor` is each output's noise.
    """

    amplitude: Array
    width: Array  # samples
    rounding: Array  # samples over which their corners are spread
    fine: Array  # the amplitude of the narrowest pulses
    floor: Array
    growth: Array  # of the amplitude, that was still due when the time for trying ran out


@dataclass(frozen=True, eq=False)
class Room:
    """How far each input and each output may go, and each input's acceleration per sample.

    A robot that stands with no starter has a `servo` of its own. That turns a sharp command into
    a sharper torque, which shows only in the outputs' acceleration.
    """

    inputs: Array
    outputs: Array
    acceleration: Array
    servo: bool


def size(dither: Dither, room: Room, dt: float, samples: int) -> Dialogue:
    """Fill in `dither`, within about this many samples.

    First listen to the robot at rest. Then, one input at a time, repeat a pulse that has no mean,
    and make it larger until some output swings clear of its noise. It is made wider, and not
    higher, if it is too brisk, or is past the usual amplitude and moves the robot a little.
    """
    m, seen = len(room.inputs), []
    for _ in range(STEADY):
        seen.append((yield np.zeros(m)))
    sensor, wander = np.diff(seen, 2, axis=0).std(axis=0) / np.sqrt(6), _swing(np.array(seen)) / 7
    noise = np.maximum(sensor, wander)
    for i, most in enumerate(room.inputs):
        amplitude, width, narrower = _FIRST * most, _WIDTH, np.zeros(len(noise))
        deadline, least = len(seen) + (samples - len(seen)) // (m - i), np.inf + narrower
        rounding, stuck = _WIDTH // 2 if room.servo else 1, 0.0
        while True:
            rounding = max(rounding, math.ceil(math.sqrt(2 * amplitude / room.acceleration[i])))
            width = max(width, 2 * rounding)
            shape = np.repeat([1.0, -1.0, -1.0, 1.0, 0.0], width)[:, None]
            for value in rounded(amplitude * shape, rounding):
                seen.append((yield value * np.eye(m)[i]))
            dither.floor = np.maximum(noise, _steps(np.array(seen)) / 2)
            swing, visible = _swing(np.array(seen[-len(shape) :])), _VISIBLE * dither.floor
            least = np.minimum(least, swing)  # what still rings from the last input
            swing = np.where(swing > 2 * least, swing, 0.0)
            peak = np.maximum(dither.floor, (2 if amplitude < LITTLE * most else 1) * sensor)
            goal, moves = _goal(peak, room.outputs), (swing > visible).any()
            stuck = stuck if moves else amplitude
            if width == _WIDTH:
                dither.fine[i] = amplitude
            if (swing >= goal).any():
                break
            if len(seen) >= deadline:
                lack = np.min(goal / np.maximum(swing, dither.floor + TINY))
                if amplitude >= LITTLE * most and np.isfinite(lack):
                    dither.growth[i] = min(lack, MUCH * most / amplitude)
                    width *= 2 if lack > 2 * dither.growth[i] else 1
                break
            brisk = np.maximum(_BRISK * room.outputs * (width * dt) ** 2, visible)
            brisk = np.maximum(brisk, _GOAL / 2 * noise)  # no stiff servo has a noisy sensor
            if room.servo and amplitude < LITTLE * most and (swing > brisk).any():
                rounding += rounding // 2
            elif amplitude < LITTLE * most:
                # Until something moves, grow fast enough to get there in the time that is left.
                tries = max((deadline - len(seen)) // len(shape), 1)
                hurried = max(_GROWTH**3, (LITTLE * most / amplitude) ** (1 / tries))
                amplitude = min((_GROWTH if moves else hurried) * amplitude, LITTLE * most)
            elif moves and np.isinf(goal).all():
                break
            elif amplitude < MUCH * most and (width >= 3 * _WIDTH or amplitude < _FREE * stuck):
                amplitude = min(_GROWTH * amplitude, MUCH * most)
            elif not moves or (swing > _GAIN * narrower).any():
                width, narrower = 2 * width, swing
            else:  # wider pulses gain nothing
                width //= 2
                break
        dither.amplitude[i], dither.width[i], dither.rounding[i] = amplitude, width, rounding


def _steps(y: Array) -> Array:
    """The encoder steps. One change alone would always pass for a step, so it takes two."""
    return np.where(np.count_nonzero(np.diff(y, axis=0), axis=0) >= 2, resolution(y), 0.0)


def _goal(floor: Array, room: Array) -> Array:
    """The swing that is clear. An output without bounds is judged by its noise alone."""
    least = np.where(np.isfinite(room), LITTLE**2 * room, np.where(floor > 0, 0.0, np.inf))
    return np.asarray(np.minimum(np.maximum(_GOAL * floor, least), LITTLE * room))


def _swing(y: Array) -> Array:
    """From peak to peak, without the drift that an earlier pulse may have left."""
    return np.asarray(np.ptp(y - np.linspace(y[0], y[-1], len(y)), axis=0))
