"""`ddrep replay`: saved designs, judged on a recording and run over it."""

from __future__ import annotations

import json
from argparse import Namespace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from ..control.design import Design
from ..control.replay import Judgement, judged, replay
from ..errors import DdrepError
from ..io import files, replay_files, stored
from ..io.alignment.grid import Recording
from ..io.series import Source
from ..io.table.source import NoClockError, Table
from ..report.pages import replay_page
from . import loading


def run(arguments: Namespace) -> bool:
    """All verdicts come first, since the rest takes far longer."""
    paths = [arguments.design, *takewhile(stored.is_stored, arguments.data)]
    arguments.data = arguments.data[len(paths) - 1 :]
    if not arguments.data:
        raise DdrepError("No recording was given. Name it after the designs.")
    designs = [stored.as_design(stored.load(path), str(path)) for path in paths]
    sources = loading.sources(arguments)
    cases = [
        _Case(p, d, _recording(arguments, sources, d)) for p, d in zip(paths, designs, strict=True)
    ]
    for case in () if arguments.json else cases:
        loading.show({}, f"{case.path}: {case.verdict}", *case.design.reasons)
        loading.show(case.facts)
    out = arguments.out or arguments.design.parent
    for number, case in enumerate(cases, 1):
        written = case.write(out / f"replay{f'_{number}' * (len(cases) > 1)}", arguments)
        if not arguments.json:
            loading.show({}, *case.notes, *(f"{kind.title()}: {path}" for kind, path in written))
    if arguments.json:
        summaries = [case.summary for case in cases]
        print(json.dumps(summaries[0] | {"designs": summaries}))
    return all(case.fits and case.design.accepted for case in cases)


class _Case:
    """One design on the recording."""

    def __init__(self, path: Path, design: Design, recording: Recording) -> None:
        self.path, self.design, self._recording = path, design, recording
        self._judgement: Judgement = judged(design, recording.runs)
        self._times, self.notes = np.concatenate(recording.times), [*recording.notes]
        errors = np.vstack([run.y for run in recording.runs]) - self._judgement.predicted
        model, since = design.model.for_control, self._judgement.since
        if np.isnan(errors).all():
            raise DdrepError(
                f"Too few samples: no run is longer than N = {model.lags}. Record more."
            )
        rms, usual = np.sqrt(np.nanmean(errors**2, axis=0)), np.sqrt(np.diag(model.noise))
        self.facts = {"Data": f"{len(errors)} samples at {design.dt:g} s"}
        for name, now, then in zip(design.outputs, rms, usual, strict=True):
            self.facts[name] = f"one-step error {now:.3g} RMS; {then:.3g} in the experiment"
        self.fits = since is None
        self._since = None if since is None else float(self._times[since] - self._times[0])
        self.summary: dict[str, Any] = {
            "design": str(path),
            "accepted": design.accepted,
            "reasons": design.reasons,
            "fits": self.fits,
            "since": self._since,
            "samples": len(errors),
            "prediction_error": rms.tolist(),
            "notes": self.notes,
        }

    @property
    def verdict(self) -> str:
        if self._since is not None:
            when = f"since {self._since:.4g} s into it" if self._since else "from its start"
            sentence = f"The design does not fit this recording, {when}. Design again, or retune."
        elif self._judgement.has_moved:
            sentence = "The design fits this recording."
        else:
            sentence = "Nothing speaks against the design, but the robot hardly moves here."
        return sentence + ("" if self.design.accepted else " It was rejected when it was made:")

    def write(self, stem: Path, arguments: Namespace) -> list[tuple[str, Path]]:
        """The report and, unless only the verdict is wanted, the table and the bag."""
        design, recording, is_brief = self.design, self._recording, arguments.verdict_only
        replays = [
            replay(design, run, arguments.reference) for run in recording.runs if not is_brief
        ]
        signals = replay_files.groups(recording, self._judgement.predicted, replays)
        is_good = self.fits and design.accepted
        page = replay_page(design, self.verdict, is_good, signals, self.facts, recording.notes)
        paths = {"report": stem.with_suffix(".html")}
        if is_brief:
            self.notes += files.store({paths["report"]: page})
        else:
            paths |= {"table": stem.with_suffix(".csv"), "bag": stem.with_name(f"{stem.name}_bag")}
            table = replay_files.table(self._times, signals)
            self.notes += files.store({paths["table"]: table, paths["report"]: page})
            self.notes += replay_files.write_bag(paths["bag"], self._times, signals)
        self.summary |= {kind: str(path) for kind, path in paths.items()}
        return [*paths.items()]


def _recording(arguments: Namespace, sources: list[Source], design: Design) -> Recording:
    """By default the channels are the design's. Others may stand in for them, one for one."""
    own = Namespace(**vars(arguments))
    if not (isinstance(sources[0], Table) and sources[0].header):
        own.inputs, own.outputs = own.inputs or design.inputs, own.outputs or design.outputs
    try:
        recording = loading.recording(own, sources, design.dt)
    except NoClockError as error:
        raise DdrepError(f"{error} The design's sample time is {design.dt:g} s.") from None
    counts = len(recording.inputs), len(recording.outputs)
    if problem := design.misfit(*counts, recording.runs[0].dt):
        raise DdrepError(problem)
    return recording
