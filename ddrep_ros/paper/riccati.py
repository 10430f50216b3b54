"""The discrete Riccati and Lyapunov equations, by doubling.

Schur-based solvers have to reorder eigenvalues, and fail on the many at or near zero that a
non-minimal realization has. Doubling never inverts A and never reorders.
"""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from ..errors import ControlError

_DOUBLINGS = 50  # a horizon of 2**50 samples
_RESIDUAL = 1e-6


def optimal_gain(A: Array, B: Array, Q: Array, R: Array) -> Array:
    """The K of `optimal_law`."""
    return optimal_law(A, B, Q, R)[0]


def optimal_law(A: Array, B: Array, Q: Array, R: Array) -> tuple[Array, Array, Array]:
    """K = H^-1 B'PA, H = R + B'PB and P = Q + A'PA - A'PBK, with A - BK Schur stable."""
    from scipy.linalg import schur

    with np.errstate(all="ignore"):
        try:
            # A companion matrix with clustered poles loses every digit when it is squared.
            # Its triangular form does not.
            A, basis = schur(A)
            B, Q = basis.T @ B, basis.T @ Q @ basis
            P = _double(A, B @ np.linalg.solve(R, B.T), Q)
            for _ in range(8):
                K = np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
                closed = A - B @ K
                residual = Q + K.T @ R @ K + closed.T @ P @ closed - P
                if not is_stable(closed):
                    break
                if np.abs(residual).max() <= _RESIDUAL * np.abs(P).max():
                    return K @ basis.T, R + B.T @ P @ B, basis @ P @ basis.T
                P = P + lyapunov(closed.T, residual)  # Newton's step, to win back lost digits
        except (np.linalg.LinAlgError, ValueError):
            pass
    raise ControlError(
        "The Riccati equation has no stabilising solution. Give every output a positive weight, "
        "keep the weights within a few orders of magnitude of the signals' sizes, or change lags."
    )


def _double(A: Array, G: Array, P: Array) -> Array:
    """The structure-preserving doubling algorithm: each pass doubles the horizon of the cost P."""
    identity = np.eye(len(A))
    for _ in range(_DOUBLINGS):
        solved = np.linalg.solve(identity + G @ P, np.hstack([A, G]))
        WA, WG = solved[:, : len(A)], solved[:, len(A) :]
        step = A.T @ P @ WA
        G = G + A @ WG @ A.T
        A = A @ WA
        P = P + (step + step.T) / 2
        if not np.abs(step).max() > 1e-14 * np.abs(P).max():
            break
    return P


def is_stable(A: Array) -> bool:
    """Whether all eigenvalues lie inside the unit circle: some power of A then has norm below 1."""
    with np.errstate(all="ignore"):
        for _ in range(32):
            size = np.linalg.norm(A)
            if not 0.5 < size < 1e50:
                return bool(size <= 0.5)
            A = A @ A
    return False


def lyapunov(A: Array, W: Array) -> Array:
    """X = A X A' + W, for a stable A."""
    for _ in range(_DOUBLINGS):
        W = W + A @ W @ A.T
        A = A @ A
        if not np.abs(A).max() > 1e-12:
            break
    return W
