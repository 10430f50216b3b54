"""CSV, TSV and whitespace tables, read into columns."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ... import arguments
from ...arguments import Array
from ...errors import DdrepError
from . import cells
from .arrays import listed
from .column import MAX_COLUMNS, Column
from .layout import Layout, is_content, no_table, split

_CHUNK = 200_000  # cells that exist as strings at one time
_STRAY = 0.1  # share of a table's lines that may be text
_BROKEN_CELL = re.compile(r'"(?<![^,;\t\n]")[^"\n]*\n[^"]{0,200}"(?![^,;\t\n])')  # in quotes
_LABELS = re.compile(r"topic|key|name|series|signal|channel|entry|variable|tag|metric|path|field")


def parse(text: str, name: str, notes: list[str]) -> list[Column]:
    """The columns of a table. `notes` gains what was left out."""
    lines = _BROKEN_CELL.sub(lambda cell: " ".join(cell[0].split()), text).split("\n")
    beyond = DdrepError(
        f"{name} is beyond the limits of {arguments.MAX_SAMPLES:,} rows and {MAX_COLUMNS:,} "
        "columns. Put samples in rows, and cut out the part that you need."
    )
    if len(lines) > arguments.MAX_SAMPLES or len(max(lines[:100], key=len)) > 100 * MAX_COLUMNS:
        raise beyond
    if len((layout := Layout.of(lines, name)).names) > MAX_COLUMNS:
        raise beyond
    columns = [
        Column(title, unit=unit) for title, unit in zip(layout.names, layout.units, strict=True)
    ]
    numbers = [i for i in range(layout.first, len(lines)) if is_content(lines[i])]
    label, labels = _label_column(layout.names), list[str]()
    parts, skipped, step = [], [], max(_CHUNK // len(columns), 1)
    for start in range(0, len(numbers), step):
        rows = {}
        for i in numbers[start : start + step]:
            row = split(lines[i], layout.delimiter)
            if len(row) == len(columns) and (row[0][:1].isdigit() or _has_values(row)):
                rows[i] = row
            elif not _has_values(row) or (i == numbers[-1] and _is_cut(row, lines, i, layout)):
                skipped.append(i + 1)
            else:
                rows[i] = _padded(row, layout, f"Line {i + 1} of {name}")
        if label is not None:
            labels += [row[label].strip() for row in rows.values()]
        if rows:
            by_column = zip(columns, zip(*rows.values(), strict=True), strict=True)
            parts.append([_convert(c, texts, list(rows), layout.mark) for c, texts in by_column])
    if len(skipped) > max(_STRAY * len(numbers), 3) or not parts:
        raise no_table(name, lines, f"{len(skipped)} of its lines hold no row")
    if layout.preamble:
        notes.append(f"{name}: left out {layout.preamble} line(s) above the table.")
    if skipped:
        which = listed([*map(str, skipped)])
        notes.append(f"{name}: skipped {len(skipped)} line(s) that are text or cut off: {which}.")
    for column, pieces in zip(columns, zip(*parts, strict=True), strict=False):
        column.values, column.filled = (np.concatenate(p) for p in zip(*pieces, strict=True))
    if label is not None and columns[label].fault:
        return _spread_out(columns, label, labels, name)
    return columns


def _label_column(names: list[str]) -> int | None:
    """In a long table, a row has one value, and this column says of which signal."""
    plain = [name.lower() for name in names]
    labels = [i for i, name in enumerate(plain) if _LABELS.fullmatch(name)]
    return labels[0] if labels and "value" in plain else None


def _spread_out(columns: list[Column], label: int, labels: list[str], name: str) -> list[Column]:
    """A column for each signal of a long table. `value` stays only if there is just one."""
    value = next(column for column in columns if column.name.lower() == "value")
    names, signal = np.unique(labels, return_inverse=True)
    if len(names) * len(signal) > 20 * arguments.MAX_SAMPLES:
        raise DdrepError(f"{name} has {len(names)} signals in one column. Export fewer of them.")
    kept = [c for c in columns if c is not columns[label] and (c is not value or len(names) == 1)]
    for i, title in enumerate(names.tolist()):
        kept.append(replace(value, name=title, filled=value.filled & (signal == i)))
    return kept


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
    if mark == "," and any(map(cells.has_decimal_point, texts)):  # so 2.016 is not 2016
        texts, mark = tuple(text.replace(",", ".") for text in texts), "."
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
