"""Writing results: whole or not at all, and never over an earlier one."""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from charset_normalizer import from_bytes

from ..errors import DdrepError

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Make the file's folder, and explain any failure to write there."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise DdrepError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Choose a folder that you can write to, with space left."
        ) from None


def check_room(folder: Path, size: int) -> None:
    """Raise unless this many bytes could be written there. The folder need not exist yet."""
    nearest = next(each for each in (folder, *folder.parents) if each.exists())
    if not os.access(nearest, os.W_OK) or shutil.disk_usage(nearest).free < size:
        raise DdrepError(
            f"Cannot write {size >> 20} MB to {folder}. Choose a folder that you can write to, "
            "with space left."
        )


def set_aside(paths: Sequence[Path]) -> list[str]:
    """Rename those that exist, all with one number: design.json to design.1.json. Says so."""

    def numbered(path: Path, number: int) -> Path:
        return path.with_name(f"{path.stem}.{number}{path.suffix}")

    number = next(n for n in count(1) if not any(numbered(p, n).exists() for p in paths))
    moved = []
    for path in filter(Path.exists, paths):
        path.rename(numbered(path, number))
        moved.append(f"The earlier {path} is kept as {numbered(path, number).name}.")
    return moved


def store(contents: dict[Path, str], *, replace: bool = False) -> list[str]:
    """Write files that belong together. Returns a sentence for each earlier one that was kept.

    `replace` is for a file of our own that has only gained something.
    """
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.part") for path in contents}
    try:
        for path, text in contents.items():
            with writing(path), drafts[path].open("w", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
        with writing(path):
            moved = [] if replace else set_aside(list(contents))
            for path, draft in drafts.items():
                draft.replace(path)
    finally:
        for draft in filter(Path.exists, drafts.values()):
            draft.unlink()
    return moved


def read_bytes(path: Path, limit: int = -1) -> bytes:
    """A user's file, or its first `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit)
    except OSError as error:
        raise DdrepError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not content:
        raise DdrepError(f"{path} is empty. Check that it was written and copied completely.")
    return content


def read_text(path: Path, limit: int = -1) -> str:
    """A user's file in UTF-8, -16, -32 or Windows-1252, or the text of its first `limit` bytes."""
    text = from_bytes(read_bytes(path, limit), cp_isolation=_ENCODINGS, threshold=math.inf).best()
    if text is None:
        raise DdrepError(f"{path} is a binary file, or damaged. Save it again as UTF-8 text.")
    return str(text)
