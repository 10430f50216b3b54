"""`ddrep design`: a checked design and its report from recordings."""

from __future__ import annotations

import json
from argparse import Namespace

from ..design.synthesis import Options, study
from ..io import design_file, files
from ..report.pages import design_page
from ..report.summary import facts
from ..signals.limits import Limits
from . import loading


def run(arguments: Namespace) -> bool:
    recording = loading.recording(arguments, loading.sources(arguments), arguments.sample_time)
    bounds = {name: getattr(arguments, name) for name in ("input_min", "input_max")}
    options = Options(
        lags=arguments.lags,
        method=arguments.method,
        Q=arguments.Q,
        R=arguments.R,
        integral=arguments.integral or 0.0,
        bandwidth=arguments.bandwidth,
        stiffness=arguments.stiffness,
        tracked=recording.indices(arguments.tracked),
        limits=Limits(**{name: value for name, value in bounds.items() if value}),
    )
    result = study(recording.runs, options, recording.inputs, recording.outputs)
    design = result.design
    stored, report = arguments.out / "design.json", arguments.out / "report.html"
    page = design_page(result, recording.notes)
    kept = files.store({stored: design_file.dumps(design), report: page})
    notes = [*recording.notes, *design.notes, *kept]
    if arguments.json:
        summary = {
            "accepted": design.accepted,
            **{key: getattr(design, key) for key in ("reasons", "dt", "samples")},
            **{key: getattr(design, key) for key in ("fit", "fit_kind", "skill")},
            "lags": design.representation.lags if design.representation else None,
            "notes": notes,
            "design": str(stored),
            "report": str(report),
        }
        print(json.dumps(summary))
    else:
        loading.show({}, "Accepted." if design.accepted else "Rejected.", *design.reasons)
        loading.show(facts(design), *notes, f"Design: {stored}", f"Report: {report}")
    return design.accepted
