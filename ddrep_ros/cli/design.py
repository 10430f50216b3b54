"""`ddrep design`: a checked design and its report from recordings."""

from __future__ import annotations

import json
from argparse import Namespace
from dataclasses import replace

from ..control.synthesis.study import Options, Study
from ..control.synthesis.synthesis import study
from ..errors import DdrepError
from ..io import files, stored
from ..io.alignment.grid import Recording
from ..io.series import Source
from ..motion.limits import Limits
from ..motion.smoothing import oversampling
from ..report.pages import design_page
from ..report.summary import effort_facts, facts
from . import loading

_FASTEST = 0.0009  # seconds per sample. No loop of ours runs at over 1 kHz


def run(arguments: Namespace) -> bool:
    result, recording = _designed(arguments, loading.sources(arguments))
    design, others = result.design, _validation(arguments, recording)
    if others:
        result = replace(result, validation=others.runs)
        recording.notes += others.notes
    efforts, page = result.efforts, design_page(result, recording.notes)
    saved, report = arguments.out / "design.json", arguments.out / "report.html"
    kept = files.store({saved: stored.dumps(design), report: page.html()})
    notes = [*recording.notes, *design.notes, *kept]
    if others and not efforts:
        notes.append("--validate judges an arm's efforts. For other robots, use `ddrep replay`.")
    if arguments.json:
        summary = {
            "accepted": design.accepted,
            **{key: getattr(design, key) for key in ("reasons", "dt", "samples")},
            **{key: getattr(design, key) for key in ("fit", "fit_kind", "skill")},
            **({"effort_error": efforts.error.tolist()} if efforts else {}),
            "lags": design.representation.lags if design.representation else None,
            "notes": notes,
            "design": str(saved),
            "report": str(report),
        }
        print(json.dumps(summary))
    else:
        loading.show({}, "Accepted." if design.accepted else "Rejected.", *design.reasons)
        lines = facts(design) | effort_facts(efforts)
        loading.show(lines, *notes, f"Design: {saved}", f"Report: {report}")
    return design.accepted


def _designed(arguments: Namespace, sources: list[Source]) -> tuple[Study, Recording]:
    """A log whose neighbouring rows differ only by noise is thinned, unless it serves as it is."""
    recording = loading.recording(arguments, sources, arguments.sample_time)
    factor, dt = 1 if arguments.sample_time else oversampling(recording.runs), recording.runs[0].dt
    if factor == 1 or dt > _FASTEST:
        result = _study(arguments, recording)
        if factor == 1 or result.design.accepted:
            return result, recording
    recording = loading.recording(arguments, sources, factor * dt)
    recording.notes.append(
        "The log is sampled far faster than the robot moves, so it was thinned. Run the design at "
        f"a sample_time of {recording.runs[0].dt:g} s, or choose another with --sample-time."
    )
    return _study(arguments, recording), recording


def _study(arguments: Namespace, recording: Recording) -> Study:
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
        urdf=arguments.urdf,
        joints=arguments.joints and arguments.joints.split(","),
        limits=Limits(**{name: value for name, value in bounds.items() if value}),
    )
    return study(recording.runs, options, recording.inputs, recording.outputs)


def _validation(arguments: Namespace, fitted: Recording) -> Recording | None:
    """The whole of the other recording, in the same channels and at the same rate."""
    if not arguments.validate:
        return None
    whole = Namespace(**vars(arguments) | {"data": arguments.validate, "start": None, "end": None})
    recording = loading.recording(whole, loading.sources(whole), fitted.runs[0].dt)
    shapes = [(len(each.inputs), len(each.outputs)) for each in (recording, fitted)]
    if shapes[0] != shapes[1] or abs(recording.runs[0].dt / fitted.runs[0].dt - 1) > 0.02:
        raise DdrepError("--validate has other channels or another rate. Give the same robot's.")
    return recording
