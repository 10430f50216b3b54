"""The plant's inverse, free to look ahead: from an error to the set-points that remove it.

T is the paper's representation, from set-points to positions. Where the data leave T uncertain by
W, its inverse is L = T* (T T* + W)^-1. So L T is near 1 where T is known, and fades elsewhere.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.signal import welch

from ..arguments import Array
from ..model.fit import fit
from ..runs import Trajectory

_LEAD = 2  # samples by which a controller that interpolates may see a set-point coming
_LAGS = 16
REACH = 64  # samples that the filters look ahead, and back
POINTS = np.exp(2j * np.pi * np.fft.rfftfreq(16 * REACH))  # in z, at which the filters are made
_HIGHEST = 0.9  # radians per sample: the dither ends below this
_DOUBT = 0.3  # W, over the unexplained part of T's response; it covers other poses and loads


@dataclass(frozen=True, eq=False)
class Inverse:
    """Filters of `(2 reach + 1, joints, joints)` taps, centred on the present.

    `forward` is T, and `backward` L. `lead` takes a motion's steps to the set-points' offset that
    removes its lag and ringing: it is L (1 - T) / (1 - 1/z).
    """

    forward: Array
    backward: Array
    lead: Array

    @classmethod
    def of(cls, set_points: Array, positions: Array, dt: float) -> Inverse:
        """From the dithered part of the experiment. Differences keep the slow moves from ruling."""
        u, y = np.diff(set_points[_LEAD:], axis=0), np.diff(positions[:-_LEAD], axis=0)
        model = fit(Trajectory(u, y, dt, angles=()), _LAGS).for_control
        z, identity = POINTS, np.eye(u.shape[1])
        T = model.equation.response(z) * z[:, None, None] ** _LEAD
        # A servo comes to rest at its set-point. What it lacks there is sag, and is the mechanics'.
        T = T + (identity - T[0]) * np.exp(-((np.angle(z) * REACH / 4) ** 2))[:, None, None]
        shaping = np.linalg.inv(model.equation.polynomials(z)[0])
        unexplained = np.einsum("fij,jk,fik->fi", shaping, model.noise, shaping.conj()).real
        return cls.from_response(T, unexplained / spectrum(u))

    @classmethod
    def from_response(cls, T: Array, unexplained: Array) -> Inverse:
        """Both at the `POINTS`. `unexplained` is each joint's spectrum, over its set-points'."""
        z, identity = POINTS, np.eye(T.shape[1])
        W = _DOUBT * unexplained * (np.angle(z) > 0)[:, None]
        adjoint = T.conj().swapaxes(1, 2)
        L = adjoint @ np.linalg.inv(T @ adjoint + W[:, :, None] * identity)
        L *= np.exp(-((np.angle(z) / _HIGHEST) ** 6))[:, None, None]
        lead = L[1:] @ (identity - T[1:]) / (1 - 1 / z[1:])[:, None, None]
        lead = np.concatenate([lead[:1].real, lead])
        return cls(taps_of(T, identity), taps_of(L, identity), taps_of(lead, lead[0].real))

    @property
    def lag(self) -> Array:
        """By how many samples each joint follows a steady motion late."""
        return np.asarray(np.diag(self.lead.sum(axis=0)))

    def effect(self, offset: Array) -> Array:
        """What this offset adds to the positions."""
        return filtered(self.forward, offset)

    def linear(self, reference: Array) -> Array:
        """The offset that a linear robot needs on this motion, which goes on as it ends."""
        steps = np.diff(reference, axis=0, prepend=2 * reference[:1] - reference[1:2])
        return filtered(self.lead, steps)


def spectrum(signal: Array) -> Array:
    """At the `POINTS`, and 1 for white noise of unit variance."""
    segment = min(2 * REACH, len(signal))
    return np.asarray(welch(signal, nperseg=segment, nfft=2 * len(POINTS) - 2, axis=0)[1] / 2)


def filtered(taps: Array, signal: Array) -> Array:
    """Beyond its ends, the signal stays as it is there. One joint's taps serve every column."""
    padded = np.pad(signal, ((len(taps) // 2,) * 2, (0, 0)), "edge")
    size = next_fast_len(len(padded), real=True)
    left, right = rfft(taps, size, axis=0), rfft(padded, size, axis=0)
    product = left[:, 0] * right if taps.shape[1] == 1 else (left @ right[..., None])[..., 0]
    return np.asarray(irfft(product, size, axis=0)[len(taps) - 1 : len(padded)])


def taps_of(response: Array, steady: Array) -> Array:
    """The impulse response within the reach, tapered, and with this gain at rest."""
    lags = np.arange(-REACH, REACH + 1)
    window = np.cos(np.pi / 2 * (lags / (REACH + 1)) ** 4)[:, None, None] ** 2
    taps = np.fft.irfft(response, axis=0)[lags] * window
    return np.asarray(taps + (steady - taps.sum(axis=0)) * window / window.sum())
