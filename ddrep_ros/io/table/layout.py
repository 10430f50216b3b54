"""Finding the table in a text file: its delimiter, decimal mark, header and first row."""

from __future__ import annotations

import csv
import re
import shlex
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from ...errors import DdrepError
from . import cells

COMMENTS = ("#", "%", "//")
_DELIMITERS = ("\t", ";", ",", "|", " ")
_SAMPLE = 400  # lines
_UNIT = re.compile(
    r"[\[(].*[\])]|[-%1]?|[mkuµn]?(s|m|V|A|N|Nm|W|Hz|g|rad|deg|rpm|°C?)(/s.{0,2})?"
    r"|(?i:(milli|micro|kilo)?(sec|second|volt|amp|ampere|watt|newton|meter|metre|degree|radian)s?)"
)
_AGREEING = 0.6  # share of the lines that have to be rows of the same shape
_LOOKS = {
    r"\s*<": "XML or HTML",
    r"\s*[\[{]\s*$|\s*\{.*:": "JSON",
    r"\s*(- )?[\w./]+:( |$)": "YAML, or a list of names and values",
    r".*\w ?= ?[-\d]": "a log of name=value pairs",
}


def no_table(name: str, lines: list[str], why: str) -> DdrepError:
    sample = [line[:200] for line in lines[:_SAMPLE] if line.strip()]
    shares = {
        kind: sum(bool(re.match(form, line)) for line in sample) for form, kind in _LOOKS.items()
    }
    kind = max(shares, key=shares.__getitem__)
    looks = f" It looks like {kind}." if shares[kind] > 0.2 * len(sample) else ""
    return DdrepError(
        f"{name} is not a table: {why}.{looks} Export the signals as CSV, with a row for each "
        "sample and a column for each signal."
    )


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line. A space as the delimiter stands for any run of whitespace."""
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    try:
        if delimiter == " ":
            return shlex.split(line)
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (ValueError, csv.Error):
        return line.split(delimiter)


def is_content(line: str) -> bool:
    """Whether a line is neither a comment nor a blank row."""
    line = line.strip(' \t,;|"\x1a\u00a0')
    return bool(line) and (not line.startswith(COMMENTS) or line.startswith("#N/A"))


@dataclass(frozen=True)
class Layout:
    """A column may have an empty name or unit. The data begin at line `first`.

    `preamble` counts the lines above them that are neither header nor comment.
    """

    delimiter: str
    mark: str
    names: list[str]
    units: list[str]
    first: int
    preamble: int

    @classmethod
    def of(cls, lines: list[str], name: str) -> Layout:
        numbers = list(islice((i for i, line in enumerate(lines) if is_content(line)), _SAMPLE))
        body = [lines[i] for i in numbers[len(numbers) // 2 :]]
        delimiter = max(_DELIMITERS, key=lambda d: _share_of_values(body, d))
        rows = [split(line, delimiter) for line in body]
        values = Counter(i for row in rows for i, cell in enumerate(row) if cells.is_value(cell))
        if not values:
            raise no_table(name, lines, "it holds no rows of numbers")
        shapes = Counter(tuple(map(_is_text, row)) for row in rows)
        shape, agreeing = shapes.most_common(1)[0]
        ragged = sum(count for other, count in shapes.items() if not any(other))
        keyed = shape[0] and sum(row[0].endswith((":", "=")) for row in rows) > len(rows) / 2
        if max(agreeing, ragged) < _AGREEING * len(rows) or keyed:
            raise no_table(name, lines, "its lines do not agree on a shape")
        width = Counter(map(len, rows)).most_common(1)[0][0]
        needed = min(width, max(values) + 1)
        first = _first_row(lines, numbers, delimiter, set(values), width)
        names, units = _header(lines[:first], delimiter, needed)
        spread = lines[first :: max(len(lines) // _SAMPLE, 1)] + body
        sample = (cell for line in filter(is_content, spread) for cell in split(line, delimiter))
        mark = cells.decimal_mark(sample, delimiter, name)
        preamble = max(sum(map(is_content, lines[:first])) - bool(names) - bool(units), 0)
        names += [""] * (width - len(names))
        return cls(
            delimiter, mark, names, (units + [""] * len(names))[: len(names)], first, preamble
        )


def _is_text(cell: str) -> bool:
    return bool(cell.strip()) and not cells.is_value(cell)


def _first_row(
    lines: list[str], numbers: list[int], delimiter: str, numeric: set[int], width: int
) -> int:
    """Where the data begin. A few lines of numbers above a header are settings, and not data."""
    rows = {number: split(lines[number], delimiter) for number in numbers}
    needed = min(width, max(numeric) + 1)

    def is_data(number: int) -> bool:
        """All values; or most, for a row with a bad cell that has a header above it."""
        row = rows[number]
        found = [cells.is_value(c) for i, c in enumerate(row) if i in numeric and c.strip()]
        mostly = 2 * sum(found) > len(found) and len(row) == width and number > numbers[0]
        return len(row) >= needed and bool(found) and (all(found) or mostly)

    first = next(filter(is_data, numbers), numbers[-1])
    above = {lines[number].strip() for number in numbers if number < first}
    for place, number in enumerate(numbers[: len(numbers) // 4]):
        row = rows[number]
        is_header = len(row) >= max(needed, 2) and all(
            _is_text(row[i]) for i in numeric if i < len(row)
        )
        if number > first and is_header and lines[number].strip() not in above:
            first = next(filter(is_data, numbers[place:]), numbers[-1])
    return first


def _share_of_values(lines: list[str], delimiter: str) -> float:
    rows = [split(line, delimiter) for line in lines[:50]]
    if sum(len(row) > 1 for row in rows) <= len(rows) / 2:
        return 0.0
    filled = [cell for row in rows for cell in row if cell.strip()]
    return sum(map(cells.is_value, filled)) / max(len(filled), 1)


def _header(lines: list[str], delimiter: str, width: int) -> tuple[list[str], list[str]]:
    """The names, from the last line above the data that is wide enough, and the units under it.

    A comment serves where there is nothing else: numpy and rostopic write their headers so.
    """
    for commented in (False, True):
        rows = []
        for line in lines:
            if is_content(line) != commented:
                line = line if line.startswith("%time") or not commented else line.lstrip("#%/ ")
                row = [cell.strip() for cell in split(line, delimiter)]
                if delimiter == " " and len(row) > width:  # aligned names may hold single spaces
                    row = re.split(r"\s{2,}|\t", line.strip())
                named = sum(map(bool, row))
                if len(row) >= width and named >= max(width - 1, min(width, 2)):
                    rows.append(row)
        if len(rows) > 1 and _are_units(rows[-1], rows[-2]):
            return rows[-2], rows[-1]
        if rows:
            return rows[-1], []
    return [], []


def _are_units(row: list[str], above: list[str]) -> bool:
    """Known units; or cells that repeat, under ones that do not."""
    named, over = [*filter(None, row)], [*filter(None, above)]
    repeats = len(set(named)) < len(named) and len(set(over)) == len(over)
    return repeats or all(map(_UNIT.fullmatch, row))
