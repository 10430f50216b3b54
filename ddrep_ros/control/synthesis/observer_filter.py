"""Design of the disturbance observer: the paper's exact inverse, or a stable and filtered one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ... import arguments
from ...arguments import Array
from ...errors import ControlError, DdrepError
from ...model.fit import fit
from ...model.model import Model
from ...model.operating_point import spare_inputs
from ...motion.limits import Limits
from ...paper.arx import Arx
from ...paper.inversion import check_minimum_phase, delay_inverse, disturbance_observer
from ...paper.riccati import optimal_gain
from ...runs import Runs, Trajectory, as_runs
from ...specifications import NEGLIGIBLE
from ..checks.closed_loop import noise_rms
from ..law.observer import Observer, ObserverLaw

PER_OCTAVE = 4
BANDWIDTHS = 0.1 * 2 ** (-np.arange(40) / PER_OCTAVE)  # turns per sample
_NOISE_SHARE = 0.05  # of the experiment's input, allowed as noise on the estimate
_HEADROOM = 2.0  # the inverse stays accurate to this multiple of the bandwidth


def dob(
    runs: Trajectory | Iterable[Trajectory],
    lags: int | None = None,
    delay: int | None = None,
    bandwidth: float | None = None,
    method: str = "auto",
    *,
    limits: Limits | None = None,
) -> Observer:
    """An observer of the input disturbance. `delay` is the paper's L, and `bandwidth` is in Hz.

    By default, L is the plant's relative degree, and the bandwidth is the highest at which the
    noise on the estimate stays within 5% of the experiment's input.
    """
    runs = as_runs(runs)
    model = fit(runs, lags, method).for_control
    if method == "auto":
        law = next(filtered_laws(model, delay, bandwidth))
    elif bandwidth is None:
        law = exact_law(model, runs, delay)
    else:
        raise DdrepError(
            "The paper's observer has no filter. Drop bandwidth, or use method='auto'."
        )
    return Observer(model, law, limits or Limits())


def _delay(model: Model, delay: int | None) -> int:
    if delay is None:
        return round(model.dead_time / model.dt) + 1
    return arguments.count(delay, "delay", 1, arguments.MAX_LAGS)


def exact_law(model: Model, runs: Runs, delay: int | None) -> ObserverLaw:
    """The paper's observer: d^(t) = u^(t - L) - u(t - L)."""
    delay, least = _delay(model, delay), _delay(model, None)
    if delay < least:
        raise DdrepError(f"No {delay}-delay inverse exists. Raise delay to {least} or more.")
    inverse = delay_inverse(runs, model.lags, delay)
    check_minimum_phase(inverse)
    return ObserverLaw(disturbance_observer(inverse, delay), delay, None)


def filtered_laws(
    model: Model, delay: int | None, bandwidth: float | None, stride: int = 1
) -> Iterator[ObserverLaw]:
    """The observer for `bandwidth`; without one, all that are quiet enough, the fastest first."""
    if bandwidth is None:
        return laws_at(model, delay, BANDWIDTHS[::stride] / model.dt, _NOISE_SHARE)
    return laws_at(model, delay, [checked_bandwidth(bandwidth, model.dt)])


def checked_bandwidth(hertz: float, dt: float) -> float:
    if arguments.positive(hertz, "bandwidth") >= 0.5 / dt:
        raise DdrepError(f"bandwidth is {hertz} Hz. Keep it below {0.5 / dt:g} Hz.")
    return hertz


def laws_at(
    model: Model, delay: int | None, bandwidths: Iterable[float], noise_share: float = np.inf
) -> Iterator[ObserverLaw]:
    """The observer for each bandwidth that has a stable one, with at most this much noise."""
    delay, system = _delay(model, delay), model.standardised
    check_visible(system)
    ys, us = model.y_scale, model.u_scale
    noise = model.noise / np.outer(ys, ys)
    found = False
    for hertz in bandwidths:
        try:
            inverse = _stable_inverse(system, noise, delay, 2 * np.pi * hertz * model.dt)
        except ControlError:
            continue
        if noise_share == np.inf or noise_rms(inverse, noise)[: len(us)].max() <= noise_share:
            b = np.zeros((inverse.lags + 1, inverse.outputs, len(ys) + len(us)))
            b[: system.lags + 1] = inverse.b[0] @ system.error_taps()
            estimator = Arx(inverse.a, b).scaled(np.r_[us, us, ys], np.r_[ys, us])
            found = True
            yield ObserverLaw(estimator, delay, float(hertz))
    if not found:
        raise DdrepError(
            "No stable, quiet estimate of the disturbance exists for these data. "
            "Excite the robot harder or for longer, or set another bandwidth."
        )


def drift_for(system: Arx, noise: Array, passband: float) -> Array:
    """The covariance of a load's steps that just outweighs the noise, all through `passband`."""
    z = np.exp(1j * passband * np.linspace(0.1, 1, 10))
    B = system.polynomials(z)[1]
    information = B.conj().swapaxes(1, 2) @ np.linalg.solve(noise, B)
    variance = np.diagonal(np.linalg.pinv(information), axis1=1, axis2=2).real
    return np.diag((np.abs(z - 1)[:, None] ** 2 * variance).max(axis=0))


def check_visible(system: Arx) -> None:
    steady = np.linalg.svd(system.b.sum(axis=0), compute_uv=False)
    if steady[-1] < 1e-9 * np.abs(system.b).max():
        raise DdrepError(
            "A constant disturbance on the inputs does not show in the outputs. Measure outputs "
            "with a steady response: a position, say."
        )


def _stable_inverse(system: Arx, noise: Array, delay: int, corner: float) -> Arx:
    """From the prediction error r = B(q) d + e to (low-passed d^(t - L), d^(t - 1), innovation).

    A Kalman filter for a random-walk d inverts B stably whatever its zeros, and exactly at rest.
    It is written here as a difference equation in its own estimates and innovations, followed by
    a first-order low-pass with its corner at `corner` radians per sample.
    A load on inputs that cancel could not be seen, so d is looked for in the others.
    """
    m, p, lags = system.inputs, system.outputs, max(system.lags, delay)
    taps = np.zeros((lags, p, m))
    taps[: system.lags] = system.b[1:]
    spread = np.linalg.svd(spare_inputs(system))[0][:, m - p :] if m > p else np.eye(m)
    visible = Arx(system.a, system.b @ spread)
    gains = spread @ _kalman_gains(visible, taps @ spread, noise, min(_HEADROOM * corner, np.pi))
    out, newest, new = slice(m), slice(m, 2 * m), slice(2 * m, 2 * m + p)
    a, b = np.zeros((lags + 1, 2 * m + p, 2 * m + p)), np.zeros((lags + 1, 2 * m + p, p))

    b[0, new] = np.eye(p)
    a[1, new, newest] = -taps[0]
    a[1:lags, new, newest] -= taps[1:]
    for k in range(1, lags - 1):
        a[k, new, new] = -np.einsum("jpm,jmq->pq", taps[k + 1 :], gains[1 : lags - k])
    a[1, newest, newest], a[0, newest, new] = spread @ spread.T, gains[0]

    keep = 2 - np.cos(corner) - np.sqrt((2 - np.cos(corner)) ** 2 - 1)  # -3 dB at the corner
    a[1, out, out], a[delay - 1, out, newest] = keep * np.eye(m), (1 - keep) * np.eye(m)
    a[: delay - 1, out, new] = (1 - keep) * gains[delay - 1 : 0 : -1]
    return Arx.from_implicit(a, b)


def _kalman_gains(system: Arx, taps: Array, noise: Array, passband: float) -> Array:
    """The update of d^(t - 1), ..., d^(t - N) per unit of innovation: `(N, m, p)`."""
    lags, p, m = taps.shape
    noise = noise + (1e-18 + NEGLIGIBLE * np.trace(noise)) * np.eye(p)
    A, W = np.eye(lags * m, k=-m), np.zeros((lags * m, lags * m))
    A[:m, :m], W[:m, :m] = np.eye(m), drift_for(system, noise, passband)
    # One more block of state turns the predictor's gain into the filter's.
    A = np.block(
        [[A, np.zeros((lags * m, m))], [np.eye(m, lags * m, (lags - 1) * m), 0 * np.eye(m)]]
    )
    C = np.hstack([*taps, np.zeros((p, m))])
    predictor = optimal_gain(A.T, C.T, np.pad(W, (0, m)), noise).T
    return predictor[m:].reshape(lags, m, p)
