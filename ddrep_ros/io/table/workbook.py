"""Excel workbooks, through openpyxl."""

from __future__ import annotations

import csv
import io
from datetime import datetime
from pathlib import Path

from . import text
from .arrays import listed
from .column import Column


def read(path: Path, notes: list[str]) -> list[Column]:
    """The sheet with the most numbers, read as the text table that it would be saved as."""
    import openpyxl

    sheets = {}
    with path.open("rb") as file:
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            lines, numbers = io.StringIO(), 0
            writer = csv.writer(lines, delimiter="\t", lineterminator="\n")
            for row in sheet.iter_rows(values_only=True):
                numbers += sum(isinstance(cell, (int, float)) for cell in row)
                writer.writerow([c.isoformat() if isinstance(c, datetime) else c for c in row])
            sheets[sheet.title] = numbers, lines.getvalue()
    title = max(sheets, key=lambda title: sheets[title][0])
    if others := [other for other in sheets if other != title and sheets[other][0]]:
        notes.append(f"{path}: read the sheet {title}, and left out {listed(others)}.")
    return text.parse(sheets[title][1], str(path), notes)
