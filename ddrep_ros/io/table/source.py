"""A table as a source of channels: which column is meant, and which one is time."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ... import arguments
from ...arguments import Array
from ...errors import DdrepError
from ..alignment.timing import extended
from ..channels import nearest
from ..run_file import RunHeader
from ..series import Series
from .column import Column
from .formats import read_text

UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "[uμ]s|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanoseconds?|%time",
}
_TIME = r"(?:\w+\.)?[_%]*(?:t|time|time[ _]?stamp|stamp|date|date[ _]?time|elapsed(?: time)?)"
_TIME_NAME = re.compile(
    rf"(?:{_TIME}|seconds|millis|micros)(?:[\W_]*(?:in )?(?:{'|'.join(_SPELLINGS.values())})\W*)?"
)
_TIME_UNIT = re.compile(rf"[\[(](?:{'|'.join(_SPELLINGS.values())})[\])]$")
_EPOCH = (6e8, 5e9)  # seconds since 1970, for the years 1989 to 2128
_DAYS = (36_500, 55_000)  # days since 1900, for the years 2000 to 2050


class NoClockError(DdrepError):
    """A table's time cannot be told without the user's help."""


class _LengthError(DdrepError):
    pass


@dataclass(frozen=True)
class Clock:
    """What the user said about a table's time: its column and unit, or the rows' spacing."""

    column: str | None = None
    unit: str | None = None
    dt: float | None = None


class Table:
    """Columns go by name, or by number from 1."""

    def __init__(self, path: Path, columns: list[Column], clock: Clock) -> None:
        self.path, self.columns, self.clock = path, columns, clock
        self.notes: list[str] = []
        self.header: RunHeader | None = None

    @classmethod
    def from_text(cls, path: Path, text: str, clock: Clock) -> Table:
        table = cls(path, [], clock)
        table.header = RunHeader.parse(text, str(path))
        if table.header and not text.endswith("\n"):
            text = text[: text.rfind("\n")]
            table.notes.append(f"{path}: the last row is cut off, and was left out.")
        table.columns = read_text(text, str(path), table.notes)
        return table

    def names(self) -> list[str]:
        titles = [column.name for column in self.columns]
        return [
            column.name if column.name and titles.count(column.name) == 1 else str(number)
            for number, column in enumerate(self.columns, 1)
            if column.filled.any() and not column.fault
        ]

    def read_all(self) -> dict[str, Series]:
        """Every column. Arrays that are not as long as the time are noted instead."""
        series: dict[str, Series] = {}
        for name in self.names():
            try:
                series |= self.read([name])
            except _LengthError:
                self.notes.append(f"{name} is not as long as the time, so it is no channel.")
        for number, column in enumerate(self.columns, 1):
            if column.fault:
                self.notes.append(f"Column {column.name or number!r} is text: {column.fault}.")
            elif column.name and not column.filled.any():
                self.notes.append(f"Column {column.name!r} is empty.")
        return series

    def read(self, names: Sequence[str]) -> dict[str, Series]:
        found = {name: column for name in names if (column := self._find(name))}
        series = {}
        for name, column in [*found.items()]:
            if column.time is not None and self.clock.dt is None:
                rows = found.pop(name).filled & np.isfinite(column.time)
                series[name] = Series(name, column.values[rows], column.time[rows])
        if not found:
            return series
        time = self._time(max(len(c.values) for c in found.values()))
        for name, column in found.items():
            if len(column.values) != len(time):
                raise _LengthError(
                    f"In {self.path}, {name} has {len(column.values)} samples where "
                    f"{len(time)} belong. Choose signals and a time of one length."
                )
        if _is_coarse(time, list(found.values())):
            ticks = np.flatnonzero(np.diff(time) > 0) + 1
            time = extended(np.arange(len(time)), ticks, time[ticks])
            self.notes.append(f"{self.path}: rows that share a rounded time were spread evenly.")
        elif _starts_twice(time, list(found.values())):
            time = np.r_[2 * time[1] - time[2], time[1:]]
            self.notes.append(
                f"{self.path}: the first row has the second's time, and was put before."
            )
        for name, column in found.items():
            rows = column.filled & np.isfinite(time)
            series[name] = Series(name, column.values[rows], time[rows])
        if timeless := int(np.sum(~np.isfinite(time))):
            self.notes.append(f"{self.path}: left out {timeless} row(s) that have no time.")
        return series

    def is_time(self, name: str) -> bool:
        """Whether this is the column that the table's time comes from, or plainly could."""
        column = self._find(name)
        if column is None or column.time is not None:
            return False
        if self.clock.column is not None:
            return column is self._find(self.clock.column)
        return _is_clock(column) and bool((np.diff(column.values[column.filled]) >= 0).all())

    def _find(self, name: str) -> Column | None:
        matches = [column for column in self.columns if column.name == name]
        matches = matches or [c for c in self.columns if _plain(c.name) == _plain(name)]
        if not matches and name.isdecimal() and 1 <= int(name) <= len(self.columns):
            matches = [self.columns[int(name) - 1]]
        if len(matches) > 1:
            raise DdrepError(f"{self.path} has {len(matches)} columns {name!r}. Give its number.")
        if matches and matches[0].fault:
            raise DdrepError(self._fault(matches[0]))
        return matches[0] if matches else None

    def _fault(self, column: Column) -> str:
        return (
            f"Column {column.name!r} of {self.path} is not all numbers: {column.fault}. "
            "Mend or empty that cell. Dates must be ISO 8601, as in 2025-01-31T12:00:00.5."
        )

    def _time(self, rows: int) -> Array:
        if self.clock.dt is not None:
            return np.arange(rows) * arguments.positive(self.clock.dt, "dt")
        if self.clock.column is not None:
            if (column := self._find(self.clock.column)) is None:
                raise DdrepError(
                    f"{self.path} has no time column {self.clock.column!r}. "
                    + nearest(self.clock.column, self.names())
                )
            return column.values * self._unit(column)
        for column in self.columns:
            if _is_clock(column):
                return column.values * self._unit(column)
        for column in self.columns:
            if _is_timed(column):
                return column.values * self._unit(column)
        for column in self.columns:
            if _plain(column.name).rpartition(".")[2] in ("dt", "ts") and column.filled.sum() == 1:
                dt = arguments.positive(column.values[column.filled][0], column.name)
                self.notes.append(f"{self.path}: took {column.name} = {dt:g} s as the sample time.")
                return np.arange(rows) * dt
        for column in self.columns:
            name = _plain(column.name)
            if column.fault and (_TIME_NAME.fullmatch(name) or _TIME_UNIT.search(name)):
                raise NoClockError(f"{self._fault(column)} Or give the rows' spacing with --dt.")
        raise NoClockError(
            f"{self.path} has no column that is clearly time. Name it with --time, or give the "
            "seconds between rows with --dt."
        )

    def _unit(self, column: Column) -> float:
        """As the user, the name or the size of the values says. Steps below 1 are seconds."""
        if column.dates:
            return 1.0
        if self.clock.unit is not None:
            return UNITS[arguments.choice(self.clock.unit, tuple(UNITS), "The time unit")]
        for unit, spellings in _SPELLINGS.items():
            if re.search(
                rf"(?:^|[\W_]|time)(?:{spellings})\W*$", _plain(f"{column.name} {column.unit}")
            ):
                return UNITS[unit]
        times = np.unique(column.values[np.isfinite(column.values)])
        if len(times) < 2:
            raise DdrepError(f"The time in {self.path} does not advance. Check --time.")
        step = float(np.median(np.diff(times)))
        for factor in UNITS.values():
            # Microseconds since boot can look like seconds since 1970, but not in their steps.
            if _EPOCH[0] < np.median(times) * factor < _EPOCH[1] and step * factor < 100:
                return factor
        minutes = 1440 * step
        if _DAYS[0] < times[0] < _DAYS[1] and (minutes < 0.5 or abs(minutes - 1) < 1e-3):
            raise NoClockError(
                f"The time in {self.path} may be a spreadsheet's days. Export ISO dates, or give "
                "--dt. If it is in seconds, say --time-unit s."
            )
        if step < 1 - 1e-6:
            return 1.0
        raise NoClockError(
            f"The time in {self.path} advances by {step:g} per row, in an unknown unit. "
            f"Give it with --time-unit: {', '.join(UNITS)}."
        )


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _is_clock(column: Column) -> bool:
    """By its dates, its name, or its unit. dSPACE calls it X.Data."""
    name, unit = _plain(column.name), _plain(column.unit).strip("[]()")
    timed = any(re.fullmatch(spellings, unit) for spellings in _SPELLINGS.values())
    named = _TIME_NAME.fullmatch(name) or name.endswith(".x.data") or (timed and name[:1] == "x")
    return bool(column.dates or named) and _runs_on(column)


def _is_timed(column: Column) -> bool:
    """Whether it is a clock in any language: it rises, and has a unit of time in brackets."""
    unit = not column.fault and _TIME_UNIT.search(_plain(column.name))
    steps = np.diff(column.values[np.isfinite(column.values)])
    return bool(unit and len(steps) and np.mean(steps > 0) > 0.9)


def _starts_twice(time: Array, columns: list[Column]) -> bool:
    """Whether a row of rest was put before a step, with the step's own time."""
    if len(time) < 4 or not time[0] == time[1] < time[2] < time[3]:
        return False
    return all(c.filled[:2].all() for c in columns) and any(
        c.values[0] != c.values[1] for c in columns
    )


def _is_coarse(time: Array, columns: list[Column]) -> bool:
    """Whether the clock ticks more slowly than the rows come, as opposed to rows being repeated."""
    steps = np.diff(time)
    if np.sum(steps > 0) < 2 or not (steps >= 0).all() or np.mean(steps == 0) < 0.25:
        return False
    return any(np.mean(np.abs(np.diff(c.values))[steps == 0] > 0) > 0.5 for c in columns)


def _runs_on(column: Column) -> bool:
    """Whether a column could be a clock. A temperature called T goes both up and down."""
    steps = np.diff(column.values[np.isfinite(column.values)])
    up, down = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    named = len(_plain(column.name)) > 1 or column.name == "t"
    return not column.fault and up + down > 0 and (named or min(up, down) < 0.02 * len(steps))
