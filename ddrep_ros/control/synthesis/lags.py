"""Which N a design gets: the user's, or the best predictor's unless a smaller serves better."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import DdrepError
from ...model.fit import fit
from ...model.model import Model
from ...model.nonlinear.linearisation import Linearisation
from ...model.selection import LADDER
from ...specifications import GOOD_MARGIN
from ..checks import verdict
from ..checks.closed_loop import Loop
from ..checks.evidence import Evidence
from ..design import Design
from .attempt import attempt
from .study import Options, Study

_NEARLY = 1.05  # of the least held-out error
_CLEAN = 99.0  # the held-out score from which errors may be nonlinearity rather than noise


def with_free_lags(blank: Study, linear: Linearisation, options: Options) -> Study:
    first = _on_its_own(blank, linear, options)
    fewer = _with_fewer_lags(blank, linear, first, options)
    return fewer or _with_half_the_lags(blank, linear, first, options) or first


def with_given_model(blank: Study, linear: Linearisation, options: Options) -> Study:
    """For the user's N or method. A model with too few lags would vouch for its own mistakes."""
    model = fit(linear.runs, options.lags, options.method, options.direct)
    best = min(linear.model, model, key=_held_out_error)
    evidence = Evidence.of(replace(linear, model=best), blank.design.limits, blank.runs)
    result = attempt(blank, model, evidence, options)
    if not result.design.accepted and not any(verdict.data_faults(blank.design, evidence)):
        result.design.reasons += _remedy(blank, model.for_control.lags, evidence, options)
    return result


def _held_out_error(model: Model) -> float:
    return model.for_control.lag_errors.get(model.for_control.lags, np.inf)


def _remedy(blank: Study, given: int, evidence: Evidence, options: Options) -> list[str]:
    """The next N that passes, up to twice that of the best model, or else that one itself."""
    best = evidence.model.for_control.lags
    candidates = dict.fromkeys([*(n for n in LADDER if given < n <= 2 * best), best])
    for lags in (n for n in candidates if n != given):
        other = replace(options, lags=lags, observer=not options.controller)
        try:
            model = fit(evidence.runs, lags, options.method, options.direct)
            if attempt(blank, model, evidence, other).design.accepted:
                return [f"N = {lags} would do, where this design has N = {given}."]
        except DdrepError:  # the data are too short for this N
            continue
    return []


def _on_its_own(blank: Study, linear: Linearisation, options: Options) -> Study:
    """For a model that predicts as well as any."""
    if options.lags or options.direct:
        linear = replace(linear, model=fit(linear.runs, options.lags, direct=options.direct))
    evidence = Evidence.of(linear, blank.design.limits, blank.runs)
    return attempt(blank, linear.model, evidence, options)


def _with_fewer_lags(
    blank: Study, linear: Linearisation, first: Study, options: Options
) -> Study | None:
    """The study of a smaller N, where that cures a thin margin and predicts about as well.

    A simulator's data have no noise, so spare lags fit the faint trace of its nonlinearity. They
    take that for noise that the past foretells, and the controller stakes its margin on it.
    """
    design, margins = first.design, first.margins
    if not margins or margins.modulus >= GOOD_MARGIN or min(design.fit) < _CLEAN:
        return None
    best = design.model.for_control
    for lags in (n for n in best.lag_errors if n <= best.lags / 2):
        other = _on_its_own(blank, linear, replace(options, lags=lags))
        scores = zip(other.design.fit, design.fit, strict=True)
        if not other.design.accepted or any(100 - new > 2 * (100 - old) for new, old in scores):
            continue
        loop = Loop(best.equation, other.design.controller().law)
        if loop.is_stable() and loop.margins().modulus >= GOOD_MARGIN:
            other.design.model.for_control.lag_errors.update(best.lag_errors)
            other.design.notes.append(
                f"N is {lags}, not {best.lags}, which predicts hardly better and would leave a "
                f"stability margin of {margins.modulus:.2f}."
            )
            return other
    return None


def _with_half_the_lags(
    blank: Study, linear: Linearisation, first: Study, options: Options
) -> Study | None:
    """The study of half the N, if no weights passed. A short record leaves many lags in doubt."""

    def weights_pass(design: Design) -> bool:
        return bool(design.stiffness) if options.is_untuned else design.accepted

    design = first.design
    if weights_pass(design) or not design.control_law:
        return None
    best = design.model.for_control
    lags, least = best.lags // 2, min(best.lag_errors.values(), default=0.0)
    if not best.lag_errors.get(lags, np.inf) < _NEARLY * least:
        return None
    other = _on_its_own(blank, linear, replace(options, lags=lags))
    return other if weights_pass(other.design) and other.design.accepted else None
