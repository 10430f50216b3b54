"""The output-feedback LQR on the realization, and its H2 norm (Section IV-B and IV-C)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import Array
from .arx import Arx, StateSpace
from .realization import check_detectable, check_stabilizable, realize
from .riccati import is_stable, lyapunov, optimal_gain


def feedback_taps(system: Arx, Q: Array, R: Array) -> Array:
    """u(t) = -K chi(t), as taps on (y, u) at lags 0 to N: `(N + 1, m, p + m)`.

    The Riccati equation is solved for the pN observable states. Their block i is the part of
    y(t + i) that the past has already settled, which makes it a function of chi.
    """
    gain, past = _observable_gain(system, Q, R), _past_terms(system)
    n, p = len(past), system.outputs
    taps = [-gain[:, : n - k] @ past[k:] for k in range(0, n, p)]
    return np.array([np.zeros_like(taps[0]), *taps])


def lqr_gain(system: Arx, Q: ArrayLike, R: ArrayLike) -> Array:
    """K = (B'PB + R)^-1 B'PA, for the state chi of `realize`: `(m, states)`.

    u = -K chi minimises the sum of y'Qy + u'Ru. As in the paper, the plant has no direct term, so
    any that noise has put into `system` is left out. A weight is a scalar, a diagonal or a matrix.
    """
    system, p = system.strictly_causal(), system.outputs
    gain = _observable_gain(system, *_weights(system, Q, R))
    # Block i of the observable state is what the past adds to y(t + i), before feedback through a.
    A, _, C, _ = realize(system)
    outputs = [C]
    for _ in range(system.lags - 1):
        outputs.append(outputs[-1] @ A)
    blocks = [
        outputs[i] - sum((system.a[k] @ outputs[i - 1 - k] for k in range(i)), np.zeros((p, 1)))
        for i in range(system.lags)
    ]
    return np.asarray(gain @ np.vstack(blocks))


def lqr_controller(system: Arx, Q: ArrayLike, R: ArrayLike) -> StateSpace:
    """chi(t + 1) = F chi(t) + G y(t) and u(t) = -K chi(t), with F = A - GC - BK (Theorem 3)."""
    A, B, C, _ = realize(system.strictly_causal())
    K, (p, lags) = lqr_gain(system, Q, R), (system.outputs, system.lags)
    G: Array = np.eye(len(A), p, -p * (lags - 1))  # y(t) becomes the newest of the past outputs
    if system.is_per_output:
        G = np.kron(np.eye(p), np.eye(len(A) // p, 1, 1 - lags))
    return StateSpace(A - G @ C - B @ K, G, -K, np.zeros((system.inputs, p)))


def h2_norm(plant: StateSpace, controller: StateSpace, Q: ArrayLike, R: ArrayLike) -> float:
    """Of T_wz, from the sensors' noise w to z = (Q^1/2 y, R^1/2 u). Infinite if unstable."""
    (A, B, C, _), (F, G, H, _) = plant, controller
    Q = arguments.weight(Q, len(C), "Q", definite=False)
    R = arguments.weight(R, len(H), "R", definite=True)
    loop, noise = np.block([[A, B @ H], [G @ C, F]]), np.vstack([np.zeros((len(A), len(C))), G])
    if not is_stable(loop):
        return np.inf
    covariance, n = lyapunov(loop, noise @ noise.T), len(A)
    outputs, inputs = C @ covariance[:n, :n] @ C.T, H @ covariance[n:, n:] @ H.T
    return float(np.sqrt(np.trace(Q @ outputs) + np.trace(R @ inputs)))


def _weights(system: Arx, Q: ArrayLike, R: ArrayLike) -> tuple[Array, Array]:
    return (
        arguments.weight(Q, system.outputs, "Q", definite=False),
        arguments.weight(R, system.inputs, "R", definite=True),
    )


def _observable_gain(system: Arx, Q: Array, R: Array) -> Array:
    A, B, C, _ = system.state_space()
    check_stabilizable(A, B)
    if np.linalg.matrix_rank(Q) < len(Q):
        check_detectable(A, Q @ C)
    return optimal_gain(A, B, C.T @ Q @ C, R)


def _past_terms(system: Arx) -> Array:
    """[a_k, b_k] for k from 1 to N, one below the other."""
    return np.concatenate([system.a, system.b[1:]], axis=2).reshape(
        system.lags * system.outputs, -1
    )
