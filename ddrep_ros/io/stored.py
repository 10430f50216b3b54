"""The door for designs and assistants: `load` and `save`. docs/formats.md describes the files.

Everything is checked here, so what passes cannot make a controller fail or exhaust memory.
"""

from __future__ import annotations

import json
import os
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..control.design import Design
from ..errors import DdrepError
from ..model.nonlinear.body import NoPinocchioError
from . import design_file, files
from .entries import text_of
from .migrations import ASSISTANT, DESIGN, NewerFileError, heading, migrate

if TYPE_CHECKING:
    from ..assist.assistant import Assistant

MAX_DESIGN_BYTES, MAX_ASSISTANT_BYTES = 64 << 20, 2 << 30
_REMEDY = "Restore it from a copy, or design again."


def load(path: str | os.PathLike[str]) -> Any:
    """Open a design or an assistant that this or any earlier release saved."""
    return loads(read_text(Path(path)), str(path))


def read_text(path: Path) -> str:
    if path.is_file() and path.stat().st_size > MAX_ASSISTANT_BYTES:
        raise DdrepError(f"{path} is over the limit of {MAX_ASSISTANT_BYTES >> 30} GB. {_REMEDY}")
    return files.read_text(path)


def loads(text: str, name: str = "The design") -> Design | Assistant:
    if len(text) > MAX_DESIGN_BYTES and ASSISTANT not in text:
        raise DdrepError(f"{name} is over the limit of {MAX_DESIGN_BYTES >> 20} MB. {_REMEDY}")
    try:
        entries = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DdrepError(f"{name} is damaged, cut off or not JSON ({error}). {_REMEDY}") from None
    if not isinstance(entries, dict) or entries.get("format") not in (DESIGN, ASSISTANT):
        raise DdrepError(f"{name} is not a design. Give the design.json that ddrep wrote.")
    try:
        entries = migrate(entries, name)
        if entries["format"] == DESIGN:
            return design_file.design_of(entries)
        from . import assistant_file  # it needs scipy, which the loop does without

        return assistant_file.assistant_of(entries)
    except NewerFileError:
        raise
    except NoPinocchioError as error:
        raise DdrepError(f"{name} was made with a URDF. {error}") from None
    except KeyError as error:
        raise DdrepError(f"{name} is damaged: it lacks {error}. {_REMEDY}") from None
    except (DdrepError, TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise DdrepError(f"{name} is damaged: {str(error).split('. ')[0]}. {_REMEDY}") from None


def checksum(text: str) -> int:
    """The number by which the nodes know a file."""
    return zlib.crc32(text.encode())


def as_design(stored: Design | Assistant, name: str) -> Design:
    if not isinstance(stored, Design):
        raise DdrepError(f"{name} is an assistant, and no design. Run it in the stage assist.")
    return stored


def is_stored(path: Path) -> bool:
    """Whether a file claims to be a design or an assistant, and so is no recording."""
    if not path.is_file() or path.suffix.lower() != ".json":
        return False
    text = read_text(path)
    return f'"{DESIGN}"' in text or f'"{ASSISTANT}"' in text


def dumps(stored: Design | Assistant) -> str:
    if isinstance(stored, Design):
        return text_of(heading(DESIGN) | design_file.entries_of(stored))
    from . import assistant_file

    return text_of(heading(ASSISTANT) | assistant_file.entries_of(stored), packed=True)
