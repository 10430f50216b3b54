"""Looking ahead for limits, and the best plan that keeps within them: one small QP.

The limits bind the robot and not the plan, so the forecast of the tracking error is added to the
plan's. With learned mechanics that holds for the outputs alone. The forecast of the inputs is then
too rough, and the plan would undo the feedback's work and run away.

The cost needs no terminal weight. Along any path, it is the optimal cost plus the sum of c' H c,
with c the distance from the optimal law. The unknowns are the inputs at a few knots, dense at
first, joined by straight lines and added to a law that barely stabilises the model.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arguments import Array
from ...model.model import Model
from ...motion.limits import Limits, half_range
from ...paper.arx import StateSpace
from ...specifications import CLEAR, LASTING, NEARLY_ALL, STEADY
from .controller import ControlLaw
from .plan_law import Gain, PlanLaw, with_last_input
from .program import Program

_LENGTHS = (40, 200)  # samples of the horizon: the least and the most
_UNKNOWNS, _ROWS = 60, 400  # about the most that a QP has
_CAUTION = 0.01  # share of half its range that an output keeps from its bound, besides its noise
_RESERVE = 0.4  # share of an input's rate that later samples of a plan leave to the feedback
_WEAK = 0.03  # an output at a time when the inputs have less of their effect is let go
_SLACKS, _SLACK_PRICE = 3, 1e4  # per output; and over the dearest channel's price in the LQR


@dataclass(eq=False)
class TightenedConstraints:
    """What the plan has to share its limits with.

    `tracking_error` is the state of the robot's distance from the plan, and `feedback` the answer
    to it. The plan and the feedback together have from `low` to `high`, and steps of up to `step`.
    Without a `feedback`, the plan has those to itself.
    """

    tracking_error: Array
    bias: Array  # the lasting error of its prediction: a push that is not yet cancelled
    feedback: Array | None
    last: Array  # the previous sum of plan and feedback
    low: Array
    high: Array
    step: Array

    def halved(self) -> TightenedConstraints:
        """With half as much room about the last input."""
        low, high = (self.low + self.last) / 2, (self.high + self.last) / 2
        return replace(self, low=low, high=high, step=self.step / 2)


class Horizon:
    def __init__(self, model: Model, law: PlanLaw, control: ControlLaw, limits: Limits) -> None:
        m, p = len(model.u0), len(model.y0)
        self._system, self._law = with_last_input(model.equation), law
        low, high = np.array(limits.outputs(p)) - model.y0
        low[list(model.angles)], high[list(model.angles)] = -np.inf, np.inf
        lowest, highest = limits.inputs(m)
        steps = limits.rates(m) * model.dt
        self._y_size = half_range(low, high, model.y_scale)
        self._u_size = half_range(lowest, highest, model.u_scale)
        self.sizes = np.r_[self._y_size, np.minimum(self._u_size, 4 * steps)]  # of a notable change
        noise = np.minimum(CLEAR * self._scatter(model), NEARLY_ALL * self._y_size)
        self._low, self._high, self._caution = low, high, noise + _CAUTION * self._y_size
        self._inner = low + self._caution, high - self._caution
        crossing = np.max(2 * self._u_size / steps)
        self.length = int(np.clip(2 * self._settling(model) + 1.5 * crossing, *_LENGTHS))
        self._knots = _spread(self.length, max(min(_UNKNOWNS // m, 24), 6))

        # Each row is one of (y(t + 1), u(t), u(t) - u(t - 1)) at one time.
        bounded = np.isfinite(np.r_[low, lowest, steps]) | np.isfinite(np.r_[high, highest, steps])
        times = np.union1d(self._knots, _spread(self.length, _ROWS // (3 * max(m, p))))
        self._time, self._channel = (
            a.ravel() for a in np.meshgrid(times, np.flatnonzero(bounded), indexing="ij")
        )
        self._size = np.r_[self._y_size, self._u_size, np.minimum(steps, self._u_size)][
            self._channel
        ]
        costs = np.r_[np.diag(control.Q) * self._y_size**2, np.diag(control.R) * self._u_size**2]
        self._price = _SLACK_PRICE * self.length * costs.max()
        self._is_output = self._channel < p
        # The margin grows with time, so that noise never makes the next samples infeasible.
        margins = np.r_[self._caution, np.zeros(2 * m)][self._channel] / self._size
        self._margin = margins * np.minimum(0.7 + 0.6 * self._time / self.length, 0.9)
        # So does that on the rates. A plan that brakes with all of them could mend no error.
        reserve = _RESERVE * np.minimum(self._time / STEADY, 1.0)
        self._margin += reserve * (self._channel >= p + m) * (not law.detuned)  # or has its share
        self._first = (self._time == 0) & ~self._is_output
        gains = [gain for gain in (law.hold, law.follow, *law.detuned) if gain]
        self._free = {gain: self._rows(*self._responses(gain.K)) for gain in gains}
        self._pushed = self._under_bias()
        corrected = [law.follow] if law.follow else []
        solved = [*corrected, law.detuned[-1]] if law.detuned else gains
        self._programs = {gain: self._program(gain) for gain in solved} if bounded.any() else {}

    def violation(
        self, gain: Gain, xi: Array, preview_terms: Array, tight: TightenedConstraints
    ) -> float:
        """By how many half ranges the unconstrained plan passes a limit. Below 0 it does not."""
        if not self._programs:
            return -np.inf
        from_state, from_terms = self._free[gain]
        values = from_state @ xi + from_terms @ preview_terms
        self._bounds = low, high = self._room(tight)
        return float(np.maximum(values - high, low - values).max())

    def best(
        self, gain: Gain, xi: Array, preview_terms: Array, tight: TightenedConstraints
    ) -> Array | None:
        """The first input of the best plan within the limits that `violation` found, or None."""
        u = self._programs[gain].solve(xi, preview_terms, *self._bounds)
        return None if u is None else self.clipped(u, tight)

    def inside(self, y: Array) -> Array:
        """The nearest outputs that keep their margin from the bounds."""
        return np.asarray(np.minimum(np.maximum(y, self._inner[0]), self._inner[1]))

    def coasting(self, y: Array, speed: Array, samples: int) -> Array:
        """Rows that go on from y at this speed, and come to rest halfway to the bounds."""
        y = self.inside(y)
        room = np.where(speed > 0, self._inner[1] - y, y - self._inner[0]).clip(1e-9, 1e9) / 2
        return np.asarray(y + room * np.tanh(np.outer(np.arange(1, samples + 1), speed / room)))

    def clipped(self, u: Array, tight: TightenedConstraints) -> Array:
        feedback = 0.0 if tight.feedback is None else tight.feedback
        total = np.clip(u + feedback, tight.last - tight.step, tight.last + tight.step)
        return np.asarray(np.clip(total, tight.low, tight.high) - feedback)

    def _room(self, tight: TightenedConstraints) -> tuple[Array, Array]:
        """The bounds of each row, less what the tracking error will take of them."""
        taken = self._free[self._law.hold][0] @ tight.tracking_error + self._pushed @ tight.bias
        if tight.feedback is None:
            taken[~self._is_output] = 0.0
        else:
            change = tight.feedback - tight.tracking_error[-len(tight.feedback) :]
            known = np.concatenate([self._low, tight.feedback, change])[self._channel] / self._size
            taken = np.where(self._first, known, taken)
        low = np.concatenate([self._low, tight.low, -tight.step])[self._channel] / self._size
        high = np.concatenate([self._high, tight.high, tight.step])[self._channel] / self._size
        return low + self._margin - taken, high - self._margin - taken

    def _scatter(self, model: Model) -> Array:
        """The RMS that the model's noise causes in each measurement, under the controller."""
        A, B, C, _ = self._system
        closed, variance = A - B @ self._law.hold.K, np.diag(model.noise).copy()
        xi = A[:, : len(C)]  # what a prediction error adds to the next state
        for _ in range(LASTING):
            variance += np.diag(C @ xi @ model.noise @ (C @ xi).T)
            xi = closed @ xi
        return np.asarray(np.sqrt(np.abs(variance)))

    def _settling(self, model: Model) -> int:
        """Samples that the controller needs to answer an input pulse to within 5%."""
        A, B, C, _ = self._system
        closed, xi, sizes = A - B @ self._law.hold.K, B * model.u_scale, []
        for _ in range(LASTING):
            sizes.append(np.abs(C @ xi / model.y_scale[:, None]).max())
            xi = closed @ xi
        return int(np.flatnonzero(np.array(sizes) >= 0.05 * max(sizes))[-1])

    def _responses(self, K: Array, extra: Array | None = None) -> tuple[Array, Array]:
        """Under u = -K xi + f: each time's outputs from xi(0), and the Markov parameters from f.

        The outputs are y(t + 1), u(t) and its change; or else u(t) + `extra` xi(t).
        """
        A, B, C, _ = self._system
        closed, m = A - B @ K, B.shape[1]
        if extra is None:
            last = np.eye(m, len(A), len(A) - m)
            out = StateSpace(
                closed,
                B,
                np.vstack([C @ closed, -K, -K - last]),
                np.vstack([C @ B, np.eye(m), np.eye(m)]),
            )
        else:
            out = StateSpace(closed, B, extra - K, np.eye(m))
        seen = [out.C]
        for _ in range(self.length - 1):
            seen.append(seen[-1] @ closed)
        return np.array(seen), np.concatenate([out.D[None], np.array(seen[:-1]) @ B])

    def _rows(self, seen: Array, markov: Array) -> tuple[Array, Array]:
        """The constrained rows, in units of their own size: from xi(0), and from f(0), f(1), ..."""
        toeplitz = _toeplitz(markov, self._time, self._channel)
        return seen[self._time, self._channel] / self._size[:, None], toeplitz / self._size[:, None]

    def _under_bias(self) -> Array:
        """The rows under the feedback, per unit of a prediction error that stays."""
        A, _, C, _ = self._system
        enters = A[:, : len(C)]
        steps = self._responses(self._law.hold.K)[0] @ enters
        rows = np.cumsum(steps, axis=0) - steps
        rows[:, : len(C)] += C @ enters + np.eye(len(C))
        return np.asarray(rows[self._time, self._channel] / self._size[:, None])

    def _program(self, gain: Gain) -> Program:
        prestabilising, (m, length) = self._law.prestabilising, (len(gain.H), self.length)
        lines = [np.interp(np.arange(length), self._knots, e) for e in np.eye(len(self._knots))]
        basis = np.kron(np.transpose(lines), np.diag(self._u_size))
        from_state, from_inputs = self._rows(*self._responses(prestabilising))
        seen, markov = self._responses(prestabilising, gain.K)
        root = np.linalg.cholesky(gain.H).T
        every = np.divmod(np.arange(length * m), m)
        costs = _toeplitz(root @ markov, *every) @ basis
        # In these unknowns the Hessian is the identity, however stiff the law.
        orthogonal, triangle = np.linalg.qr(costs)
        unit = np.sqrt(self._price)
        basis = np.linalg.solve(triangle.T, basis.T).T * unit
        to_gradient = orthogonal.T / unit
        return Program(
            np.hstack([from_inputs @ basis, self._slacks()]),
            self._is_movable(from_inputs),
            from_state,
            to_gradient @ (root @ seen).reshape(length * m, -1),
            (to_gradient.reshape(-1, length, m) @ root).reshape(len(to_gradient), -1),
            basis[:m],
            prestabilising,
        )

    def _slacks(self) -> Array:
        """An output may pass its bound at a price, by one amount for each part of the horizon."""
        part = (_SLACKS * np.sqrt(self._time / self.length)).astype(int)
        labels = np.where(self._is_output, _SLACKS * self._channel + part, -1)
        return np.asarray(labels[:, None] == np.unique(labels[labels >= 0]), dtype=float)

    def _is_movable(self, from_inputs: Array) -> Array:
        """False for an output within its dead time. Only huge inputs would seem to move it."""
        effect = np.abs(from_inputs) @ np.tile(self._u_size, self.length)
        largest = np.array([effect[self._channel == channel].max() for channel in self._channel])
        return np.asarray(~self._is_output | (effect > _WEAK * np.minimum(largest, 1.0)))


def _spread(length: int, count: int) -> Array:
    """About `count` times in the horizon, every one at first and then ever farther apart."""
    steps = np.arange(min(count, length))
    return np.unique(steps + np.round((length - len(steps)) * (steps / steps[-1]) ** 3).astype(int))


def _toeplitz(markov: Array, time: Array, channel: Array) -> Array:
    """For each (time, channel): how it depends on the inputs at all times."""
    age = time[:, None] - np.arange(len(markov))
    rows = markov[age, channel[:, None]]
    rows[age < 0] = 0.0
    return np.asarray(rows.reshape(len(time), markov.shape[0] * markov.shape[2]))
