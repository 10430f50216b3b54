"""The gains with which a planner drives the model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arguments import Array
from ...paper.arx import Arx, StateSpace


@dataclass(frozen=True, eq=False)
class Gain:
    """An optimal law u = -K xi + f. Applying u + c in its place costs c' H c more."""

    K: Array
    H: Array


@dataclass(frozen=True, eq=False)
class PlanLaw:
    """The state xi is that of `with_last_input`, in deviations from the operating point.

    `hold` is the controller's own LQR, and `follow` tracks a motion that is known ahead.
    `top_speed` is the experiment's, per sample.
    `prestabilising` just barely stabilises the model.
    `direct` is the feedback's answer to the innovation in y(t), and `quantum` the error at rest
    that is too small to chase: just over half a step of each encoder.

    A robot with learned mechanics obeys the model only in motions like the experiment's. For it,
    `detuned` holds ever slower trackers, which take over where the others would meet a limit.
    Only if `follow` passes it slightly is that plan corrected instead.
    """

    hold: Gain
    follow: Gain | None
    prestabilising: Array
    direct: Array
    quantum: Array
    top_speed: Array
    detuned: tuple[Gain, ...] = ()


def with_last_input(system: Arx) -> StateSpace:
    """The observable realization, with u(t - 1) added to its state."""
    A, B, C, D = system.state_space()
    m = system.inputs
    return StateSpace(np.pad(A, (0, m)), np.vstack([B, np.eye(m)]), np.pad(C, ((0, 0), (0, m))), D)


class State:
    """xi(t), kept up from y and u. Its first block is the model's prediction of y(t)."""

    def __init__(self, system: Arx) -> None:
        p, m, n = system.outputs, system.inputs, system.lags * system.outputs
        self._taps = np.zeros((n + m, p + m))
        self._taps[:n] = np.concatenate([system.a, system.b[1:]], axis=2).reshape(n, -1)
        self._taps[n:, p:] = np.eye(m)
        self._p, self._n = p, n
        self.xi = np.zeros(n + m)
        self.at_rest = self._taps.copy()  # takes a constant (y, u) to its state
        for k in range(p, n, p):
            self.at_rest[: n - k] += self._taps[k:n]

    @property
    def y(self) -> Array:
        return self.xi[: self._p]

    @property
    def last_input(self) -> Array:
        return self.xi[self._n :]

    def taps(self, matrix: Array, entering: Array | None = None) -> Array:
        """`matrix` xi(t) as taps on (y, u) at lags 1 to N, or on a signal that is `entering` xi."""
        entering, n = self._taps if entering is None else entering, self._n
        older = [matrix[:, : n - k] @ entering[k:n] for k in range(self._p, n, self._p)]
        return np.array([matrix @ entering, *older])

    def advance(self, y: Array, u: Array) -> None:
        xi = self._taps.dot(np.concatenate([y, u]))
        xi[: self._n - self._p] += self.xi[self._p : self._n]
        self.xi = xi
