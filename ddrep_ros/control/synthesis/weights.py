"""Weights that nobody tunes: the law and the filter with the least error that keep their margins.

It is one search, over the law's crossover and the filter's bandwidth. Both draw on the same
margins, so neither is chosen first.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from ...arguments import Array
from ...errors import DdrepError
from ...model.model import Model
from ...progress import PROGRESS
from ...specifications import ALONE
from ..checks.uncertainty_set import Response, UncertaintySet
from ..law.observer import ObserverLaw
from . import lqg
from .lqg import Feedback
from .lqr import integral_rates
from .observer_filter import checked_bandwidth
from .study import Options

_TOP = 1.2  # radians per sample. Each frequency is this, less some eighths of an octave
_GRID = range(0, 72, 4)
_SOFTER = 2.0  # times the error of the choice before
_SCALING = 3  # a mass's loop gain goes with this root of the price, and of the drift

Point = tuple[int, int | None]  # the law's frequency, and the filter's if there is one


@dataclass(frozen=True, eq=False)
class Choice:
    feedback: Feedback
    observer: ObserverLaw | None


class Search:
    """Inputs are priced, and their loads drift, in proportion to their ranges.

    Behind an arm's mechanics an input has no range of its own, so it counts `by_effect`.
    """

    def __init__(
        self, model: Model, variants: UncertaintySet, Q: Array, options: Options, by_effect: bool
    ) -> None:
        self._model, self._variants, self._Q, self._options = model, variants, Q, options
        self._integral = integral_rates(options.integral, len(model.y0))
        self._steps = None if by_effect else variants.quiet_step
        self._loads = None if by_effect else variants.half_range
        self._feedback, self._filter = cache(self._feedback_at), cache(self._filter_at)
        self._response, self._passes = cache(self._response_at), cache(self._passes_at)
        self._holds = cache(self._holds_at)
        self.obstacle = "none keeps the margins"  # why there may be no observer

    def choices(self) -> Iterator[Choice]:
        """Those that pass: the best, and ever softer ones. `stiffness` scales each one's gain."""
        filters = (
            [None] if not self._options.observer else [0] if self._options.bandwidth else _GRID
        )
        for each in dict.fromkeys([tuple(filters), (None,)]):
            least = 0.0
            for point in sorted(product(_GRID, each), key=self._error):
                if self._error(point) < least or not self._passes(point):
                    continue
                least = _SOFTER * self._error(point)
                for step in (2, 2, 1, 1):
                    nearby = sorted(self._around(point, step), key=self._error)
                    point = next(filter(self._passes, nearby))
                yield self._choice(point, self._options.stiffness**_SCALING)

    def _around(self, point: Point, step: int) -> list[Point]:
        law, load = point
        is_fixed = load is None or self._options.bandwidth
        loads = [load] if load is None or is_fixed else [load - step, load, load + step]
        return [*product([law - step, law, law + step], loads)]

    def _error(self, point: Point) -> float:
        response = self._response(point)
        return self._variants.error(response, self._Q) if response else np.inf

    def _passes_at(self, point: Point) -> bool:
        response = self._response(point)
        return bool(response and self._variants.passes(response) and self._holds(point[0]))

    def _holds_at(self, law: int) -> bool:
        """Whether the law is safe while the load is not estimated: at a limit, or switched off."""
        response = self._response((law, None))
        return bool(response and self._variants.least_margin(response) > ALONE)

    def _response_at(self, point: Point) -> Response | None:
        try:
            choice = self._choice(point, 1.0)
        except DdrepError as error:
            self.obstacle = str(error).removesuffix(".")
            return None
        return self._variants.response(choice.feedback.whole(self._model, choice.observer))

    def _choice(self, point: Point, factor: float) -> Choice:
        law, load = point
        feedback = self._feedback(law, factor)
        if load is None:
            return Choice(feedback, None)
        return Choice(
            feedback, lqg.observer_for(self._model, feedback, *self._filter(load, factor))
        )

    def _feedback_at(self, index: int, factor: float) -> Feedback:
        model, omega = self._model, _TOP * 2 ** (-index / 8)
        PROGRESS.info("Trying weights for %.2g rad/s", omega / model.dt)
        R = lqg.price_at(model, self._Q, omega, self._steps) / factor
        return lqg.feedback_for(model, self._Q, R, omega, self._integral)

    def _filter_at(self, index: int, factor: float) -> tuple[Array, float]:
        if hertz := self._options.bandwidth:
            omega, factor = (
                2 * np.pi * checked_bandwidth(hertz, self._model.dt) * self._model.dt,
                1.0,
            )
        else:
            omega = _TOP * 2 ** (-index / 8)
        update = lqg.filter_for(self._model, omega, factor, self._loads)
        return update, omega * factor ** (1 / (2 * _SCALING))
