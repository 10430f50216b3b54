"""`ddrep replay`: a saved design, run over a recording."""

from __future__ import annotations

import json
from argparse import Namespace

import numpy as np

from ..control.design import Design
from ..control.replay import replay
from ..errors import DdrepError
from ..io import files, replay_files, stored
from ..io.alignment.grid import Recording
from ..io.table.source import NoClockError, Table
from ..report.pages import replay_page
from . import loading


def run(arguments: Namespace) -> bool:
    design = stored.as_design(stored.load(arguments.design), str(arguments.design))
    model = design.model.for_control
    recording = _recording(arguments, design)
    replays = [replay(design, run, arguments.reference) for run in recording.runs]
    signals, times = replay_files.groups(recording, replays), np.concatenate(recording.times)
    errors = signals["measured"][1] - signals["predicted"][1]
    if np.isnan(errors).all():
        raise DdrepError(f"Too few samples: no run is longer than N = {model.lags}. Record more.")
    rms = np.sqrt(np.nanmean(errors**2, axis=0))
    facts = {"Data": f"{len(times)} samples at {design.dt:g} s"}
    for name, error, usual in zip(design.outputs, rms, np.diag(model.noise) ** 0.5, strict=True):
        facts[name] = f"one-step error {error:.3g} RMS; {usual:.3g} in the experiment"

    out = arguments.out or arguments.design.parent
    paths = {"table": out / "replay.csv", "report": out / "replay.html", "bag": out / "replay_bag"}
    page = replay_page(design, signals, facts, recording.notes)
    kept = files.store({paths["table"]: replay_files.table(times, signals), paths["report"]: page})
    notes = [*recording.notes, *kept, *replay_files.write_bag(paths["bag"], times, signals)]
    if arguments.json:
        summary = {"samples": len(times), "prediction_error": rms.tolist(), "notes": notes}
        print(json.dumps(summary | {kind: str(path) for kind, path in paths.items()}))
    else:
        loading.show(facts, *notes, *(f"{kind.title()}: {path}" for kind, path in paths.items()))
    return True


def _recording(arguments: Namespace, design: Design) -> Recording:
    """By default the channels are the design's. Others may stand in for them, one for one."""
    sources = loading.sources(arguments)
    if not (isinstance(sources[0], Table) and sources[0].header):
        arguments.inputs = arguments.inputs or design.inputs
        arguments.outputs = arguments.outputs or design.outputs
    try:
        recording = loading.recording(arguments, sources, design.dt)
    except NoClockError as error:
        raise DdrepError(f"{error} The design's sample time is {design.dt:g} s.") from None
    if problem := design.misfit(
        len(recording.inputs), len(recording.outputs), recording.runs[0].dt
    ):
        raise DdrepError(problem)
    return recording
