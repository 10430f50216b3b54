"""The observer beside the user's own weights, and the one that runs alone."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain, islice

from ...errors import DdrepError
from ...specifications import GOOD_MARGIN, MOST_DOUBT
from ..checks import verdict
from ..checks.closed_loop import Loop
from ..checks.evidence import Evidence
from ..law.controller import ControlLaw
from ..law.observer import ObserverLaw
from .observer_filter import PER_OCTAVE, exact_law, filtered_laws
from .study import Options, Study

_LEFT = 0.6  # of the margin under the user's own weights, that must stay with the observer
_CHOSEN_DOUBT = 0.6  # for an observer alone, beside a controller whose margins are not known
_OCTAVES = 4  # by which that observer may be slowed


def add_observer(result: Study, control: ControlLaw, evidence: Evidence, options: Options) -> None:
    """Keep the fastest observer with which the whole loop passes. Finding none rejects nothing."""
    design, model, variants = result.design, result.design.model.for_control, evidence.variants
    alone = result.margins.modulus if result.margins else 0.0

    def is_affordable(law: ObserverLaw) -> bool:
        if options.bandwidth:
            return True
        if (
            options.method == "auto"
            and variants.doubt(variants.response(control, law)) > MOST_DOUBT
        ):
            return False
        least = min(_LEFT * alone, 2 * GOOD_MARGIN)
        return Loop(variants.model.equation, control, law).margins().modulus >= least

    faults = ["It would cost too much of the stability margin, or of what the data vouch for."]
    try:
        if options.method == "paper":
            laws = iter([exact_law(model, result.runs, options.delay)])
        else:
            laws = filtered_laws(model, options.delay, options.bandwidth)
            laws = islice(laws, 0, _OCTAVES * PER_OCTAVE + 1, PER_OCTAVE)
        for law in filter(is_affordable, laws):
            faults, margins = verdict.loop_faults(evidence, control, law, len(evidence.refits) // 2)
            if not faults:
                design.observer_law, result.margins_with_observer = law, margins
                return
    except DdrepError as error:
        faults = [str(error)]
    design.notes.append(f"No observer: {faults[0]} The controller stands without it.")


def add_lone_observer(result: Study, evidence: Evidence, options: Options) -> None:
    """The observer for the robot's own controller: the fastest that passes alone.

    Without a controller of ours it is all that the design has, and its faults are the design's.
    """
    design, model = result.design, result.design.model.for_control
    is_chosen = options.method == "auto" and not options.bandwidth
    law, fault = None, ""
    try:
        if options.method == "paper":
            laws: Iterable[ObserverLaw] = [exact_law(model, result.runs, options.delay)]
        else:
            laws = filtered_laws(model, options.delay, options.bandwidth, PER_OCTAVE)
        for law in chain(filter(None, [design.observer_law]), laws):
            fault = verdict.lone_observer_fault(
                evidence, law, _CHOSEN_DOUBT if is_chosen else MOST_DOUBT
            )
            if not fault:
                break
    except DdrepError as error:
        fault = str(error)
    if not options.controller:
        design.observer_law = law
        design.reasons += [fault] if fault else []
    if not fault and (options.controller or design.accepted):
        design.lone_observer = law
