"""`ddrep inspect`: channels, rates, ranges and gaps."""

from __future__ import annotations

import json
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from ..io import stored
from ..io.alignment import timing
from ..io.series import Series, Source
from ..io.table.source import NoClockError, Table
from . import loading

_COLUMNS = ("samples", "rate", "min", "max", "gaps", "not_finite")


def run(arguments: Namespace) -> bool:
    if all(map(stored.is_stored, arguments.data)):
        return _describe(arguments)
    sources = loading.sources(arguments)
    listings = [_listing(source, prefixed=len(sources) > 1) for source in sources]
    if arguments.json:
        print(json.dumps({"files": listings}))
        return True
    for listing in listings:
        size = (
            f"{listing['messages']} messages"
            if "messages" in listing
            else f"{listing['rows']} rows"
        )
        loading.show({}, f"{listing['path']}: {size}")
        topics = listing.get("topics", {})
        loading.show({name: f"{t['messages']:>8}  {t['type']}" for name, t in topics.items()})
        lines = {"channel": _row([c.replace("_", " ").replace("rate", "Hz") for c in _COLUMNS])}
        for name, channel in listing["channels"].items():
            lines[name] = _row([_cell(channel[column]) for column in _COLUMNS])
        print()
        loading.show(lines if len(lines) > 1 else {}, *listing["notes"])
    return True


def _describe(arguments: Namespace) -> bool:
    """Designs and assistants."""
    from ..report.summary import stored_facts  # it is slow to import

    described = {str(path): stored_facts(stored.load(path)) for path in arguments.data}
    if arguments.json:
        print(json.dumps({"files": [{"path": path} | facts for path, facts in described.items()]}))
    for path, facts in () if arguments.json else described.items():
        loading.show({}, path)
        loading.show(facts)
    return True


def _listing(source: Source, prefixed: bool) -> dict[str, Any]:
    listing: dict[str, Any] = {"path": str(source.path)}
    timed, prefix, notes = True, "", []
    if isinstance(source, Table):
        prefix = f"{source.path.name}:" if prefixed else ""
        listing["rows"] = max(len(column.values) for column in source.columns)
        try:
            series = source.read_all()
        except NoClockError as error:
            source.clock, timed, notes = replace(source.clock, dt=1.0), False, [str(error)]
            series = source.read_all()
    else:
        from ..io.bag.source import Bag

        assert isinstance(source, Bag)
        series = dict(sorted(source.read_all().items(), key=lambda item: item[0].partition(":")[0]))
        listing["messages"] = sum(source.counts.values())
        listing["topics"] = {
            topic: {"type": source.types[topic], "messages": count}
            for topic, count in sorted(source.counts.items())
        }
        notes = [f"{t} cannot be decoded: {why}." for t, why in source.undecodable.items()]
    listing["channels"] = {prefix + name: _statistics(s, timed) for name, s in series.items()}
    listing["notes"] = list(dict.fromkeys([*source.notes, *notes]))
    return listing


def _statistics(series: Series, timed: bool) -> dict[str, float | None]:
    finite, time = series.values[np.isfinite(series.values)], np.unique(series.time)
    rate = gaps = None
    if timed and len(time) > 2:
        period = timing.period(time)
        rate, gaps = 1 / period, int(np.sum(np.diff(timing.slots(time, period)) > 1))
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (None, None)
    values = (len(series.values), rate, low, high, gaps, len(series.values) - len(finite))
    return dict(zip(_COLUMNS, values, strict=True))


def _cell(value: float | None) -> str:
    return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.4g}"


def _row(cells: list[str]) -> str:
    return " ".join(f"{cell:>10}" for cell in cells)
