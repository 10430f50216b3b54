"""MAT, NPZ and NPY files, read into columns: `x` for a vector, `x[0]` for a matrix's first.

Nothing is unpickled, and a size is checked before the data are read.
"""

from __future__ import annotations

import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...arguments import MAX_SAMPLES
from ...errors import DdrepError
from .column import MAX_COLUMNS, Column

_MAX_BYTES = 4 << 30
_DEEPEST = 12  # levels of structures


def read_npy(path: Path, notes: list[str]) -> list[Column]:
    array = np.load(path, mmap_mode="r")
    _check_size(path, array.shape)
    return _flattened(path, {"data": array}, notes)


def read_npz(path: Path, notes: list[str]) -> list[Column]:
    with zipfile.ZipFile(path) as archive:
        for entry in archive.infolist():
            if entry.filename.endswith(".npy"):
                with archive.open(entry) as file:
                    first = np.lib.format.read_magic(file) == (1, 0)
                    read = getattr(np.lib.format, f"read_array_header_{1 if first else 2}_0")
                    _check_size(path, read(file)[0])
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
            raise DdrepError(f"{path} unpacks to over {_MAX_BYTES >> 30} GB. Save less in it.")
    with np.load(path) as arrays:
        return _flattened(path, dict(arrays), notes)


def read_mat(path: Path, notes: list[str]) -> list[Column]:
    from scipy.io import loadmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _flattened(path, loadmat(path, simplify_cells=True, appendmat=False), notes)


def read_hdf5_mat(path: Path, notes: list[str]) -> list[Column]:
    """Version 7.3. HDF5 has the axes reversed, and cells and arrays of structures as references."""
    import h5py

    def content(item: Any, depth: int) -> Any:
        if depth > _DEEPEST or item.attrs.get("MATLAB_class") == b"char":
            return ""
        if "MATLAB_object_decode" in item.attrs or item.attrs.get("MATLAB_empty"):
            return None
        if isinstance(item, h5py.Group):
            own = [key for key in item if isinstance(item.get(key, getlink=True), h5py.HardLink)]
            fields = {key: content(item[key], depth + 1) for key in own if key[0] != "#"}
            shared = all("MATLAB_class" not in item[key].attrs for key in fields)
            if depth and shared and all(isinstance(value, list) for value in fields.values()):
                return [
                    dict(zip(fields, row, strict=True))
                    for row in zip(*fields.values(), strict=True)
                ]
            return fields
        _check_size(path, item.shape)
        if h5py.check_dtype(ref=item.dtype):
            return [content(item.file[each], depth + 1) for each in item[()].ravel()[:MAX_COLUMNS]]
        return item[()].T

    with h5py.File(path, "r") as file:
        return _flattened(path, content(file, 0), notes)


def _check_size(path: Path, shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > MAX_SAMPLES or 8 * math.prod(shape) > _MAX_BYTES:
        raise DdrepError(
            f"{path} has an array of shape {shape}, and the limit is {MAX_SAMPLES:,} samples. "
            "Decimate it, or save a shorter span."
        )


def _flattened(path: Path, variables: Mapping[str, Any], notes: list[str]) -> list[Column]:
    columns, left_out = [], []
    for name, value in _leaves("", variables):
        array = np.atleast_1d(np.squeeze(value))
        dates = array.dtype.kind == "M"
        if dates:
            array = (array - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        if array.dtype.kind not in "biuf" or array.ndim > 2 or not array.size:
            left_out.append(name)
        elif array.ndim == 1:
            columns.append(Column.of(name, array))
            columns[-1].dates = dates
        elif min(array.shape) > MAX_COLUMNS:
            left_out.append(name)
        else:
            signals = array.T if len(array) >= array.shape[1] else array
            columns += [Column.of(f"{name}[{i}]", signal) for i, signal in enumerate(signals)]
    if left_out:
        notes.append(
            f"{path}: left out {listed(left_out)}: no vectors or matrices of real numbers."
        )
    return columns


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """What structures, cells and objects hold, under MATLAB's names but counted from 0."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    elif hasattr(value, "_fieldnames"):
        value = {field: getattr(value, field) for field in value._fieldnames}
    elif isinstance(value, np.ndarray) and value.dtype == object:
        value = value.item() if value.size == 1 else [*value.ravel()]
        yield from _leaves(name, value)
        return
    if isinstance(value, Mapping):
        for key, part in value.items():
            if not key.startswith("__") or key == "__time":
                yield from _leaves(f"{name}.{key}" if name else key, part)
    elif isinstance(value, list) and len(value) <= MAX_COLUMNS:
        for i, part in enumerate(value):
            yield from _leaves(name if len(value) == 1 else f"{name}[{i}]", part)
    else:
        yield name, value if isinstance(value, (np.ndarray, np.generic, int, float)) else None


def listed(names: list[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(names[:8]) + more
