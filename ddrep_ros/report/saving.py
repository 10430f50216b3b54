"""`save`: a design, an assistant or runs as their file, or a report as a page."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..assist.assistant import Assistant
from ..control.design import Design
from ..errors import DdrepError
from ..io import files, run_file, stored
from ..runs import Trajectory, as_runs


def save(
    design: Design | Assistant | Trajectory | Sequence[Trajectory], path: str | os.PathLike[str]
) -> list[str]:
    """A path that ends in .html gets the report. Runs are saved as the logger saves them.

    An earlier file is kept under a numbered name, which the result tells.
    """
    is_page = Path(path).suffix.lower() in (".html", ".htm")
    if isinstance(design, Design | Assistant):
        text = report_of(design) if is_page else stored.dumps(design)
    elif isinstance(design, Trajectory | list | tuple) and not is_page:
        text = run_file.text_of(as_runs(design))
    else:
        raise DdrepError(
            f"A {type(design).__name__} cannot be saved as {path}. Save the design that "
            "`synthesise` gives, or an assistant, as .json or .html; and runs as .csv."
        )
    return files.store({Path(path): text})


def report_of(subject: Design | Assistant) -> str:
    from .assistant_page import stored_assistant_page  # matplotlib is slow to import
    from .pages import design_page, stored_design_page

    if isinstance(subject, Assistant):
        return stored_assistant_page(subject)
    if subject.study:
        return design_page(replace(subject.study, design=subject), None).html()
    return stored_design_page(subject).html()
