"""The uncertainty set: what else the robot may be, and how a loop fares on all of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arguments import Array
from ...model.doubt import Doubt
from ...model.model import Model
from ...model.nonlinear.drive import Curves
from ...motion.limits import Limits, half_range
from ...paper.arx import Arx
from ...specifications import COMMAND_NOISE, DOUBT, JITTER, MARGIN, RATE_SHARE, VARIANT_MARGIN
from ..law.controller import ControlLaw
from ..law.observer import ObserverLaw
from .closed_loop import rms

FEW_REFITS = 4  # of the resampled models, that each candidate is checked on
_KNEE = 0.3  # radians per sample. The grid is even above it, and logarithmic below
_OMEGA = np.union1d(np.geomspace(1e-4, _KNEE, 70), np.linspace(_KNEE, np.pi, 110))
_WALK = 0.003  # of half an input's range: the step of a load in each sample, to compare laws by


@dataclass(frozen=True, eq=False)
class Response:
    """Of a law, from y to u: at the frequencies of the margins, and at those of the doubt."""

    K: Array
    for_doubt: Array


class UncertaintySet:
    """The robot's frequency response as modelled, and as else it may be.

    The variants are the local models, a few refits on resampled data, and the model with its
    commands late by half the `hold`: the samples for which each one lasts.
    Working on responses, a check takes milliseconds.
    """

    def __init__(
        self,
        model: Model,
        gains: list[Array],
        refits: list[Arx],
        doubt: Doubt,
        limits: Limits,
        hold: int,
        curves: Curves | None,
    ) -> None:
        self.model, self._doubt = model, doubt
        self._z = z = np.exp(1j * _OMEGA)
        self._nominal = G = model.equation.response(z)
        late = np.mean([z**-k for k in range(hold + 1)], axis=0)[:, None, None] * G
        self._late, self._local = late, [G @ gain for gain in gains]
        self._refits = [refit.response(z) for refit in refits[:FEW_REFITS]]
        shaping = np.linalg.inv(model.equation.polynomials(z)[0])
        self._output_noise = shaping @ model.noise @ shaping.conj().swapaxes(1, 2)
        low, high = limits.inputs(len(model.u0))
        half = half_range(low, high, 2 * model.u_scale)
        rate, acceleration = limits.rates(len(half)), limits.accelerations(len(half))
        # For the noise on the command's first difference, and on its second.
        allowed = [
            np.minimum(COMMAND_NOISE * half, (1 - RATE_SHARE) * rate * model.dt),
            JITTER * acceleration * model.dt**2,
        ]
        # Where a curve is flat, the same effect takes more command.
        self._quiet = np.array(allowed) * (curves.flattest if curves else 1.0)
        self.half_range, self.quiet_step = half, self._quiet[0]

    def response(self, law: ControlLaw | None, observer: ObserverLaw | None = None) -> Response:
        """Without a `law`, that of the observer alone."""
        z = np.r_[self._z, np.exp(1j * self._doubt.omega)]
        if law:
            K = law_response(law, observer, z)
        else:
            assert observer
            p, m = self.model.equation.outputs, self.model.equation.inputs
            E = observer.estimator.response(z)[:, :m]
            K = np.linalg.solve(np.eye(m) + E[:, :, p:], -E[:, :, :p])
        return Response(*np.split(K, [len(self._z)]))

    def passes(self, law: Response) -> bool:
        """Whether a loop that is stable on the model has its margins, and quiet commands."""
        return (
            self._noisiness(law) <= 1
            and self.doubt(law) <= DOUBT
            and distance(np.eye(law.K.shape[1]) - law.K @ self._nominal) >= MARGIN
            and self.least_margin(law) >= VARIANT_MARGIN
        )

    def error(self, law: Response, Q: Array) -> float:
        """The RMS in Q, under the model's noise and loads that walk at random on the inputs."""
        G = self._nominal
        S = np.linalg.inv(np.eye(G.shape[1]) - G @ law.K)
        pushed = S @ G * (_WALK * self.half_range) / np.abs(1 - self._z)[:, None, None]
        density = (pushed.conj() * (Q @ pushed)).sum(axis=(1, 2)).real
        density += ((Q @ S @ self._output_noise) * S.conj()).sum(axis=(1, 2)).real
        return float(rms(_OMEGA, density))

    def doubt(self, law: Response) -> float:
        return doubt_gain(self._doubt, self.model, law.for_doubt)

    def is_soft(self, law: Response) -> bool:
        """Whether the loop's gain is below 1 everywhere, so that no error of phase can upset it."""
        return bool(np.abs(np.linalg.eigvals(law.K @ self._nominal)).max() < 1)

    def least_margin(self, law: Response) -> float:
        """Over the variants. It is 0 if the Nyquist plot of a local one winds differently."""
        return self._margin(law.K, [self._late, *self._local], self._refits)

    def holds_everywhere(self, law: Response) -> bool:
        """Whether it is stable on each local model: on what the robot is, in some pose."""
        return self._margin(law.K, [self._nominal, *self._local], []) > 0

    def _noisiness(self, law: Response) -> float:
        """The noise on the commands' differences, over what is allowed."""
        response = np.linalg.solve(np.eye(law.K.shape[1]) - law.K @ self._nominal, law.K)
        density = ((response @ self._output_noise) * response.conj()).sum(axis=2).real
        change = np.abs(1 - self._z[:, None]) ** 2
        return float(np.max([rms(_OMEGA, change**n * density) for n in (1, 2)] / self._quiet))

    def _margin(self, K: Array, local: list[Array], refits: list[Array]) -> float:
        identity = np.eye(K.shape[1])
        nominal = np.linalg.det(identity - K @ self._nominal)
        for G in local:
            phase = np.unwrap(np.angle(np.linalg.det(identity - K @ G) / nominal))
            if abs(phase[-1]) > np.pi / 2:
                return 0.0
        return min(distance(identity - K @ G) for G in local + refits)


def law_response(law: ControlLaw, observer: ObserverLaw | None, z: Array) -> Array:
    """From y to u, sign included."""
    m, p = law.feedforward.shape
    C = law.feedback.response(z)[:, :m]
    K = np.linalg.solve(np.eye(m) - C[:, :, p:], C[:, :, :p])
    if observer is None:
        return np.asarray(K)
    E = observer.estimator.response(z)[:, :m] / z[:, None, None]
    return np.asarray(np.linalg.solve(np.eye(m) + E[:, :, p:], K - E[:, :, :p]))


def loop_gain(model: Model, law: ControlLaw, observer: ObserverLaw | None, omega: Array) -> Array:
    """At each frequency, in the direction in which it is largest."""
    z = np.exp(1j * omega)
    gain = law_response(law, observer, z) @ model.equation.response(z)
    return np.asarray(np.abs(np.linalg.eigvals(gain)).max(axis=1))


def doubt_gain(doubt: Doubt, model: Model, K: Array) -> float:
    """The gain of the loop with this response K, through what the model left unexplained.

    Where the loop's own gain is high, an error in it leads nowhere near -1. So the answer to e is
    weighted by the sensitivity once more.
    """
    A, B = model.equation.polynomials(np.exp(1j * doubt.omega))
    S = np.linalg.inv(np.eye(K.shape[1]) - K @ np.linalg.solve(A, B))
    weight = np.minimum(np.abs(np.diagonal(S, 0, 1, 2)), 1.0)[:, :, None]
    return doubt.gain(weight * (S @ K @ np.linalg.inv(A)))


def distance(return_difference: Array) -> float:
    """From -1: of each loop with the others closed, and of each eigenvalue of the loop gain."""
    one_at_a_time = 1 / np.abs(np.diagonal(np.linalg.inv(return_difference), 0, 1, 2)).max()
    return float(min(one_at_a_time, np.abs(np.linalg.eigvals(return_difference)).min()))


def sensor_noise(model: Model) -> Array:
    """Its covariance. At high frequencies the robot hardly moves, and noise is all that is left."""
    shaping = np.linalg.inv(model.equation.polynomials(np.exp(1j * _OMEGA[_OMEGA > 2]))[0])
    return np.asarray(np.mean(shaping @ model.noise @ shaping.conj().swapaxes(1, 2), axis=0).real)
