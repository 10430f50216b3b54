"""Text that is more than a table: LabVIEW's LVM, WPILib SysId's JSON, and `ros2 topic echo`."""

from __future__ import annotations

import json
import math
import re
from array import array
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import yaml

from ...arguments import Array
from ...errors import DdrepError
from ..channels import leaves
from . import cells, text
from .arrays import listed
from .column import Column

NEWLINE = re.compile("\r+\n?")

_END_OF_HEADER = re.compile(r"^\*\*\*End_of_Header\*\*\*.*\n", re.MULTILINE)
_DIVIDER = re.compile(r"^--- *$", re.MULTILINE)
_SYSID_COLUMNS = {
    4: "volts position velocity",
    9: "left_volts right_volts left_position right_position left_velocity right_velocity angle "
    "angular_rate",
}
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_DEEPEST = 40  # levels of nesting; the C parser would overflow its stack


def reader(content: str) -> Callable[[str, str, list[str]], list[Column]] | None:
    """The reader for this kind of document, or None for what may be a plain table."""
    start = content[:100_000].lstrip()
    if start.startswith("LabVIEW Measurement"):
        return _labview
    if re.match(r'\{\s*"|\[\s*[\[{]', start):
        return _sysid
    if len(_DIVIDER.findall(start)) > 2 and re.search(r"^\w+:( \S+)? *$", start, re.MULTILINE):
        return _echo
    return None


def _labview(content: str, name: str, notes: list[str]) -> list[Column]:
    """A file header, then segments that each have a header and a table."""
    parts = _END_OF_HEADER.split(content)
    if len(parts) < 3:
        raise DdrepError(f"{name} is a LabVIEW file with no segment header. Save it with one.")
    first, *later = re.split(r"^Channels\b", parts[2], flags=re.MULTILINE)
    if later:
        notes.append(f"{name}: left out {len(parts) - 3} later segment(s). Save each by itself.")
    separator = "," if re.search(r"^Separator\W+Comma", parts[0], re.MULTILINE) else "\t"
    header = {
        row[0].strip(): row[1:] for row in (line.split(separator) for line in parts[1].split("\n"))
    }
    columns = text.parse(first, name, notes)
    stated = {cell.strip().replace(",", ".") for cell in header.get("Delta_X", [])} - {""}
    step = (cells.number(min(stated), ".") or 0.0) if len(stated) == 1 else 0.0
    clocks = [c for c in columns if c.name == "X_Value" and c.filled.any()]
    if not clocks and not 0 < step < math.inf:
        raise DdrepError(f"{name} has no X column and no single Delta_X. Save it with X columns.")
    signals, time = [], None
    for column in columns:  # an X column serves the channels after it
        if column in clocks:
            time = column.values
        elif column.name not in ("X_Value", "Comment"):
            column.time = np.arange(len(column.values)) * step if time is None else time
            signals.append(column)
    return signals


def _sysid(content: str, name: str, notes: list[str]) -> list[Column]:
    """Up to four tests, each a list of rows that start with the time."""
    try:
        entries = json.loads(content)
        tests = [
            np.array(rows, dtype=float)
            for key, rows in entries.items()
            if re.fullmatch(r"(fast|slow)-\w+", key) and rows
        ]
        titles = _SYSID_COLUMNS[np.vstack(tests).shape[1]].split()
        tests.sort(key=lambda test: _times(test)[0])
    except (ValueError, LookupError, AttributeError, TypeError, RecursionError, OverflowError):
        raise DdrepError(
            f"{name} looks like JSON, and is no whole log of WPILib's SysId. Export the signals as "
            "CSV, with a column for each."
        ) from None
    for before, test in pairwise(tests):  # a gap keeps the tests apart
        earlier = _times(before)
        test[:, 0] += max(earlier[-1] + 0.5 * np.ptp(earlier) - _times(test)[0], 0.0)
    time, *signals = np.vstack(tests).T
    return [Column.of("time", time), *map(Column.of, titles, signals)]


def _times(test: Array) -> Array:
    return np.asarray(test[np.isfinite(test[:, 0]), 0])


class _Message:
    """A YAML mapping, with the interface of a ROS message."""

    def __init__(self, entries: dict[str, Any]) -> None:
        self._names = [key for key in entries if key.isidentifier() and key[0] != "_"]
        for key in self._names:
            named = key.endswith(("name", "names")) and isinstance(entries[key], list)
            vars(self)[key] = entries[key] if named else _typed(entries[key])

    def get_fields_and_field_types(self) -> list[str]:
        return self._names


def _typed(value: Any) -> Any:
    if isinstance(value, dict):
        return _Message(value)
    if isinstance(value, list):
        return [*map(_typed, value)]
    number = cells.number(value.replace(".nan", "nan").replace(".inf", "inf"), ".")
    return value if number is None else number


def _echo(content: str, name: str, notes: list[str]) -> list[Column]:
    """One YAML document for each message. Its time is the header's stamp, if there is one."""
    rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
    documents, bad = [part for part in _DIVIDER.split(content) if part.strip()], []
    if not _DIVIDER.search(content.rstrip()[-4:]):  # the last message has no end
        bad.append(str(len(documents)))
        documents.pop()
    for number, document in enumerate(documents, 1):
        try:
            values, time = _echoed(document)
        except (yaml.YAMLError, ValueError, TypeError, AttributeError, RecursionError):
            bad.append(str(number))
            continue
        for field, value in values:
            rows[field].extend((value, time, number))
    if len(bad) > len(documents) / 2 or not rows:
        raise DdrepError(
            f"{name} looks like YAML, and not like the output of `ros2 topic echo`. Record a bag, "
            "or export the signals as CSV."
        )
    if bad:
        notes.append(f"{name}: left out message(s) {listed(bad)}, which are damaged or cut off.")
    columns = []
    for field, triples in rows.items():
        numbers, times, places = np.frombuffer(triples).reshape(-1, 3).T
        column = Column.of(field, numbers, times)
        if not np.ptp(times) > 0:  # unstamped: a row for each message, empty where it was lost
            column = Column(
                field, np.full(len(documents), np.nan), np.zeros(len(documents), dtype=bool)
            )
            column.values[places.astype(int) - 1], column.filled[places.astype(int) - 1] = (
                numbers,
                True,
            )
        columns.append(column)
    return columns


def _echoed(document: str) -> tuple[list[tuple[str, float]], float]:
    """A message's numbers, and its stamp or 0."""
    nesting = max(map(document.count, ("[", "{")), default=0) - document.count("[]")
    if re.search(r"[\s\[,]\*\w|(- ){40}| {200}", document) or nesting > _DEEPEST:
        raise ValueError("it has aliases, or is nested too deeply")
    lines = [line for line in document.split("\n") if not line.startswith(("WARNING", "A message"))]
    message = _Message(yaml.load("\n".join(lines), _LOADER))
    stamp = vars(getattr(getattr(message, "header", None), "stamp", _Message({})))
    seconds, fraction = (
        stamp.get("sec", stamp.get("secs", 0)),
        stamp.get("nanosec", stamp.get("nsecs", 0)),
    )
    return [*leaves(message)], float(seconds + 1e-9 * fraction)
