"""Weights that nobody tunes: the stiffest law that keeps its margins on all that the data show."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arguments import Array
from ..errors import ControlError
from ..law.controller import ControlLaw
from ..law.observer import ObserverLaw
from ..model.arx import Arx
from ..model.doubt import Doubt
from ..model.model import Model
from ..signals.limits import Limits, half_range
from .lqr import lqr
from .planning import direct_term, input_weight
from .specifications import DOUBT, JITTER, MARGIN, NOISE, VARIANT_MARGIN, WITH_OBSERVER

_CROSSOVERS = 0.6 * 2 ** (-np.arange(15) / 2)  # radians per sample


@dataclass(frozen=True, eq=False)
class Feedback:
    """The LQR, and its direct term."""

    law: ControlLaw
    direct: Array

    def whole(self, model: Model) -> ControlLaw:
        """Both as one law, as a pilot runs them."""
        if not self.direct.any():
            return self.law
        taps = self.law.feedback.b + self.direct @ model.equation.error_taps()
        return replace(self.law, feedback=Arx(self.law.feedback.a, taps))


class Variants:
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
    ) -> None:
        self.model, self._doubt = model, doubt
        self._omega = np.union1d(np.geomspace(1e-4, 0.3, 70), np.linspace(0.3, np.pi, 110))
        self._z = z = np.exp(1j * self._omega)
        self._nominal = G = model.equation.response(z)
        late = np.mean([z**-k for k in range(hold + 1)], axis=0)[:, None, None] * G
        self._late, self._local = late, [G @ gain for gain in gains]
        self._refits = [refit.response(z) for refit in refits[:4]]
        # At high frequencies the robot hardly moves, and all that is left is the sensors' noise.
        shaping = np.linalg.inv(model.equation.polynomials(z[self._omega > 2])[0])
        self._noise = np.mean(shaping @ model.noise @ shaping.conj().swapaxes(1, 2), axis=0).real
        low, high = limits.inputs(len(model.u0))
        half = half_range(low, high, 2 * model.u_scale)
        self._quiet = np.minimum(NOISE * half, JITTER * limits.rates(len(half)) * model.dt)
        self._smooth = JITTER * limits.accelerations(len(half)) * model.dt**2

    def passes(self, law: ControlLaw, observer: ObserverLaw | None = None) -> bool:
        """Whether a loop that is stable on the model has its margins, and quiet commands."""
        K, share = self._controller(law, observer, self._z), WITH_OBSERVER if observer else 1.0
        difference = np.eye(K.shape[1]) - K @ self._nominal
        if _distance(difference) < share * MARGIN or self.doubt(law, observer) > DOUBT / share:
            return False
        response = np.linalg.solve(difference, K)
        density = ((response @ self._noise) * response.conj()).sum(axis=2).real
        second_difference = np.abs(1 - self._z[:, None]) ** 4 * density
        for spectrum, allowed in ((density, self._quiet), (second_difference, self._smooth)):
            power = np.diff(self._omega) @ (spectrum[1:] + spectrum[:-1]) / (2 * np.pi)
            if (np.sqrt(np.abs(power)) > allowed / share).any():
                return False
        return self.least_margin(law, observer) >= share * VARIANT_MARGIN

    def doubt(self, law: ControlLaw, observer: ObserverLaw | None = None) -> float:
        """The loop's gain through what the model left unexplained: see `Doubt`.

        Where the loop's own gain is high, an error in it leads nowhere near -1. So the answer to e
        is weighted by the sensitivity once more.
        """
        z = np.exp(1j * self._doubt.omega)
        K, (A, B) = self._controller(law, observer, z), self.model.equation.polynomials(z)
        S = np.linalg.inv(np.eye(K.shape[1]) - K @ np.linalg.solve(A, B))
        weight = np.minimum(np.abs(np.diagonal(S, 0, 1, 2)), 1.0)[:, :, None]
        return self._doubt.gain(weight * (S @ K @ np.linalg.inv(A)))

    def is_soft(self, law: ControlLaw, observer: ObserverLaw | None) -> bool:
        """Whether the loop's gain is below 1 everywhere, so that no error of phase can upset it."""
        gain = np.linalg.eigvals(self._controller(law, observer, self._z) @ self._nominal)
        return bool(np.abs(gain).max() < 1)

    def least_margin(self, law: ControlLaw, observer: ObserverLaw | None = None) -> float:
        """Over the variants. It is 0 if the Nyquist plot of a local one winds differently."""
        return self._margin(law, observer, [self._late, *self._local], self._refits)

    def local_margin(self, law: ControlLaw, observer: ObserverLaw | None = None) -> float:
        """The same over the local models alone: what the data show the robot to be, somewhere."""
        return self._margin(law, observer, [self._nominal, *self._local], [])

    def _margin(
        self, law: ControlLaw, observer: ObserverLaw | None, local: list[Array], refits: list[Array]
    ) -> float:
        K = self._controller(law, observer, self._z)
        identity = np.eye(K.shape[1])
        nominal = np.linalg.det(identity - K @ self._nominal)
        for G in local:
            phase = np.unwrap(np.angle(np.linalg.det(identity - K @ G) / nominal))
            if abs(phase[-1]) > np.pi / 2:
                return 0.0
        return min(_distance(identity - K @ G) for G in local + refits)

    def _controller(self, law: ControlLaw, observer: ObserverLaw | None, z: Array) -> Array:
        """The response from y to u, sign included."""
        m, p = len(self.model.u0), len(self.model.y0)
        C = law.feedback.response(z)[:, :m]
        K = np.linalg.solve(np.eye(m) - C[:, :, p:], C[:, :, :p])
        if observer is None:
            return np.asarray(K)
        E = observer.estimator.response(z)[:, :m] / z[:, None, None]
        return np.asarray(np.linalg.solve(np.eye(m) + E[:, :, p:], K - E[:, :, :p]))


def _distance(return_difference: Array) -> float:
    """From -1: of each loop with the others closed, and of each eigenvalue of the loop gain."""
    one_at_a_time = 1 / np.abs(np.diagonal(np.linalg.inv(return_difference), 0, 1, 2)).max()
    return float(min(one_at_a_time, np.abs(np.linalg.eigvals(return_difference)).min()))


def stiffest(variants: Variants, Q: Array, integral: Array, stiffness: float) -> Iterator[Feedback]:
    """The laws that pass, the stiffest first. `stiffness` then scales each one's loop gain."""
    model = variants.model
    units = np.diag(model.u_scale**2)
    top = np.trace(input_weight(model.equation, Q, _CROSSOVERS[0]) * units) * _CROSSOVERS[0] ** 2

    def feedback(omega: float, factor: float = 1.0) -> Feedback:
        R = input_weight(model.equation, Q, omega)
        # A robot whose gain is flat has no crossover. There the price rises as an integrator's.
        R = R * max(top / omega**2 / np.trace(R * units), 1.0) / factor**2
        law = lqr(model, Q, R, integral).law
        if integral.any():  # its bias is in every prediction error, and is no surprise
            return Feedback(law, np.zeros_like(law.feedforward))
        return Feedback(law, direct_term(model, law))

    def passes(omega: float) -> bool:
        try:
            return variants.passes(feedback(omega).whole(model))
        except ControlError:
            return False

    above = _CROSSOVERS[0]
    for omega in _CROSSOVERS:
        if not passes(omega):
            above = omega
        else:
            best = omega
            for _ in range(2 if above > omega else 0):
                middle = np.sqrt(above * best)
                best, above = (middle, above) if passes(middle) else (best, middle)
            yield feedback(best, stiffness)
            above = 0.0
