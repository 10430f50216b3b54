"""`ddrep design`: a checked design and its report from recordings."""

from __future__ import annotations

import json
from argparse import Namespace
from dataclasses import replace
from typing import Any

from ..control.synthesis.study import Options, Study
from ..control.synthesis.synthesis import study
from ..errors import DdrepError
from ..gate.config.options import options_of
from ..gate.config.settings import Settings
from ..io import files, stored
from ..io.alignment.grid import Recording
from ..io.series import Source
from ..motion.smoothing import oversampling
from ..nodes.bringup import parameter_file
from ..progress import PROGRESS
from ..report import lags_table
from ..report.pages import design_page
from ..report.summary import study_facts
from ..runs import SAME_RATE
from . import design_assistant, loading

_FASTEST = 0.0009  # seconds per sample. No loop of ours runs at over 1 kHz


def run(arguments: Namespace) -> bool:
    settings = _settings(arguments)
    if arguments.assist or settings["stage"] == "assist":
        return design_assistant.run(arguments, settings)
    studies, recording = _designed(arguments, settings, loading.sources(arguments))
    if others := _validation(arguments, recording):
        studies = [replace(each, validation=others.runs) for each in studies]
        recording.notes += others.notes
    best = lags_table.best(studies)
    design, page = best.design, design_page(best, recording.notes)
    table = lags_table.table(studies, arguments.lags) if len(studies) > 1 else []
    if table:
        page = lags_table.with_comparison(page, studies, table)
    saved, report = arguments.out / "design.json", arguments.out / "report.html"
    kept = files.store({saved: stored.dumps(design), report: page.html()})
    notes = [*recording.notes, *design.notes, *kept]
    if arguments.json:
        compared = {"compared": [*map(_summary, studies)]} if table else {}
        paths = {"design": str(saved), "report": str(report)}
        print(json.dumps(_summary(best) | {"notes": notes} | compared | paths))
    else:
        loading.show_table(table)
        loading.show({}, "Accepted." if design.accepted else "Rejected.", *design.reasons)
        loading.show(study_facts(best), *notes, f"Design: {saved}", f"Report: {report}")
    return design.accepted


def _summary(result: Study) -> dict[str, Any]:
    design, model, margins = result.design, result.design.representation, result.whole_margins
    keys = "accepted", "reasons", "dt", "samples", "fit", "fit_kind", "skill", "notes"
    summary = {key: getattr(design, key) for key in keys}
    summary |= {"lags": model and model.lags, "latent_poles": model and len(model.latent_poles())}
    summary |= {"margin": margins and margins.modulus, "h2_norm": result.h2_norm}
    if result.efforts:
        summary["effort_error"] = result.efforts.error.tolist()
    if result.validated:
        summary["validation_fit"] = result.validated.scores
    return summary


def _settings(arguments: Namespace) -> Settings:
    """The synthesis node's, under --config. They fill in the channels and the rate."""
    settings = Settings(
        parameter_file.load(arguments.config, "/synthesis") if arguments.config else {}
    )
    settings.check("synthesis")
    arguments.inputs = arguments.inputs or settings["inputs"]
    arguments.outputs = arguments.outputs or settings["outputs"]
    arguments.sample_time = arguments.sample_time or settings["sample_time"]
    return settings


def _designed(
    arguments: Namespace, settings: Settings, sources: list[Source]
) -> tuple[list[Study], Recording]:
    """A log whose neighbouring rows differ only by noise is thinned, unless it serves as it is."""
    recording = loading.recording(arguments, sources, arguments.sample_time)
    factor, dt = 1 if arguments.sample_time else oversampling(recording.runs), recording.runs[0].dt
    if factor == 1 or dt > _FASTEST:
        studies = _studies(arguments, settings, recording)
        if factor == 1 or any(each.design.accepted for each in studies):
            return studies, recording
    recording = loading.recording(arguments, sources, factor * dt)
    recording.notes.append(
        "The log is sampled far faster than the robot moves, so it was thinned. Run the design at "
        f"a sample_time of {recording.runs[0].dt:g} s, or choose another with --sample-time."
    )
    return _studies(arguments, settings, recording), recording


def _studies(arguments: Namespace, settings: Settings, recording: Recording) -> list[Study]:
    """One for each N. A flag wins over the file."""
    options = options_of(settings, recording.indices(arguments.tracked or settings["tracked"]))
    flags = {name: vars(arguments).get(name) for name in Options.__dataclass_fields__}
    flags |= {"lags": None, "tracked": None, "limits": loading.limits(arguments, options.limits)}
    options = replace(options, **{name: flag for name, flag in flags.items() if flag is not None})
    studies = []
    for lags in arguments.lags or [options.lags]:
        PROGRESS.info("Designing with N = %s", lags or "free")
        studies.append(study(recording.runs, replace(options, lags=lags)))
    return studies


def _validation(arguments: Namespace, fitted: Recording) -> Recording | None:
    """The whole of the other recording, in the same channels and at the same rate."""
    if not arguments.validate:
        return None
    whole = Namespace(**vars(arguments) | {"data": arguments.validate, "start": None, "end": None})
    recording = loading.recording(whole, loading.sources(whole), fitted.runs[0].dt)
    shapes = [(len(each.inputs), len(each.outputs)) for each in (recording, fitted)]
    rates = recording.runs[0].dt, fitted.runs[0].dt
    if shapes[0] != shapes[1] or max(rates) > SAME_RATE * min(rates):
        raise DdrepError("--validate has other channels or another rate. Give the same robot's.")
    return recording
