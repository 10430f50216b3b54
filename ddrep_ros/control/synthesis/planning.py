"""The planner's gains."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...arguments import Array
from ...errors import ControlError
from ...model.model import Model
from ...model.operating_point import spare_inputs
from ...motion.limits import Limits
from ...paper.arx import Arx, StateSpace
from ...paper.riccati import optimal_law
from ...runs import Runs
from ...specifications import NEGLIGIBLE, STEADY
from ..law.controller import ControlLaw
from ..law.plan_law import Gain, PlanLaw, with_last_input
from ..law.standstill import still_band
from .lqr import standardised_weights

_AHEAD = 3.0  # the planner's bandwidth over the controller's
_SLOWEST, _FASTEST = 0.02, 0.7  # radians per sample
_SHARE = 0.7  # of the inputs and their rates, that the most detuned tracker counts on


def plan_law(model: Model, control: ControlLaw, own: Gain | None = None) -> PlanLaw:
    """The plan rests by the feedback's `own` gain. By default that is the LQR of its weights."""
    system, ys, us = with_last_input(model.standardised), model.y_scale, model.u_scale
    A, B, C, _ = system
    Q, R, size = standardised_weights(model, control.Q, control.R)
    hold = Gain(*optimal_law(A, B, C.T @ Q @ C, R)[:2])
    in_units = partial(_in_units, model, size)
    follow = _follow(model.standardised, Q, min(_AHEAD * _bandwidth(system, hold), _FASTEST))
    direct, quantum = np.zeros((len(us), len(ys))), np.zeros(len(ys))
    prestabilising = in_units(_prestabilising(model.standardised, system, Q, R, hold)).K
    hold = own or in_units(hold)
    return PlanLaw(hold, follow and in_units(follow), prestabilising, direct, quantum, ys)


def top_speed_in(runs: Runs, model: Model) -> Array:
    """Per sample, for each output: the most that it has shown beyond doubt.

    The largest step of a noisy sensor is noise. So each change over k samples counts less what
    noise could add to it. A clean sensor shows its speed at a small k, a noisy one at a large k.
    """
    band = np.sqrt(2) * still_band(model)  # of a difference of two samples
    speeds = [
        (np.abs(run.y[k:] - run.y[:-k]).max(axis=0) - band) / k
        for run in runs
        for k in range(1, min(STEADY + 1, len(run)))
    ]
    return np.asarray(np.max([*speeds, band / STEADY], axis=0))


def detuned_gains(
    model: Model, control: ControlLaw, limits: Limits, top_speed: Array
) -> tuple[Gain, ...]:
    """Trackers an octave apart, down to one that the limits can drive at any speed up to top."""
    Q, _, size = standardised_weights(model, control.Q, control.R)
    omega, gains = _swing_frequency(model, limits, top_speed), list[Gain]()
    while omega < _FASTEST / 2:
        if gain := _follow(model.standardised, Q, omega):
            gains.insert(0, _in_units(model, size, gain))
        omega *= 2
    return tuple(gains)


def _swing_frequency(model: Model, limits: Limits, top_speed: Array) -> float:
    """Of the fastest swing of all outputs, at top speed, that fits into the inputs' limits."""
    low, high = limits.inputs(len(model.u0))
    room = np.minimum(high - model.u0, model.u0 - low)
    steps = limits.rates(len(model.u0)) * model.dt
    for omega in np.geomspace(_FASTEST / _AHEAD, _SLOWEST, 20):
        G = model.equation.response(np.exp([1j * omega]))[0]
        swing = np.abs(np.linalg.pinv(G)) @ top_speed / omega
        if (swing <= _SHARE * np.minimum(room, steps / omega)).all():
            return float(omega)
    return _SLOWEST


def _in_units(model: Model, size: float, gain: Gain) -> Gain:
    us = model.u_scale
    units = np.r_[np.tile(model.y_scale, model.lags), us]
    return Gain(gain.K * us[:, None] / units, size * gain.H / np.outer(us, us))


def input_weight(system: Arx, Q: Array, omega: float) -> Array:
    """The R that prices an input by its effect, u' R u = |G u|^2 in Q, around this frequency.

    A loop with these weights crosses over there in every direction, whatever the units and the
    coupling. Inputs that the outputs cannot tell apart get a price of their own.
    """
    G = system.response(np.exp(1j * omega * np.array([0.7, 1.0, 1.4])))
    effects = (G.conj().swapaxes(1, 2) @ Q @ G).real
    sizes = np.trace(effects, axis1=1, axis2=2)
    R = np.mean(effects / sizes[:, None, None], axis=0) * np.exp(np.log(sizes).mean())
    own = 1e-4 if system.inputs <= np.linalg.matrix_rank(Q) else 1.0
    return np.asarray((R + R.T) / 2 + own * np.diag(np.diag(R)))


def _bandwidth(system: StateSpace, hold: Gain) -> float:
    """About the inverse of the mean time that the LQR takes to answer a step, per sample."""
    A, B, C, _ = system
    closed, xi, sizes = A - B @ hold.K, B, []
    for _ in range(500):
        sizes.append(np.sum((C @ xi) ** 2))
        xi = closed @ xi
    return float(1.3 * np.sum(sizes) / ((1 + np.arange(len(sizes))) @ np.array(sizes)))


def _follow(equation: Arx, Q: Array, omega: float) -> Gain | None:
    """The tracker that crosses over there, or as much lower as has a solution."""
    for each in (omega, omega / 4, omega / 16):
        try:
            return tracking_law(equation, Q, input_weight(equation, Q, each) / each**2, each)[0]
        except ControlError:
            continue
    return None


def tracking_law(equation: Arx, Q: Array, R: Array, omega: float) -> tuple[Gain, Array]:
    """The LQ law that pays R for changes of the input, and so leaves no steady error.

    Its unknown is the change, and the gain is written for the input itself. The second result is
    -H^-1 B' P, the answer to anything else that is known to enter the next state.
    """
    A, B, C, _ = with_last_input(equation)
    last, size = np.eye(B.shape[1], len(A), len(A) - B.shape[1]), np.trace(R)
    spare = last.T @ spare_inputs(equation)  # so that inputs do not work against each other
    weight = C.T @ Q @ C + size / len(R) * omega**2 * spare @ spare.T
    if B.shape[1] > np.linalg.matrix_rank(Q):  # a spare input needs a reason to come back
        weight = weight + 1e-8 * last.T @ R @ last
    K, H, P = optimal_law(A + B @ last, B, weight / size, R / size)
    return Gain(K - last, H * size), -np.linalg.solve(H, B.T @ P)


def _prestabilising(equation: Arx, system: StateSpace, Q: Array, R: Array, hold: Gain) -> Gain:
    """No feedback for a model that does not run away within a horizon, and else very little."""
    A, B, C, _ = system
    if np.abs(equation.poles()).max() < 1.01:
        return Gain(0 * hold.K, hold.H)
    try:
        return Gain(*optimal_law(A, B, NEGLIGIBLE * C.T @ Q @ C, R)[:2])
    except ControlError:
        return hold
