"""Excitation signals: seeded, bounded, and independent across inputs."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import Array

SIGNALS = ("prbs", "multisine", "chirp", "uniform")

_REGISTER, _TAP = 31, 28  # x^31 + x^28 + 1 is primitive


def excitation(
    signal: str, samples: int, amplitude: ArrayLike, *, hold: int = 1, fade: int = 0, seed: int = 0
) -> Array:
    """A `(samples, inputs)` signal within ±`amplitude`, which has one value per input.

    `hold` slows the signal down by that factor. It fades in and out over `fade` samples.
    """
    arguments.choice(signal, SIGNALS, "signal")
    arguments.count(samples, "samples", 1, arguments.MAX_SAMPLES)
    arguments.count(hold, "hold", 1, arguments.MAX_SAMPLES)
    peaks = arguments.vector(amplitude, np.size(amplitude), "amplitude")
    rng, inputs = np.random.default_rng(seed), len(peaks)
    if signal == "multisine":
        unit = _multisine(samples, inputs, hold, rng)
    elif signal == "chirp":
        unit = _chirp(samples, inputs, hold, rng)
    else:
        shape = (-(-samples // hold), inputs)
        levels = _prbs(shape, rng) if signal == "prbs" else rng.uniform(-1, 1, shape)
        unit = levels[np.arange(samples) // hold]
    return np.asarray(unit * envelope(samples, fade)[:, None] * peaks)


def envelope(samples: int, fade: int) -> Array:
    """Ones, with a ramp from zero over `fade` samples at each end."""
    to_edge = np.minimum(np.arange(samples), np.arange(samples)[::-1])
    return np.minimum(to_edge / fade, 1.0) if fade else np.ones(samples)


def _prbs(shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """A maximum-length sequence of period 2^31 - 1, which each input enters at its own place.

    This is scipy's `max_len_seq`, which the robot's process cannot afford to import. Squaring the
    polynomial doubles both its delays, so ever longer blocks follow from what is already there.
    """
    bits = np.ones((_REGISTER, shape[1]), dtype=bool)
    bits[1:] = rng.random((_REGISTER - 1, shape[1])) < 0.5
    while len(bits) < _REGISTER + shape[0]:
        stretch = 2 ** int(np.log2(len(bits) // _REGISTER))
        near, far = _TAP * stretch, _REGISTER * stretch
        bits = np.vstack([bits, bits[-near:] ^ bits[-far : near - far]])
    return np.where(bits[_REGISTER : _REGISTER + shape[0]], 1.0, -1.0)


def _multisine(samples: int, inputs: int, hold: int, rng: np.random.Generator) -> Array:
    """Lines of random phase, dealt to the inputs in turn, which makes them orthogonal."""
    spectrum = np.zeros((samples // 2 + 1, inputs), dtype=complex)
    lines = np.arange(1, max(len(spectrum) // hold, min(inputs + 1, len(spectrum))))
    spectrum[lines, lines % inputs] = np.exp(2j * np.pi * rng.random(len(lines)))
    waves = np.fft.irfft(spectrum, samples, axis=0)
    return np.asarray(waves / np.maximum(np.abs(waves).max(axis=0), np.finfo(float).tiny))


def _chirp(samples: int, inputs: int, hold: int, rng: np.random.Generator) -> Array:
    """A logarithmic sweep. The inputs start it at different points, so never share a frequency."""
    progress = (np.arange(samples)[:, None] / samples + np.arange(inputs) / inputs) % 1
    low, high = 2 / samples, 0.45 / hold
    cycles = np.cumsum(low * (high / low) ** progress, axis=0) + rng.random(inputs)
    return np.asarray(np.sin(2 * np.pi * cycles))
