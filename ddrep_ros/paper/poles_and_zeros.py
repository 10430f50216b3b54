"""Zeros, and how much each pole matters."""

from __future__ import annotations

import numpy as np

from ..arguments import TINY, Array
from .arx import Arx

_EXACT = 1e-9  # of the outputs' spread: smaller prediction errors are rounding
_ROUNDING, _FAINT = 1e-5, 0.05  # of the response: a latent mode's share, without noise and with it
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


def latent_poles(system: Arx, noise: Array | None = None) -> Array:
    """The poles that zeros cancel: the roots of C_i, which are N - n_i for output i (Theorem 1).

    Such a pole has no residue, so its mode adds nothing to the response at any frequency. From
    noisy data nothing cancels exactly (Theorem 2). `noise` is then the covariance of the prediction
    errors, for inputs of size 1, and a stable mode is latent if it stays below 5% of the response
    or below the noise.
    """
    noise = np.zeros((system.outputs,) * 2) if noise is None else noise
    if system.outputs > 1 and system.is_per_output:
        rows = enumerate(system.rows())
        return np.concatenate([latent_poles(row, noise[[i]][:, [i]]) for i, row in rows])
    A, B, C, _ = system.state_space()
    poles, vectors = np.linalg.eig(A)
    poles = poles.astype(complex)
    driven = np.linalg.lstsq(vectors, B, rcond=1e-15)[0]
    residues = np.linalg.norm(C @ vectors, axis=0) * np.linalg.norm(driven, axis=1)
    z = np.exp(1j * np.r_[np.geomspace(1e-4, 3, 40), np.abs(np.angle(poles)).clip(1e-4, 3)])
    upper = poles.real + 1j * np.abs(poles.imag)
    modes = residues / np.maximum(np.abs(z[:, None] - upper), TINY)  # (frequencies, poles)
    whole = np.linalg.norm(system.response(z), axis=(1, 2))
    if np.trace(noise) < _EXACT**2:
        return np.asarray(poles[(modes < _ROUNDING * whole[:, None]).all(axis=0)])
    shaping = np.linalg.inv(system.polynomials(z)[0])
    floor = np.sqrt(np.abs(((shaping @ noise) * shaping.conj()).sum(axis=(1, 2))))
    is_faint = (modes < np.maximum(_FAINT * whole, floor)[:, None]).all(axis=0)
    return np.asarray(poles[is_faint & (np.abs(poles) < 1)])


def pole_name(pole: complex) -> str:
    """A pole as it is written in messages."""
    if abs(pole.imag) < 1e-9:
        return f"{pole.real:.6g}"
    return f"{pole.real:.6g} ± {abs(pole.imag):.6g}j"
