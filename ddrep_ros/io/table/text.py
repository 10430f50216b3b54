"""CSV, TSV and whitespace tables, read into columns."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from ... import arguments
from ...arguments import Array
from ...errors import DdrepError
from . import cells
from .layout import Layout, is_content, split

MAX_COLUMNS = 10_000
_CHUNK = 200_000  # cells that exist as strings at one time


@dataclass(eq=False)
class Column:
    """`filled` is False for empty cells. `fault` says why the column cannot be used."""

    name: str
    values: Array = field(default_factory=lambda: np.empty(0))
    filled: Array = field(default_factory=lambda: np.empty(0, dtype=bool))
    dates: bool = False
    fault: str = ""


def parse(text: str, name: str, notes: list[str]) -> list[Column]:
    """The columns of a table. `notes` gains what was skipped."""
    if "\0" in text.rstrip("\0")[:4096]:
        raise DdrepError(
            f"{name} is a binary file of an unknown format. Give a bag (mcap, db3, bag), "
            "a text table, or a MAT or NPZ file; export a spreadsheet as CSV."
        )
    lines = re.split("\r*\n|\r", text.rstrip("\0")) if "\r" in text else text.split("\n")
    if len(lines) > arguments.MAX_SAMPLES or len(max(lines[:100], key=len)) > 100 * MAX_COLUMNS:
        raise DdrepError(
            f"{name} is beyond the limits of {arguments.MAX_SAMPLES:,} rows and {MAX_COLUMNS:,} "
            "columns. Put samples in rows, and cut out the part that you need."
        )
    layout = Layout.of(lines, name)
    columns = [Column(title) for title in layout.names]
    numbers = [i for i in range(layout.first, len(lines)) if is_content(lines[i])]
    parts, skipped, step = [], 0, max(_CHUNK // len(columns), 1)
    for start in range(0, len(numbers), step):
        rows = {}
        for i in numbers[start : start + step]:
            row = split(lines[i], layout.delimiter)
            if len(row) == len(columns) and (row[0][:1].isdigit() or _has_values(row)):
                rows[i] = row
            elif not _has_values(row) or (i == numbers[-1] and _is_cut(row, lines, i, layout)):
                skipped += 1
            else:
                rows[i] = _padded(row, layout, f"Line {i + 1} of {name}")
        if rows:
            by_column = zip(columns, zip(*rows.values(), strict=True), strict=True)
            parts.append([_convert(c, texts, list(rows), layout.mark) for c, texts in by_column])
    if skipped:
        notes.append(f"{name}: skipped {skipped} line(s) that are text or cut off.")
    for column, pieces in zip(columns, zip(*parts, strict=True), strict=False):
        column.values, column.filled = (np.concatenate(p) for p in zip(*pieces, strict=True))
    return columns


def _has_values(row: list[str]) -> bool:
    return any(map(cells.is_value, row))


def _is_cut(row: list[str], lines: list[str], last: int, layout: Layout) -> bool:
    return len(row) < len(split(lines[last - 1], layout.delimiter))


def _padded(row: list[str], layout: Layout, where: str) -> list[str]:
    width = len(layout.names)
    if "".join(row[width:]).strip() or (layout.delimiter == " " and len(row) < width):
        raise DdrepError(
            f"{where} has {len(row)} cells, and the table has {width} columns. "
            "Mend or delete that line."
        )
    return (row + [""] * width)[:width]


def _convert(
    column: Column, texts: tuple[str, ...], lines: list[int], mark: str
) -> tuple[Array, Array]:
    if mark == ".":
        try:
            return np.array([*map(float, texts)]), np.ones(len(texts), dtype=bool)
        except ValueError:
            pass
    filled = np.array([bool(text.strip()) for text in texts])
    values = np.full(len(texts), np.nan)
    for i in np.flatnonzero(filled):
        value = cells.number(texts[i], mark)
        if value is None:
            column.fault = column.fault or f"line {lines[i] + 1} holds {texts[i].strip()[:40]!r}"
            break
        values[i] = value
    column.dates = column.dates or cells.is_date(texts[int(np.argmax(filled))])
    return values, filled
