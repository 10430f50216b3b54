"""MAT, NPZ and NPY files, read into columns: `x` for a vector, `x[0]` for a matrix's first."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import DdrepError
from .text import MAX_COLUMNS, Column

MAGICS = (b"MATLAB", b"PK\x03\x04", b"\x93NUMPY")
_MAX_BYTES = 4 << 30


def parse(path: Path, start: bytes) -> list[Column]:
    """`start` is the file's first bytes. Nothing is unpickled."""
    if start.startswith(b"MATLAB 7.3"):
        raise DdrepError(f"{path} is a MAT file of version 7.3. Save it again with -v7.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            columns = list(_columns("", _variables(path, start)))
    except DdrepError:
        raise
    except Exception as error:  # scipy and numpy raise a dozen kinds on damaged files
        raise DdrepError(
            f"{path} is damaged, cut off, or holds more than arrays of numbers ({error}). "
            "Save it again, or export it as CSV."
        ) from None
    if not columns:
        raise DdrepError(f"{path} holds no arrays of numbers. Export the signals as CSV.")
    return columns


def _variables(path: Path, start: bytes) -> Mapping[str, Any]:
    if start.startswith(b"\x93NUMPY"):
        return {"data": np.load(path, mmap_mode="r")}
    if not start.startswith(b"PK"):
        from scipy.io import loadmat

        return dict(loadmat(path, simplify_cells=True, appendmat=False))
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
            raise DdrepError(f"{path} unpacks to over {_MAX_BYTES >> 30} GB. Save less in it.")
    with np.load(path) as arrays:
        return dict(arrays)


def _columns(name: str, value: Any) -> Iterator[Column]:
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, Mapping):
        for key, part in value.items():
            if not key.startswith("__") or key == "__time":
                yield from _columns(f"{name}.{key}" if name else key, part)
    elif isinstance(value, (np.ndarray, int, float)):
        array = np.atleast_1d(np.squeeze(value))
        dates = array.dtype.kind == "M"
        if dates:
            array = (array - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        if array.dtype.kind not in "biuf" or array.ndim > 2 or not array.size:
            return
        if array.ndim == 1:
            yield Column(name, array.astype(float), np.ones(len(array), dtype=bool), dates)
        elif min(array.shape) <= MAX_COLUMNS:
            for i, signal in enumerate(array.T if len(array) >= array.shape[1] else array):
                yield from _columns(f"{name}[{i}]", signal)
