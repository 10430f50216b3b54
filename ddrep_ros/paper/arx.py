"""Difference equations: the one form that models, controllers, observers and loops all take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arguments import Array

_BAND_ENTRIES = 1 << 16  # of the banded matrix that `recurse` builds; it then stays in cache


class StateSpace(NamedTuple):
    """x(t+1) = A x(t) + B u(t), y(t) = C x(t) + D u(t)."""

    A: Array
    B: Array
    C: Array
    D: Array


@dataclass(frozen=True, eq=False)
class Arx:
    """y(t) = a[0] y(t-1) + ... + a[N-1] y(t-N) + b[0] u(t) + ... + b[N] u(t-N).

    `a` is `(N, p, p)` and `b` is `(N + 1, p, m)`. In short, A(q) y = B(q) u.
    """

    a: Array
    b: Array

    @property
    def lags(self) -> int:
        return len(self.a)

    @property
    def outputs(self) -> int:
        return int(self.b.shape[1])

    @property
    def inputs(self) -> int:
        return int(self.b.shape[2])

    @classmethod
    def from_implicit(cls, a: Array, b: Array) -> Arx:
        """Solve y(t) = sum of a[k] y(t-k) + b[k] u(t-k), k from 0, for the y(t) on both sides."""
        solve = np.linalg.inv(np.eye(a.shape[1]) - a[0])
        return cls(solve @ a[1:], solve @ b)

    @property
    def is_per_output(self) -> bool:
        """Whether each output is predicted from its own past alone, as in the paper."""
        return not (self.a * (1 - np.eye(self.outputs))).any()

    def rows(self) -> list[Arx]:
        """Of an equation that `is_per_output`: one for each output."""
        rows = [slice(i, i + 1) for i in range(self.outputs)]
        return [Arx(self.a[:, i, i], self.b[:, i]) for i in rows]

    def strictly_causal(self) -> Arx:
        """Without its direct term b[0]."""
        return Arx(self.a, np.concatenate([np.zeros_like(self.b[:1]), self.b[1:]]))

    def scaled(self, y_scale: Array, u_scale: Array) -> Arx:
        """The same equation for the signals `y * y_scale` and `u * u_scale`."""
        return Arx(self.a * y_scale[:, None] / y_scale, self.b * y_scale[:, None] / u_scale)

    def polynomials(self, z: Array) -> tuple[Array, Array]:
        """A and B at each point of `z`: `(points, p, p)` and `(points, p, m)`."""
        delays = np.vander(1 / np.asarray(z), self.lags + 1, increasing=True)
        denominator = np.eye(self.outputs) - np.tensordot(delays[:, 1:], self.a, 1)
        return denominator, np.tensordot(delays, self.b, 1)

    def response(self, z: Array) -> Array:
        """The transfer matrix at each point of `z`: `(points, p, m)`."""
        return np.asarray(np.linalg.solve(*self.polynomials(z)))

    def state_space(self) -> StateSpace:
        """The observable realization, with pN states."""
        p, n = self.outputs, self.lags * self.outputs
        A = np.eye(n, k=p)
        A[:, :p] = self.a.reshape(n, p)
        B = (self.b[1:] + self.a @ self.b[0]).reshape(n, self.inputs)
        return StateSpace(A, B, np.eye(p, n), self.b[0])

    def window_space(self) -> StateSpace:
        """The realization whose state is the past of each signal, as far back as it is used.

        In a closed loop most signals enter other equations only at lag 0, and so need no state.
        There this realization is much smaller than `state_space`.
        """
        p = self.outputs
        taps = np.concatenate([self.a, self.b[1:]], axis=2)
        used = np.asarray(taps.any(axis=1))
        lag, channel = np.nonzero(np.logical_or.accumulate(used[::-1])[::-1])
        C = taps[lag, :, channel].T
        now = np.block([[C, self.b[0]], [np.zeros((self.inputs, len(lag))), np.eye(self.inputs)]])
        step = np.zeros((len(lag), len(lag) + self.inputs))
        step[lag == 0] = now[channel[lag == 0]]
        step[:, : len(lag)] += (lag[:, None] == lag + 1) & (channel[:, None] == channel)
        return StateSpace(step[:, : len(lag)], step[:, len(lag) :], now[:p, : len(lag)], self.b[0])

    def poles(self) -> Array:
        """The pN roots of det A."""
        return np.linalg.eigvals(self.state_space().A).astype(complex)

    def forced(self, u: Array) -> Array:
        """B(q) u. The first N rows of `u` are its past, and yield no row."""
        return _moving_sum(self.b, u)

    def error_taps(self) -> Array:
        """[A, -B] at lags 0 to N: the taps that take (y, u) to the one-step prediction error."""
        return np.concatenate([np.concatenate([np.eye(self.outputs)[None], -self.a]), -self.b], 2)

    def residual(self, u: Array, y: Array) -> Array:
        """A(q) y - B(q) u: the errors of one-step prediction, from sample N on."""
        return np.asarray(y[self.lags :] - _moving_sum(self.a, y[:-1]) - self.forced(u))

    def recurse(self, forcing: Array, past: Array) -> Array:
        """Solve A(q) y = forcing, after the N outputs in `past`.

        Over a block of time this is one banded triangular system, which BLAS solves far faster
        than Python could step through it.
        """
        from scipy.linalg.blas import dtbsv

        p, lags = self.outputs, self.lags
        width = p * (lags + 1)
        period = np.zeros((p, width))
        for j in range(p):
            period[j, p - j : width - j] = -self.a[:, :, j].ravel()
        block = min(len(forcing), max(4 * lags, _BAND_ENTRIES // (p * width)))
        band = np.tile(period, (lags + block, 1))
        for row in range(lags * p):  # the past is given, so nothing feeds into it
            band[row, : lags * p - row] = 0.0
        y = np.concatenate([past, forcing])
        for start in range(0, len(forcing), block):
            part = y[start : start + lags + block].reshape(-1)
            part[:] = dtbsv(width - 1, band[: len(part)].T, part, lower=1, diag=1)
        return y[lags:]

    def simulate(self, u: Array) -> Array:
        """The response to `u` from a zero past."""
        padded = np.concatenate([np.zeros((self.lags, self.inputs)), u])
        return self.recurse(self.forced(padded), np.zeros((self.lags, self.outputs)))

    def impulse(self, samples: int) -> Array:
        """The Markov parameters, `(samples, p, m)`."""
        lags = self.lags
        h = np.zeros((lags + max(samples, lags + 1), self.outputs, self.inputs))
        h[lags : 2 * lags + 1] = self.b
        oldest_first = np.hstack(list(self.a[::-1]))
        for t in range(samples):
            h[lags + t] += oldest_first @ h[t : lags + t].reshape(-1, self.inputs)
        return h[lags : lags + samples]


def _moving_sum(taps: Array, signal: Array) -> Array:
    """The sum over k of taps[k] signal(t-k), wherever all of them exist."""
    last = len(taps) - 1
    total = signal[last:] @ taps[0].T
    for k in range(1, last + 1):
        total += signal[last - k : -k] @ taps[k].T
    return np.asarray(total)
