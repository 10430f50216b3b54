"""From files to a recording: which file is what, and which of them holds each channel."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from .. import arguments
from ..errors import DdrepError
from ..runs import SAME_RATE, Trajectory
from . import bag, files
from .alignment.grid import Recording, Span, align, resampled
from .channels import nearest
from .ranges import expanded
from .series import Series, Source
from .table import formats
from .table.source import Clock, Table

PathLike = str | os.PathLike[str]

_MAX_TEXT = 2 << 30  # bytes


def read(
    paths: PathLike | Iterable[PathLike],
    inputs: str | Sequence[str] = (),
    outputs: str | Sequence[str] = (),
    *,
    time: str | None = None,
    time_unit: str | None = None,
    dt: float | None = None,
    sample_time: float | None = None,
    start: float | None = None,
    end: float | None = None,
    msg_paths: Iterable[PathLike] = (),
) -> list[Trajectory]:
    """The runs in bags, tables or run files. The options are those of `ddrep design`.

    What was dropped, held or resampled goes to the `ddrep_ros` logger, as warnings.
    """
    listed = [paths] if isinstance(paths, (str, os.PathLike)) else paths
    clock, folders = Clock(time, time_unit, dt), [Path(path) for path in msg_paths]
    sources = [open_source(Path(path), clock, folders) for path in listed]
    names = [
        [given] if isinstance(given, str) else [*map(str, given)] for given in (inputs, outputs)
    ]
    result = gather(sources, names[0], names[1], Span(start, end, sample_time))
    for note in result.notes:
        logging.getLogger("ddrep_ros").warning(note)
    return result.runs


def open_source(
    path: Path,
    clock: Clock,
    msg_paths: Sequence[Path] = (),
) -> Source:
    """A bag or a table, told apart by content."""
    path = path.parent if path.name == "metadata.yaml" else path
    start = b"" if path.is_dir() else files.read_bytes(path, 16)
    if reader := formats.binary_reader(path, start):
        table = Table(path, [], clock)
        table.columns = formats.read_binary(reader, path, table.notes)
        return table
    if path.is_dir() or bag.is_bag(path, start):
        from .bag.source import Bag  # its libraries are slow to import

        return Bag(path, msg_paths)
    if path.stat().st_size > _MAX_TEXT:
        raise DdrepError(f"{path} is over the limit of 2 GB. Cut out the part that you need.")
    return Table.from_text(path, files.read_text(path), clock)


def gather(
    sources: Sequence[Source], inputs: list[str], outputs: list[str], span: Span
) -> Recording:
    """Files that each hold every channel are separate experiments. Others share one clock."""
    if not sources:
        raise DdrepError("No file was given. Pass a bag, a table or a run file.")
    if isinstance(sources[0], Table) and (header := sources[0].header):
        inputs, outputs = inputs or header.inputs, outputs or header.outputs
    try:
        return _gathered(sources, inputs, outputs, span)
    except DdrepError:  # listing a bag's channels takes a pass of its own, so only now
        several = [[c for n in names for c in _expanded(n, sources)] for names in (inputs, outputs)]
        if several == [inputs, outputs]:
            raise
    return _gathered(sources, several[0], several[1], span)


def _expanded(name: str, sources: Sequence[Source]) -> list[str]:
    for source in sources:
        prefix = next((p for p in _prefixes(source) if name.startswith(p)), "")
        # An empty column counts, so that it is refused and not skipped.
        titles = [c.name or str(n) for n, c in enumerate(getattr(source, "columns", []), 1)]
        own = name[len(prefix) :]
        if (found := expanded(own, titles or source.names(), len(titles))) != [own]:
            return [prefix + each for each in found]
    return [name]


def _prefixes(source: Source) -> list[str]:
    """A column's name may start with its file's path, name or stem, and a colon."""
    path = source.path
    return [f"{each}:" for each in (path, path.name, path.stem) if isinstance(source, Table)]


def _gathered(
    sources: Sequence[Source], inputs: list[str], outputs: list[str], span: Span
) -> Recording:
    names = _checked(inputs, outputs)
    found = [_read(source, names) for source in sources]
    for name in names:
        if not any(name in series for series in found):
            known = sources[0].names()
            if len(sources) > 1:
                known = [f"{s.path.name}:{channel}" for s in sources for channel in s.names()]
            raise DdrepError(
                f"Unknown channel {name!r}. {nearest(name, known)} `ddrep inspect` lists them all."
            )
    if not all(len(series) == len(names) for series in found):
        found = [_merged(sources, found)]
    result = Recording(inputs, outputs, notes=[note for s in sources for note in s.notes])
    parts = [align([each[n] for n in inputs], [each[n] for n in outputs], span) for each in found]
    rates = [part.runs[0].dt for part in parts]
    common = span.sample_time or max(rates)
    for source, part, own in zip(sources, parts, rates, strict=False):
        runs = [*zip(part.runs, part.times, strict=True)]
        if max(rates) > SAME_RATE * min(rates) and own != common:
            runs = [resampled(run, times, common) for run, times in runs]
            part.notes.append(f"Interpolated from {own:g} s to {common:g} s, to match the others.")
        result.runs += [run for run, _ in runs]
        result.times += [times for _, times in runs]
        prefix = f"{source.path.name}: " if len(found) > 1 else ""
        result.notes += [prefix + note for note in part.notes]
    return result


def _checked(inputs: list[str], outputs: list[str]) -> list[str]:
    if not inputs or not outputs:
        raise DdrepError("Name the inputs with -u and the outputs with -y; see `ddrep inspect`.")
    arguments.count(
        max(len(inputs), len(outputs)), "The number of channels", 1, arguments.MAX_CHANNELS
    )
    names = [*inputs, *outputs]
    for name in names:
        if names.count(name) > 1:
            raise DdrepError(
                f"{name!r} is given twice. Name each channel once; where two files use one "
                f"name, write FILE:{name}."
            )
    return names


def _read(source: Source, names: list[str]) -> dict[str, Series]:
    prefixes = _prefixes(source)
    local = {name: name for name in names}
    if isinstance(source, Table):
        for name in names:
            local[name] = next((name[len(p) :] for p in prefixes if name.startswith(p)), name)
            if source.is_time(local[name]):
                raise DdrepError(f"{name} is the time in {source.path}. Choose a signal instead.")
    series = source.read(list(local.values()))
    return {name: replace(series[own], name=name) for name, own in local.items() if own in series}


def _merged(sources: Sequence[Source], found: list[dict[str, Series]]) -> dict[str, Series]:
    merged: dict[str, Series] = {}
    for source, series in zip(sources, found, strict=True):
        if not series:
            raise DdrepError(f"{source.path} holds none of the channels. Leave it out.")
        if twice := merged.keys() & series.keys():
            name = min(twice)
            raise DdrepError(
                f"{name!r} is in several files, and not all of them hold every channel. "
                f"Say which is meant, as in {source.path.name}:{name}."
            )
        merged.update(series)
    return merged
