"""The paper's non-minimal realization, and whether it can be controlled (Section IV-A).

Designs work on `Arx.state_space()`, which is this realization without its unobservable states.
Those all sit at z = 0 (Proposition 2), so the two give the same controller.
"""

from __future__ import annotations

import numpy as np

from ..arguments import Array
from ..errors import ControlError
from .arx import Arx, StateSpace
from .poles_and_zeros import pole_name

_RANK = 1e-7
_MARGINAL = 1 - 1e-7


def realize(system: Arx) -> StateSpace:
    """The realization whose state chi holds the last N outputs and inputs, oldest first.

    For one predictor per output, chi stacks one chi_i for each, as in the paper.
    """
    from scipy.linalg import block_diag

    if not system.is_per_output:
        return _shift_register(system)
    A, B, C, D = zip(*map(_shift_register, system.rows()), strict=True)
    return StateSpace(block_diag(*A), np.vstack(B), block_diag(*C), np.vstack(D))


def _shift_register(system: Arx) -> StateSpace:
    p, m, lags = system.outputs, system.inputs, system.lags
    split, n = p * lags, (p + m) * lags
    C = np.hstack([*system.a[::-1], *system.b[:0:-1]])
    A, B = np.zeros((n, n)), np.zeros((n, m))
    A[:split, :split], A[split:, split:] = np.eye(split, k=p), np.eye(n - split, k=m)
    A[split - p : split], B[split - p : split], B[-m:] = C, system.b[0], np.eye(m)
    return StateSpace(A, B, C, system.b[0])


def is_stabilizable(system: StateSpace) -> bool:
    """Whether the inputs move every pole with |z| >= 1 (Proposition 3, in complex numbers)."""
    return _hidden_pole(system.A, system.B) is None


def is_detectable(system: StateSpace) -> bool:
    """Whether every pole with |z| >= 1 shows in the outputs (Proposition 2)."""
    return _hidden_pole(system.A.T, system.C.T) is None


def check_stabilizable(A: Array, B: Array) -> None:
    """Name an unstable pole that no input moves."""
    pole = _hidden_pole(A, B)
    if pole is not None:
        raise ControlError(
            f"The realization is not stabilizable: no input moves the pole at z = "
            f"{pole_name(pole)}. If several outputs share it, use method='auto', which fits "
            "them jointly. Otherwise add an input that acts on it, or drop its output."
        )


def check_detectable(A: Array, C: Array) -> None:
    """Name an unstable pole that does not show in C x."""
    pole = _hidden_pole(A.T, C.T)
    if pole is not None:
        raise ControlError(
            f"The realization is not detectable: the pole at z = {pole_name(pole)} does not show "
            "in the weighted outputs. Give the output that shows it a positive weight in Q."
        )


def _hidden_pole(A: Array, B: Array) -> complex | None:
    """The Popov-Belevitch-Hautus test: where [A - zI, B] loses rank, for |z| >= 1."""
    B = B / np.maximum(np.linalg.norm(B, axis=0), np.finfo(float).tiny)
    for pole in sorted(np.linalg.eigvals(A), key=abs, reverse=True):
        if abs(pole) >= _MARGINAL and pole.imag >= 0:
            pencil = np.hstack([A - pole * np.eye(len(A)), B])
            if np.linalg.svd(pencil, compute_uv=False)[-1] < _RANK * max(abs(pole) - 1, 1e-6):
                return complex(pole)
    return None
