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
_UNIT = re.compile(r"[\[(].*[\])]|[-%1]?|[mkuµn]?(s|m|V|A|N|Nm|W|Hz|g|rad|deg|rpm|°C?)(/s.{0,2})?")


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
    """`names` has an empty name for each column without one. The data begin at line `first`."""

    delimiter: str
    mark: str
    names: list[str]
    first: int

    @classmethod
    def of(cls, lines: list[str], name: str) -> Layout:
        numbers = list(islice((i for i, line in enumerate(lines) if is_content(line)), _SAMPLE))
        body = [lines[i] for i in numbers[len(numbers) // 2 :]]
        delimiter = max(_DELIMITERS, key=lambda d: _share_of_values(body, d))
        rows = [split(line, delimiter) for line in body]
        values = Counter(i for row in rows for i, cell in enumerate(row) if cells.is_value(cell))
        if not values:
            raise DdrepError(
                f"{name} holds no rows of numbers. Give a bag, a table with data below its "
                "header, or a MAT or NPZ file."
            )
        width = Counter(map(len, rows)).most_common(1)[0][0]
        needed = min(width, max(values) + 1)

        def is_data(number: int) -> bool:
            """All values; or most, for a row with a bad cell that has a header above it."""
            row = split(lines[number], delimiter)
            found = [cells.is_value(c) for i, c in enumerate(row) if i in values and c.strip()]
            mostly = 2 * sum(found) > len(found) and len(row) == width and number > numbers[0]
            return len(row) >= needed and bool(found) and (all(found) or mostly)

        first = next(filter(is_data, numbers), numbers[-1])
        names = _header(lines[:first], delimiter, needed)
        spread = lines[first :: max(len(lines) // _SAMPLE, 1)] + body
        sample = (cell for line in filter(is_content, spread) for cell in split(line, delimiter))
        mark = cells.decimal_mark(sample, delimiter, name)
        return cls(delimiter, mark, names + [""] * (width - len(names)), first)


def _share_of_values(lines: list[str], delimiter: str) -> float:
    rows = [split(line, delimiter) for line in lines[:50]]
    if sum(len(row) > 1 for row in rows) <= len(rows) / 2:
        return 0.0
    filled = [cell for row in rows for cell in row if cell.strip()]
    return sum(map(cells.is_value, filled)) / max(len(filled), 1)


def _header(lines: list[str], delimiter: str, width: int) -> list[str]:
    """The last line above the data that is wide enough and not a row of units.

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
        if len(rows) > 1 and all(map(_UNIT.fullmatch, rows[-1])):
            return rows[-2]
        if rows:
            return rows[-1]
    return []
