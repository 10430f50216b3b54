"""Design of the output-feedback LQR (paper, Section IV-B), with tracking and integral action."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ... import arguments
from ...arguments import Array
from ...errors import DdrepError
from ...model.model import Model
from ...model.operating_point import equilibria
from ...motion.limits import Limits, half_range
from ...paper.arx import Arx
from ...paper.lqr import feedback_taps
from ..law.controller import ControlLaw, Controller


def lqr(
    model: Model,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    integral: ArrayLike = 0.0,
    *,
    limits: Limits | None = None,
) -> Controller:
    """The controller that minimises the sum of y'Qy + u'Ru, measured from the reference.

    A weight is a scalar, a diagonal or a matrix. One that is left out is 1 / range^2, with half
    the span of the channel's limits as its range, or else its spread in the experiment.
    `integral` is the rate, per second, at which a steady error is removed: one, or one per output.
    """
    if not isinstance(model, Model):
        raise DdrepError("lqr takes a Model. Get one from fit(runs).")
    model, limits = model.for_control, limits or Limits()
    m, p = len(model.u0), len(model.y0)
    Q = _weight(Q, limits.outputs(p), model.y_scale, "Q")
    R = _weight(R, limits.inputs(m), model.u_scale, "R")
    rates = integral_rates(integral, p)
    q, r, _ = standardised_weights(model, Q, R)
    taps = feedback_taps(model.standardised, q, r)
    return Controller(model, law_of_taps(model, taps, Q, R, rates), limits)


def law_of_taps(model: Model, taps: Array, Q: Array, R: Array, rates: Array) -> ControlLaw:
    """A regulator's taps on standardised (y, u), with a reference and integral action added."""
    ys, us, system, m = model.y_scale, model.u_scale, model.standardised, len(model.u0)
    from_reference, from_bias = _feedforward(system, taps, *standardised_weights(model, Q, R)[:2])
    feedback = Arx(np.zeros((model.lags, m, m)), taps)
    if rates.any():
        feedback = _with_integral(system, taps, from_bias, -np.expm1(-rates * model.dt))
    feedback = feedback.scaled(np.r_[us, ys][: feedback.outputs], np.r_[ys, us])
    return ControlLaw(feedback, from_reference * us[:, None] / ys, Q, R, rates)


def standardised_weights(model: Model, Q: Array, R: Array) -> tuple[Array, Array, float]:
    """Q and R for standardised signals, and the factor that was taken out of both."""
    Q, R = Q * np.outer(model.y_scale, model.y_scale), R * np.outer(model.u_scale, model.u_scale)
    return Q / np.trace(R), R / np.trace(R), float(np.trace(R))


def integral_rates(integral: ArrayLike, outputs: int) -> Array:
    rates = arguments.vector(integral, outputs, "integral")
    if (rates < 0).any():
        raise DdrepError(f"integral is {rates.tolist()}. Give a rate of 0 or more, per second.")
    return rates


def default_weight(bounds: tuple[Array, Array], spread: Array) -> Array:
    """1 / range^2 for each channel."""
    return half_range(*bounds, spread) ** -2.0


def _weight(
    given: ArrayLike | None, bounds: tuple[Array, Array], spread: Array, name: str
) -> Array:
    if given is None:
        given = default_weight(bounds, spread)
    return arguments.weight(given, len(spread), name, definite=name == "R")


def _feedforward(system: Arx, taps: Array, Q: Array, R: Array) -> tuple[Array, Array]:
    """What to add to -K chi per unit of reference, and per unit of bias in the prediction.

    The regulator is centred on the equilibrium nearest to the reference, as Q measures it. Where
    spare inputs leave a choice, R decides.
    """
    p = system.outputs
    particular, free = equilibria(system)
    weights = np.zeros((len(free), len(free)))
    weights[:p, :p], weights[p:, p:] = Q / np.trace(Q), 1e-12 * R
    values, vectors = np.linalg.eigh(weights)
    root = np.sqrt(np.abs(values))[:, None] * vectors.T
    project = free @ np.linalg.lstsq(root @ free, root, rcond=None)[0]
    recentre = np.eye(len(free))[p:] - taps.sum(axis=0)
    return recentre @ project[:, :p], recentre @ (particular - project @ particular)


def _with_integral(system: Arx, taps: Array, from_bias: Array, rate: Array) -> Arx:
    """Add bias(t) = bias(t-1) + rate (e(t-1) - bias(t-1)), with e the one-step prediction error.

    In closed loop this is an integrator. But it is a stable filter of what the robot really got
    and did, so it has nothing to wind up while an input is saturated.
    """
    m, p, lags = system.inputs, system.outputs, system.lags
    a, b = np.zeros((lags + 2, m + p, m + p)), np.zeros((lags + 2, m + p, p + m))
    b[:-1, :m], a[0, :m, m:] = taps, from_bias
    a[1, m:, m:], b[1:, m:] = np.diag(1 - rate), rate[:, None] * system.error_taps()
    return Arx.from_implicit(a, b)
