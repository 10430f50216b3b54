"""Opening the recordings that a command names, and printing."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace

from ..io.alignment.grid import Recording, Span
from ..io.reading import gather, open_source
from ..io.series import Source
from ..io.table.source import Clock, Table
from ..motion.limits import Limits


def sources(arguments: Namespace) -> list[Source]:
    clock = Clock(arguments.time, arguments.time_unit, arguments.dt)
    return [open_source(p, clock, arguments.msg_path) for p in arguments.data]


def recording(arguments: Namespace, opened: list[Source], sample_time: float | None) -> Recording:
    """A bag has its own clock, so there `--dt` can only mean the sample time."""
    if not any(isinstance(source, Table) for source in opened):
        sample_time = sample_time or arguments.dt
    span = Span(arguments.start, arguments.end, sample_time)
    return gather(opened, arguments.inputs, arguments.outputs, span)


def limits(arguments: Namespace, configured: Limits) -> Limits:
    """A flag wins over the file."""
    flags = {name: vars(arguments)[name] for name in ("input_min", "input_max", "input_rate")}
    return replace(configured, **{name: value for name, value in flags.items() if value})


def show_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    show({}, *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows))


def show(facts: dict[str, str], *sentences: str) -> None:
    """Print aligned labels and values, then one sentence per line."""
    width = max(map(len, facts), default=0)
    lines = [f"  {label:<{width}}  {value}" for label, value in facts.items()]
    for line in [*lines, *sentences]:
        print("".join(c if c.isprintable() else "?" for c in line))
