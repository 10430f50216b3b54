"""`ddrep design --assist`: an assistant and its report from an ordinary log."""

from __future__ import annotations

import json
import re
from argparse import Namespace
from posixpath import dirname
from typing import Any

from ..assist.assistant import Assistant
from ..assist.from_log import Findings, learn_log
from ..control.checks.verdict import check_measured
from ..errors import ExcitationError
from ..gate.config.settings import Settings
from ..io import files, stored
from ..io.channels import Channel
from ..motion.limits import Limits
from ..report.log_page import joint_table, log_page
from ..runs import as_runs, window_count
from . import loading


def run(arguments: Namespace, settings: Settings) -> bool:
    limits = Limits()
    if settings["stage"] == "assist":
        limits = settings.assist_limits
        if arguments.inputs == settings["inputs"]:  # a trajectory is no row of set-points
            state = f"{dirname(Channel.parse(arguments.inputs[0]).topic)}/controller_state"
            arguments.inputs = [f"{state}:reference.positions[{j}]" for j in settings.joints.names]
    recording = loading.recording(arguments, loading.sources(arguments), arguments.sample_time)
    runs, joints = as_runs(recording.runs), arguments.joints or _joints(recording.outputs)
    limits = loading.limits(arguments, limits)
    assistant = Assistant(limits, runs[0].dt, urdf=arguments.urdf, joints=joints)
    findings: Findings | None = None
    try:
        check_measured(runs, recording.inputs, recording.outputs)
        findings = learn_log(assistant, runs)
        reasons = findings.reasons
    except ExcitationError as error:
        reasons = [str(error)]
    paths = {"report": arguments.out / "report.html"}
    texts = {paths["report"]: log_page(findings, recording.outputs, reasons, recording.notes)}
    if not reasons:
        paths["assistant"] = arguments.out / "assistant.json"
        texts[paths["assistant"]] = stored.dumps(assistant)
    notes = [*recording.notes, *files.store(texts)]
    if arguments.json:
        summary: dict[str, Any] = {"accepted": not reasons, "reasons": reasons, "dt": runs[0].dt}
        summary |= {"samples": window_count(runs, 0), "notes": notes}
        summary["error_left"] = findings and findings.error_left
        summary["joints"] = [joint._asdict() for joint in findings.joints] if findings else []
        print(json.dumps(summary | {kind: str(path) for kind, path in paths.items()}))
        return not reasons
    loading.show({}, "Refused." if reasons else "Accepted.", *reasons)
    if findings:
        loading.show({"Error left": f"{findings.error_left:.2f} of it, on held-out motions"})
        loading.show_table(joint_table(findings, recording.outputs))
    loading.show({}, *notes, *(f"{kind.title()}: {path}" for kind, path in paths.items()))
    return not reasons


def _joints(outputs: list[str]) -> list[str]:
    """The names in a bag's channels, as in position[elbow]. A table's say nothing of joints."""
    found = [re.fullmatch(r".+:position\[(.*\D.*)\]", name) for name in outputs]
    return [each[1] for each in found if each] if all(found) else []
