"""Writing results: whole or not at all, and never over an earlier one."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from ..errors import DdrepError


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


def decode(content: bytes) -> str:
    """Text in UTF-8, -16 or -32, with or without a byte-order mark; failing those, Windows-1252."""
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
