"""The synthesis node: from a run to a checked design and its report."""

from __future__ import annotations

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from std_msgs.msg import String

from .. import progress
from ..control.design import Design
from ..control.synthesis.synthesis import study
from ..errors import DdrepError
from ..gate.config.joints import EFFORT, kind_of
from ..gate.config.options import options_of
from ..gate.config.parameters import PARAMETERS
from ..gate.config.settings import Settings
from ..gate.events import Tried
from ..io import files, stored
from ..io.alignment.grid import Recording, Span
from ..io.reading import gather, open_source
from ..io.table.source import Clock, Table
from ..model.nonlinear.body import Body
from ..report.page import Comparison, Page
from ..report.pages import design_page, with_trial
from ..report.pid import Pid
from ..report.summary import facts
from . import base
from .bringup.memo import Memo


class Synthesis(Node):
    def __init__(self) -> None:
        super().__init__("synthesis", **base.CLOCKLESS)
        os.nice(10)  # the loop comes first
        self._memo = Memo("synthesis")  # so that a restart neither forgets nor designs again
        self._settings = settings = base.settings_of(
            self, "synthesis", self._memo.recalled.get("given")
        )
        self._recording: Recording | None = None
        self._run = -1  # the number of the latest run on the topic
        self._reported: tuple[int, Design, Page, Path] | None = None  # a number, and its page
        self._designs = self.create_publisher(String, base.DESIGN, base.LATCHED)
        self._redesign = self.create_guard_condition(self._design)
        self.create_subscription(String, base.RUN, self._on_run, base.LATCHED)
        self.create_subscription(String, base.TRIED, self._on_tried, 10)
        self._description = ""
        self.create_subscription(String, base.DESCRIPTION, self._on_description, base.LATCHED)
        self.add_on_set_parameters_callback(self._on_parameters)
        if settings["runs"]:
            sources = [open_source(Path(path).expanduser(), Clock()) for path in settings["runs"]]
            span = Span(sample_time=settings["sample_time"])
            self._recording = gather(sources, settings["inputs"], settings["outputs"], span)
            if not self._memo.recalled.get("run"):
                self._redesign.trigger()
        else:
            self.get_logger().info(f"Waiting for a run on {base.RUN}.")

    def _on_description(self, message: String) -> None:
        self._description = message.data

    def _urdf(self, recording: Recording) -> str | None:
        """The robot's description, for an arm on efforts. One that does not suit is left aside."""
        kinds = self._settings["input_kind"] or map(kind_of, recording.inputs)
        if (
            not self._description
            or set(kinds) != {EFFORT}
            or len(recording.inputs) != len(recording.outputs)
        ):
            return None
        try:
            Body.read(self._description, None, recording.outputs)
        except DdrepError as error:
            self.get_logger().info(f"robot_description is not used. {error}")
            return None
        return self._description

    def _on_run(self, message: String) -> None:
        try:
            table = Table.from_text(Path(base.RUN), message.data, Clock())
            self._recording = gather([table], [], [], Span())
        except DdrepError as error:
            self._give_up(str(error))
        else:
            self._run = stored.checksum(message.data)
            if self._run != self._memo.recalled.get("run"):
                self._design()

    def _on_tried(self, message: String) -> None:
        """The stiffness that the gate asks for after a failed trial serves this one design."""
        tried = Tried(*json.loads(message.data))
        self._report(tried)
        if tried.softer and self._recording:
            self._design(tried.softer)
        elif tried.softer:
            self._give_up("There is no run to make a softer design from. Call ddrep/retune.")

    def _report(self, tried: Tried) -> None:
        """Add what the robot really did to the report of the latest design."""
        if self._reported and self._reported[0] == tried.number and len(tried.probe) > 1:
            _, design, page, path = self._reported
            probe, error = np.array(tried.probe), np.array(tried.error)
            page = with_trial(page, design, tried.failure, probe, error, _crossed(design, tried))
            try:
                files.store({path: page.html()}, replace=True)
                self.get_logger().info(f"The report now shows the trial: {path}")
            except DdrepError as error:
                self.get_logger().error(str(error))

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        changes = {p.name: p.value for p in parameters if p.name in PARAMETERS}
        try:
            settings = Settings(self._settings.given | changes)
            settings.check("synthesis")
        except DdrepError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._settings = settings
        self._memo.keep(given=settings.given)
        if changes:
            self._redesign.trigger()
        return SetParametersResult(successful=True)

    def _design(self, stiffness: float | None = None) -> None:
        recording, log = self._recording, self.get_logger()
        if recording is None:
            log.warning("There is no run to design from yet. The new values apply to the next.")
            return
        try:
            options = options_of(self._settings, recording.indices(self._settings["tracked"]))
            stiffness = stiffness or options.stiffness
            options = replace(options, stiffness=stiffness, urdf=self._urdf(recording))
            with progress.shown(log.info):
                result = study(recording.runs, options, recording.inputs, recording.outputs)
        except DdrepError as error:
            self._give_up(str(error))
            return
        design, folder = result.design, Path(self._settings["output_dir"]).expanduser().absolute()
        text, report = stored.dumps(design), folder / "report.html"
        lines = [f"{label}: {value}" for label, value in facts(design).items()][2:]
        verdict = " ".join(["Accepted." if design.accepted else "Rejected.", *design.reasons])
        log.info("\n  ".join([verdict, *lines, *recording.notes, *design.notes]))
        try:
            page = design_page(result, recording.notes, _starter(self._settings, design))
            kept = files.store({folder / "design.json": text, report: page.html()})
            log.info(" ".join([*kept, f"Report: {report}"]))
            self._reported = stored.checksum(text), design, page, report
        except DdrepError as error:
            log.error(str(error))
        self._designs.publish(String(data=text))
        self._memo.keep(run=self._run)

    def _give_up(self, reason: str) -> None:
        """A rejected design with nothing in it tells the gate to wait no longer."""
        self.get_logger().error(reason)
        self._designs.publish(
            String(data=stored.dumps(Design(["u"], ["y"], 1.0, 0, reasons=[reason])))
        )


def _starter(settings: Settings, design: Design) -> Pid | None:
    """What the robot had, if that is known."""
    if not any(settings["starter.kp"]) or len(design.inputs) != len(design.outputs):
        return None
    kp, kd = (np.resize(settings[f"starter.{k}"] or 0.0, len(design.inputs)) for k in ("kp", "kd"))
    return Pid(kp, 0 * kp, kd, 0 * kp, False, np.nan, 0 * kp)


def _crossed(design: Design, tried: Tried) -> Comparison | None:
    if not tried.crossing:
        return None
    tracked = design.tracked or range(len(design.outputs))
    reference, after, *before = np.array(tried.crossing)[:, :, tracked]
    names, had = [design.outputs[i] for i in tracked], before[0] if before else None
    return Comparison(names, design.dt, reference, after, "this design", had, "what the robot had")
