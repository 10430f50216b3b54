"""Which kind of table a file is, told by its content."""

from __future__ import annotations

import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ...errors import DdrepError
from . import arrays, documents, logs, parquet, text, workbook
from .column import MAX_COLUMNS, Column

Reader = Callable[[Path, list[str]], list[Column]]  # its second argument gains what is left out

_EXTRAS = {
    "h5py": "mat",
    "openpyxl": "xlsx",
    "pyulog": "ulog",
    "wpiutil": "wpilog",
    "pyarrow": "parquet",
}


def binary_reader(path: Path, start: bytes) -> Reader | None:
    """For a file that begins with these bytes. None, if it is none of the binary tables."""
    if path.is_dir():
        return parquet.read if parquet.files_in(path) else None
    if start.startswith(b"PK\x03\x04"):
        with suppress(zipfile.BadZipFile, OSError, ValueError), zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return workbook.read
        return arrays.read_npz
    readers: dict[bytes, Reader] = {
        b"\x93NUMPY": arrays.read_npy,
        b"MATLAB 7.3": arrays.read_hdf5_mat,
        b"MATLAB": arrays.read_mat,
        b"ULog\x01\x12\x35": logs.read_ulog,
        b"PAR1": parquet.read,
        b"WPILOG": logs.read_wpilog,
    }
    found = next((read for magic, read in readers.items() if start.startswith(magic)), None)
    return found or (arrays.read_mat if path.suffix.lower() == ".mat" else None)


def read_binary(reader: Reader, path: Path, notes: list[str]) -> list[Column]:
    try:
        columns = reader(path, notes)
    except (DdrepError, MemoryError):
        raise
    except ImportError as error:
        extra = _EXTRAS.get(str(error.name).partition(".")[0], "formats")
        raise DdrepError(
            f"{path} needs the library {error.name}. In the ddrep_ros checkout, run: "
            f"pip install '.[{extra}]'"
        ) from None
    except Exception as error:  # the libraries raise a dozen kinds on damaged files
        raise DdrepError(
            f"{path} is damaged, cut off, or holds more than numbers ({error}). "
            "Save it again, or export it as CSV."
        ) from None
    if len(columns) > MAX_COLUMNS:
        raise DdrepError(f"{path} has over {MAX_COLUMNS:,} signals. Save those that you need.")
    if not columns:
        raise DdrepError(f"{path} holds no arrays of numbers. Export the signals as CSV.")
    return columns


def read_text(content: str, name: str, notes: list[str]) -> list[Column]:
    if "\0" in content.rstrip("\0")[:4096]:
        raise DdrepError(
            f"{name} is a binary file of an unknown format. Give a bag (mcap, db3, bag), a text "
            "table, or a MAT, NPZ, Parquet, XLSX, ULog or WPILog file."
        )
    content = content.rstrip("\0")
    if "\r" in content:
        content = documents.NEWLINE.sub("\n", content)
    if reader := documents.reader(content):
        return reader(content, name, notes)
    return text.parse(content, name, notes)
