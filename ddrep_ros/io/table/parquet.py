"""Parquet, as LeRobot writes it. A column of lists gives `x[0]`, `x[1]` and so on."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...arguments import MAX_SAMPLES
from ...errors import DdrepError
from .arrays import listed
from .column import MAX_COLUMNS, Column

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def files_in(folder: Path) -> list[Path]:
    """Those of a LeRobot data set, whose `meta` has others; or else the folder's own."""
    return sorted(folder.glob("data/**/*.parquet")) or sorted(folder.glob("*.parquet"))


def read(path: Path, notes: list[str]) -> list[Column]:
    """A file, or a folder's files one after the other."""
    from pyarrow import concat_tables
    from pyarrow.parquet import ParquetFile, read_metadata

    paths = files_in(path) if path.is_dir() else [path]
    if sum(read_metadata(each).num_rows for each in paths) > MAX_SAMPLES:
        raise DdrepError(f"{path} has over {MAX_SAMPLES:,} rows. Save a shorter span.")
    table = concat_tables([ParquetFile(each).read() for each in paths])
    pairs = zip(table.column_names, table.columns, strict=True)
    found = [each for name, cells in pairs for each in _leaves(name, cells.combine_chunks())]
    if left_out := [each for each in found if isinstance(each, str)]:
        notes.append(f"{path}: left out {listed(left_out)}: no numbers, or lists of one length.")
    return [each for each in found if isinstance(each, Column)]


def _leaves(name: str, cells: Any) -> Iterator[Column | str]:
    """The columns of numbers, and the names of all else. A null is an empty cell."""
    from pyarrow import compute, types

    kind = cells.type
    if types.is_struct(kind):
        for field, part in zip(kind, cells.flatten(), strict=True):
            yield from _leaves(f"{name}.{field.name}", part)
    elif types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        lengths = compute.list_value_length(cells).drop_null().unique().to_pylist()
        if len(lengths) != 1 or lengths[0] > MAX_COLUMNS:
            yield name
            return
        for i in range(lengths[0]):
            yield from _leaves(f"{name}[{i}]", compute.list_element(cells, i))
    elif types.is_timestamp(kind) or types.is_duration(kind):
        (column,) = _leaves(name, cells.cast("int64"))
        if isinstance(column, Column):
            yield Column(name, column.values / _PER_SECOND[kind.unit], column.filled, dates=True)
    elif types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
        values = cells.cast("float64", safe=False).to_numpy(zero_copy_only=False)
        yield Column(name, np.array(values), cells.is_valid().to_numpy(zero_copy_only=False))
    else:
        yield name
