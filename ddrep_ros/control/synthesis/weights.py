"""Weights that nobody tunes: the best law that keeps its margins on all that the data show."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain

import numpy as np

from ...arguments import Array
from ...errors import ControlError
from ...model.model import Model
from ...paper.arx import Arx
from ...progress import PROGRESS
from ...specifications import ALONE, GOOD_MARGIN
from ..checks.uncertainty_set import UncertaintySet
from ..law.controller import ControlLaw
from ..law.observer import ObserverLaw
from .lqr import lqr
from .planning import direct_term, input_weight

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


def best(
    model: Model,
    variants: UncertaintySet,
    Q: Array,
    integral: Array,
    stiffness: float,
    observer_for: Callable[[ControlLaw], ObserverLaw | None],
) -> Iterator[Feedback]:
    """The laws that pass, the best first. `stiffness` then scales each one's loop gain.

    Feedback and observer draw on the same margins. So the best is the stiffest, unless a softer one
    leaves room for an observer with which it rejects a load better. If none passes, as on a
    robot that falls fast, less margin is asked for, and the observer may be what recovers it.
    """
    units = np.diag(model.u_scale**2)
    top = np.trace(input_weight(model.equation, Q, _CROSSOVERS[0]) * units) * _CROSSOVERS[0] ** 2

    @cache
    def feedback(omega: float, factor: float = 1.0) -> Feedback:
        PROGRESS.info("Trying weights for %.2g rad/s", omega / model.dt)
        R = input_weight(model.equation, Q, omega)
        # A robot whose gain is flat has no crossover. There the price rises as an integrator's.
        R = R * max(top / omega**2 / np.trace(R * units), 1.0) / factor**2
        law = lqr(model, Q, R, integral).law
        if integral.any():  # its bias is in every prediction error, and is no innovation
            return Feedback(law, np.zeros_like(law.feedforward))
        return Feedback(law, direct_term(model, law))

    def passes(omega: float) -> bool:
        try:
            return variants.passes(feedback(omega).whole(model))
        except ControlError:
            return False

    @cache
    def error(omega: float) -> float:
        law = feedback(omega).whole(model)
        observer = observer_for(law)
        return variants.load_error(law, observer) if observer else np.inf

    def is_recovered(omega: float) -> bool:
        try:
            law = feedback(omega).whole(model)
        except ControlError:
            return False
        return passes(omega) or (variants.least_margin(law) > ALONE and error(omega) < np.inf)

    passing = _passing(passes)
    if (chosen := next(passing, None)) is None:
        variants.most_margin, passing = GOOD_MARGIN, _passing(is_recovered)
        if (chosen := next(passing, None)) is None:
            return
    for softer in passing:
        if not error(softer) < error(chosen):
            passing = chain([softer], passing)
            break
        chosen = softer
    yield from (feedback(omega, stiffness) for omega in chain([chosen], passing))


def _passing(passes: Callable[[float], bool]) -> Iterator[float]:
    """The crossovers that pass, from the top. An edge is found to an eighth of an octave."""
    above = _CROSSOVERS[0]
    for omega in _CROSSOVERS:
        if not passes(omega):
            above = omega
        else:
            edge = omega
            for _ in range(2 if above > omega else 0):
                middle = np.sqrt(above * edge)
                edge, above = (middle, above) if passes(middle) else (edge, middle)
            yield from dict.fromkeys([edge, omega]) if edge > 1.1 * omega else [edge]
            above = 0.0
