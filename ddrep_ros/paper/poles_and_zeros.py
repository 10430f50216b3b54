"""Zeros, and how much each pole matters."""

from __future__ import annotations

import numpy as np

from ..arguments import TINY, Array
from .arx import Arx

_FAR = 1e6  # zeros beyond this are rounding errors in a leading coefficient that should be zero


def zeros(system: Arx) -> Array:
    """The finite roots of B: the generalised eigenvalues of its companion pencil."""
    from scipy.linalg import eigvals

    b = system.b if system.outputs >= system.inputs else system.b.transpose(0, 2, 1)
    b = b / (np.abs(b).max() or 1.0)
    rows, size = b.shape[1:]
    square = np.random.default_rng(0).standard_normal((size, rows)) @ b if rows > size else b
    n = system.lags * size
    left, right = np.eye(n, k=-size), np.eye(n)
    left[:size], right[:size, :size] = -np.hstack(list(square[1:])), square[0]
    with np.errstate(all="ignore"):
        roots = eigvals(left, right)
        roots = roots[np.abs(roots) < _FAR]
    if rows > size:  # squaring down adds roots; keep those at which all rows agree
        powers = np.vander(roots / np.maximum(np.abs(roots), 2.0) * 2.0, system.lags + 1)
        least = np.linalg.svd(np.tensordot(powers, b, 1), compute_uv=False)[:, -1]
        roots = roots[least < 1e-7 * np.abs(powers).max(axis=1)]
    return np.asarray(roots)


def latent_poles(system: Arx, noise: Array) -> Array:
    """The poles that add next to nothing to the response, at the nearest point of the unit circle.

    A pole that a zero cancels has no residue. Under noise nothing cancels exactly, and a mode is
    latent if it is below 5% of the response, or below the noise. `system` is standardised.
    """
    A, B, C, _ = system.state_space()
    poles, vectors = np.linalg.eig(A)
    poles = poles.astype(complex)
    driven = np.linalg.lstsq(vectors, B, rcond=1e-15)[0]
    residue = np.linalg.norm(C @ vectors, axis=0) * np.linalg.norm(driven, axis=1)
    nearest = np.exp(1j * np.maximum(np.abs(np.angle(poles)), 1e-4))
    peak = residue / np.maximum(np.abs(nearest - (poles.real + 1j * np.abs(poles.imag))), TINY)
    whole = np.linalg.norm(system.response(nearest), axis=(1, 2))
    if np.trace(noise) < 1e-18:
        return np.asarray(poles[peak < 1e-5 * whole])
    shaping = np.linalg.inv(system.polynomials(nearest)[0])
    floor = np.sqrt(np.abs(((shaping @ noise) * shaping.conj()).sum(axis=(1, 2))))
    return np.asarray(poles[(peak < np.maximum(0.05 * whole, floor)) & (np.abs(poles) < 1)])


def pole_name(pole: complex) -> str:
    """A pole as it is written in messages."""
    if abs(pole.imag) < 1e-9:
        return f"{pole.real:.6g}"
    return f"{pole.real:.6g} ± {abs(pole.imag):.6g}j"
