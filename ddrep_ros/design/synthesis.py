"""From runs to a checked design."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from numpy.typing import ArrayLike

from .. import arguments
from ..errors import ControlError, DdrepError, ExcitationError
from ..model.fit import fit
from ..model.validation import HeldOut, Uncertainty, held_out, resample
from ..signals.limits import Limits
from ..signals.trajectory import Trajectory, as_runs, window_count
from . import verdict
from .closed_loop import Loop, Margins
from .design import Design
from .lqr import lqr
from .observer_filter import exact_law, filtered_laws

_OBSERVER_COST = 0.6  # the share of the controller's margin that must be left with the observer
_CLEAN = 99.0  # the held-out score from which errors may be nonlinearity rather than noise


@dataclass(frozen=True, eq=False)
class Options:
    """What the user may choose. None means "from the data"; see `fit`, `lqr` and `dob`."""

    lags: int | None = None
    method: str = "auto"
    Q: ArrayLike | None = None
    R: ArrayLike | None = None
    integral: ArrayLike = 0.0
    observer: bool = True
    delay: int | None = None
    bandwidth: float | None = None
    limits: Limits = field(default_factory=Limits)


@dataclass(eq=False)
class Study:
    """A design, with the evidence that the report shows."""

    design: Design
    runs: list[Trajectory]
    held_out: HeldOut | None = None
    uncertainty: Uncertainty | None = None
    margins: Margins | None = None
    margins_with_observer: Margins | None = None


def synthesise(
    runs: Trajectory | Iterable[Trajectory],
    *,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    **options: Any,
) -> Design:
    """Fit, design and check. `inputs` and `outputs` name the channels.

    The options are `lags`, `method`, `Q`, `R`, `integral`, `delay`, `bandwidth` and `limits`, as
    for `fit`, `lqr` and `dob`, and `observer=False` to leave the observer out.
    """
    for name in options:
        arguments.choice(name, tuple(Options.__dataclass_fields__), "An option")
    return study(runs, Options(**options), inputs, outputs).design


def study(
    runs: Trajectory | Iterable[Trajectory],
    options: Options,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
) -> Study:
    """Unusable arguments raise. Data that support no safe controller give a rejected design."""
    runs = as_runs(runs)
    inputs = _names(inputs, runs[0].u.shape[1], "u")
    outputs = _names(outputs, runs[0].y.shape[1], "y")
    result = _study(runs, options, inputs, outputs)
    if options.lags is None and options.method == "auto":
        return _with_fewer_lags(result, options) or result
    return result


def _study(
    runs: list[Trajectory], options: Options, inputs: list[str], outputs: list[str]
) -> Study:
    design = Design(inputs, outputs, runs[0].dt, window_count(runs, 0), options.limits)
    result = Study(design, runs)
    try:
        design.representation = model = fit(runs, options.lags, options.method)
        result.held_out = held_out(runs, options.lags, model)
        design.fit, design.fit_kind = result.held_out.scores, result.held_out.kind
        result.uncertainty = resample(runs, model.for_control)
        design.reasons += verdict.model_faults(design, runs, result.uncertainty.refits)
        _add_controller(result, result.uncertainty, options)
    except (ExcitationError, ControlError) as error:
        design.reasons.append(str(error))
    if design.control_law and result.margins and result.uncertainty:
        design.notes += verdict.advice(model, design.control_law, result.margins)
        if options.observer and design.accepted:
            _add_observer(result, result.uncertainty, result.margins, options)
        loop = Loop(model.for_control.equation, design.control_law, design.observer_law)
        design.input_noise = loop.input_noise(model.for_control.noise).tolist()
    return result


def _with_fewer_lags(first: Study, options: Options) -> Study | None:
    """The study of a smaller N, where that cures a thin margin and predicts about as well.

    A simulator's data have no noise, so spare lags fit the faint trace of its nonlinearity. They
    take that for noise that the past foretells, and the controller stakes its margin on it.
    """
    design, margins = first.design, first.margins
    if not margins or margins.modulus >= verdict.GOOD_MARGIN or min(design.fit) < _CLEAN:
        return None
    best = design.model.for_control
    for lags in (n for n in best.lag_errors if n <= best.lags / 2):
        other = _study(first.runs, replace(options, lags=lags), design.inputs, design.outputs)
        scores = zip(other.design.fit, design.fit, strict=True)
        if not other.design.accepted or any(100 - new > 2 * (100 - old) for new, old in scores):
            continue
        loop = Loop(best.equation, other.design.controller().law)
        if loop.is_stable() and loop.margins().modulus >= verdict.GOOD_MARGIN:
            other.design.model.for_control.lag_errors.update(best.lag_errors)
            other.design.notes.append(
                f"N is {lags}, not {best.lags}, which predicts hardly better and would leave a "
                f"stability margin of {margins.modulus:.2f}."
            )
            return other
    return None


def _names(given: Sequence[str] | None, size: int, letter: str) -> list[str]:
    if given is None:
        return [f"{letter}{i + 1}" for i in range(size)]
    if isinstance(given, str) or len(given) != size:
        raise DdrepError(f"The names {given!r} do not match {letter}. Give a list of {size}.")
    return [str(name) for name in given]


def _add_controller(result: Study, uncertainty: Uncertainty, options: Options) -> None:
    """With no R from the user, try calmer and then bolder ones until the checks pass."""
    design, model = result.design, result.design.model
    first = lqr(model, options.Q, options.R, options.integral, limits=options.limits).law
    faults, result.margins = verdict.loop_faults(model, uncertainty.refits, first)
    design.control_law = first
    if faults and options.R is None and not design.reasons:
        for factor in (10.0, 100.0, 1000.0, 0.1):
            law = lqr(model, first.Q, factor * first.R, options.integral).law
            remaining, margins = verdict.loop_faults(model, uncertainty.refits, law)
            if not remaining:
                design.control_law, result.margins = law, margins
                design.notes.append(f"R is {factor:g} times its default, which failed the checks.")
                return
    design.reasons += faults


def _add_observer(
    result: Study, uncertainty: Uncertainty, alone: Margins, options: Options
) -> None:
    """Keep the fastest observer with which the whole loop passes. Finding none rejects nothing."""
    design, model = result.design, result.design.model
    control = design.controller().law
    least = (
        0.0 if options.bandwidth else min(_OBSERVER_COST * alone.modulus, 2 * verdict.GOOD_MARGIN)
    )
    faults = ["It would cost too much of the stability margin."]
    try:
        if options.method == "paper":
            laws = iter([exact_law(model.for_control, result.runs, options.delay)])
        else:
            laws = filtered_laws(model.for_control, options.delay, options.bandwidth)
        for law in islice(laws, 0, 17, 4):  # an octave apart
            if Loop(model.for_control.equation, control, law).margins().modulus < least:
                continue
            faults, margins = verdict.loop_faults(model, uncertainty.refits[:12], control, law)
            if not faults:
                design.observer_law, result.margins_with_observer = law, margins
                return
    except DdrepError as error:
        faults = [str(error)]
    design.notes.append(f"No observer: {faults[0]} The controller stands without it.")
