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
from ..model.model import Model
from ..signals.limits import Limits, half_range
from .lqr import lqr
from .planning import direct_term, input_weight

# The loop's distance from -1: on the model, and on every variant of it.
MARGIN, VARIANT_MARGIN = 0.4, 0.22
WITH_OBSERVER = 0.8  # the share of both that has to be left once the observer is added
NOISE = 0.015  # RMS of the sensors' noise on a command, as a share of half its range
_JITTER = 0.2  # the same on its rate and its acceleration, as a share of their limits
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
        self, model: Model, gains: list[Array], refits: list[Arx], limits: Limits, hold: int
    ) -> None:
        self.model = model
        self._omega = np.union1d(np.geomspace(1e-4, 0.3, 70), np.linspace(0.3, np.pi, 110))
        self._z = z = np.exp(1j * self._omega)
        self._nominal = G = model.equation.response(z)
        late = np.mean([z**-k for k in range(hold + 1)], axis=0)[:, None, None] * G
        self._local = [late, *(G @ gain for gain in gains)]
        self._refits = [refit.response(z) for refit in refits[:4]]
        # At high frequencies the robot hardly moves, and all that is left is the sensors' noise.
        shaping = np.linalg.inv(model.equation.polynomials(z[self._omega > 2])[0])
        self._noise = np.mean(shaping @ model.noise @ shaping.conj().swapaxes(1, 2), axis=0).real
        low, high = limits.inputs(len(model.u0))
        half = half_range(low, high, 2 * model.u_scale)
        self._quiet = np.minimum(NOISE * half, _JITTER * limits.rates(len(half)) * model.dt)
        self._smooth = _JITTER * limits.accelerations(len(half)) * model.dt**2

    def passes(self, law: ControlLaw, observer: ObserverLaw | None = None) -> bool:
        """Whether a loop that is stable on the model has its margins, and quiet commands."""
        K, share = self._controller(law, observer), WITH_OBSERVER if observer else 1.0
        difference = np.eye(K.shape[1]) - K @ self._nominal
        if _distance(difference) < share * MARGIN:
            return False
        response = np.linalg.solve(difference, K)
        density = ((response @ self._noise) * response.conj()).sum(axis=2).real
        second_difference = np.abs(1 - self._z[:, None]) ** 4 * density
        for spectrum, allowed in ((density, self._quiet), (second_difference, self._smooth)):
            power = np.diff(self._omega) @ (spectrum[1:] + spectrum[:-1]) / (2 * np.pi)
            if (np.sqrt(np.abs(power)) > allowed / share).any():
                return False
        return self.least_margin(law, observer) >= share * VARIANT_MARGIN

    def least_margin(self, law: ControlLaw, observer: ObserverLaw | None = None) -> float:
        """Over the variants. It is 0 if the Nyquist plot of a local one winds differently."""
        K = self._controller(law, observer)
        identity = np.eye(K.shape[1])
        nominal = np.linalg.det(identity - K @ self._nominal)
        for G in self._local:
            phase = np.unwrap(np.angle(np.linalg.det(identity - K @ G) / nominal))
            if abs(phase[-1]) > np.pi / 2:
                return 0.0
        return min(_distance(identity - K @ G) for G in self._local + self._refits)

    def _controller(self, law: ControlLaw, observer: ObserverLaw | None) -> Array:
        """The response from y to u, sign included."""
        m, p, z = len(self.model.u0), len(self.model.y0), self._z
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

    def feedback(omega: float, factor: float = 1.0) -> Feedback:
        R = input_weight(model.equation, Q, omega) / factor**2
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
