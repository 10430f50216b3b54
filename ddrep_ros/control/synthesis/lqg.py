"""The LQ law and the Kalman filter that weights from the data choose among.

The plant is the paper's realization, with a load on its inputs that walks at random. The law pays
for changes of the input. Each has one number, a frequency in radians per sample: the law's price
is such that it crosses over there, and the load's drift such that it outweighs the noise up to
there. So neither depends on a unit, or on how the channels are coupled.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arguments import Array
from ...model.model import Model
from ...model.operating_point import spare_inputs
from ...paper.arx import Arx
from ...paper.riccati import optimal_gain
from ...specifications import NEGLIGIBLE
from ..law.controller import ControlLaw
from ..law.observer import KalmanGains, ObserverLaw
from ..law.plan_law import Gain, State
from ..law.regulator import kalman_feedback, whole_law
from .lqr import law_of_taps
from .observer_filter import check_visible, drift_for
from .planning import input_weight, tracking_law


@dataclass(frozen=True, eq=False)
class Feedback:
    """u = -K xi + M e, for a known load. `law` is -K xi alone, and `direct` is M.

    `per_state` takes what an innovation adds to the next xi to its answer: -H^-1 B' P.
    """

    law: ControlLaw
    gain: Gain
    direct: Array
    per_state: Array

    def whole(self, model: Model, observer: ObserverLaw | None = None) -> ControlLaw:
        return whole_law(model.equation, self.law, self.gain.K, self.direct, observer)[0]


def price_at(model: Model, Q: Array, omega: float, steps: Array | None) -> Array:
    """The weight on the change of the input, in its own units. All `steps` cost the same."""
    R = input_weight(model.equation, Q, omega) / omega**2
    if steps is None:
        return R
    scale = 1 / (steps * np.sqrt(np.diag(R)))
    return np.asarray(R * np.outer(scale, scale) / _geometric_mean(scale) ** 2)


def _geometric_mean(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))


def feedback_for(model: Model, Q: Array, R: Array, omega: float, integral: Array) -> Feedback:
    """The law that minimises the sum of y'Qy + (change of u)' R (change of u)."""
    ys, us, system = model.y_scale, model.u_scale, model.standardised
    units = np.r_[np.tile(ys, model.lags), us]
    q, r = Q * np.outer(ys, ys), R * np.outer(us, us)
    gain, per_state = tracking_law(system, q, r, omega)
    taps = np.pad(State(system).taps(-gain.K), ((1, 0), (0, 0), (0, 0)))
    law = law_of_taps(model, taps, Q, R * omega**2, integral)
    per_state = per_state * us[:, None] / units
    direct = per_state[:, : -len(us)] @ model.equation.a.reshape(-1, len(ys))
    in_units = Gain(gain.K * us[:, None] / units, gain.H / np.outer(us, us))
    return Feedback(law, in_units, direct * (not integral.any()), per_state)


def filter_for(model: Model, omega: float, factor: float, sizes: Array | None) -> Array:
    """L: what an innovation adds to the next xi, beyond what y(t) does itself. `(Np + m, p)`.

    y and u are known, so the only unknown part of the state is what the load has added to it.
    A load on inputs that cancel could not be seen, so it is looked for in the others.
    The loads drift in proportion to `sizes`, or else each by its effect.
    """
    system, ys, us = model.standardised, model.y_scale, model.u_scale
    m, p, n = len(us), len(ys), model.lags * len(ys)
    check_visible(system)
    noise = model.noise / np.outer(ys, ys)
    noise = noise + (1e-18 + NEGLIGIBLE * np.trace(noise)) * np.eye(p)
    spread = np.linalg.svd(spare_inputs(system))[0][:, m - p :] if m > p else np.eye(m)
    visible, loads = Arx(system.a, system.b @ spread), spread.shape[1]
    A, W = np.eye(n + loads, k=p), np.zeros((n + loads, n + loads))
    A[:, n:], A[n:] = np.pad(visible.b[1:].reshape(n, -1), ((0, loads), (0, 0))), 0.0
    A[n:, n:], W[n:, n:] = np.eye(loads), factor * drift_for(visible, noise, omega)
    if sizes is not None:
        shape = spread.T @ np.diag((sizes / us) ** 2) @ spread
        W[n:, n:] = shape * _geometric_mean(np.diag(W[n:, n:]) / np.diag(shape))
    gain = optimal_gain(A.T, np.eye(n + loads, p), W, noise).T
    update = np.vstack([gain[:n], spread @ gain[n:]])
    return np.asarray(np.r_[np.tile(ys, model.lags), us][:, None] * update / ys)


def observer_for(model: Model, feedback: Feedback, update: Array, omega: float) -> ObserverLaw:
    """The filter as an observer of d(t), with the gains by which it serves this feedback."""
    m, p = len(model.u0), len(model.y0)
    own = np.pad(model.equation.a.reshape(-1, p), ((0, m), (0, 0)))
    # The next xi holds u(t) + d(t + 1). So the new load is in it, and costs no change of u.
    gains = KalmanGains(update, feedback.per_state @ (own + update))
    whole = kalman_feedback(model.equation, 0 * feedback.gain.K, gains)
    a, b = whole.a.copy(), whole.b.copy()
    a[:, :m] = a[:, m : 2 * m] + update[-m:] @ a[:, 2 * m :]  # d(t + 1), which y(t) already tells
    b[:, :m] = b[:, m : 2 * m] + update[-m:] @ b[:, 2 * m :]
    delay = round(model.dead_time / model.dt) + 1
    return ObserverLaw(Arx(a, b), delay, omega / (2 * np.pi * model.dt), gains)
