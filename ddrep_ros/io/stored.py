"""`load` and `save`, for designs and assistants alike."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..design.design import Design
from . import design_file, files

if TYPE_CHECKING:
    from ..assist.assistant import Assistant


def load(path: str | os.PathLike[str]) -> Any:
    """Open a design or an assistant that this or any earlier release saved."""
    return loads(design_file.read_text(Path(path)), str(path))


def loads(text: str, name: str) -> Design | Assistant:
    if not design_file.is_assistant(text):
        return design_file.loads(text, name)
    from . import assistant_file  # it needs scipy, which a design's control path does without

    entries = design_file.parsed(text, name)
    design_file.check_version(entries.get("version"), assistant_file.VERSION, name)
    return design_file.checked(assistant_file.assistant_of, entries, name)


def save(design: Design | Assistant, path: str | os.PathLike[str]) -> list[str]:
    """Write either. An earlier file is kept under a numbered name, which the result tells."""
    return files.store({Path(path): dumps(design)})


def dumps(stored: Design | Assistant) -> str:
    if isinstance(stored, Design):
        return design_file.dumps(stored)
    from . import assistant_file

    return assistant_file.dumps(stored)
