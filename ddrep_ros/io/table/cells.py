"""The ways in which people and spreadsheets write a number or a date."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from datetime import timezone

from dateutil.parser import isoparse

from ...errors import DdrepError

_MISSING = {"na", "n/a", "#n/a", "null", "none", "-", "--", "?"}
_SWITCHES = {"true": 1.0, "false": 0.0}
_TIDY = str.maketrans({"\u2212": "-", "\u00a0": None, "\u202f": None, "'": None})
_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d.*)?")
_COMMA = re.compile(r"[-+]?[\d.]*,\d+(?:[eE][-+]?\d+)?")
_POINT = re.compile(r"[-+]?[\d,]*\.\d+(?:[eE][-+]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{group}\d{{3}})+(?:\{mark}\d*)?")
    for mark, group in (".,", ",.")
}


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell.strip()) is not None


def number(cell: str, mark: str) -> float | None:
    """The cell's value under this decimal mark: NaN if it says so, and None if it is text.

    An ISO date counts in seconds since 1970; without a zone, in UTC.
    """
    cell = cell.strip().translate(_TIDY)
    plain = cell
    if _GROUPED[mark].fullmatch(cell):
        plain = cell.replace("," if mark == "." else ".", "")
    try:
        if is_date(cell):
            moment = isoparse(cell.removesuffix(" UTC"))
            return float(moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp())
        return float(plain.replace(mark, "."))
    except ValueError:
        return math.nan if cell.lower() in _MISSING else _SWITCHES.get(cell.lower())


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a date under either decimal mark."""
    return number(cell, ".") is not None or number(cell, ",") is not None


def has_decimal_point(cell: str) -> bool:
    """Whether the cell has a point that cannot mark thousands."""
    cell = cell.strip()
    return _POINT.fullmatch(cell) is not None and not _GROUPED[","].fullmatch(cell)


def decimal_mark(cells: Iterable[str], delimiter: str, name: str) -> str:
    """The table's decimal mark. 1,234 alone does not tell."""
    doubtful, points = "", False
    for cell in (cell.strip().translate(_TIDY) for cell in cells):
        if _COMMA.fullmatch(cell) and not _GROUPED["."].fullmatch(cell):
            return ","
        doubtful = cell if _COMMA.fullmatch(cell) else doubtful
        points = points or _POINT.fullmatch(cell) is not None
    if not doubtful or points:
        return "."
    if delimiter == ";":
        return ","
    raise DdrepError(
        f"In {name}, the comma in {doubtful} may mark decimals or thousands. "
        "Export the table with decimal points."
    )
