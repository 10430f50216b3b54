"""python -m benchmarks [SECTION...] measures, and writes the tables of docs/benchmarks.md."""

import os
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.page import SECTIONS, with_table

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # for us and for every peer

if unknown := set(sys.argv[1:]) - set(SECTIONS):
    sys.exit(f"Unknown section {unknown.pop()!r}. Choose from: {', '.join(SECTIONS)}.")
for section in sys.argv[1:] or SECTIONS:
    print(f"\n## {section}")
    rows = []
    for row in import_module(f"benchmarks.{section}").rows():
        print(row, flush=True)
        rows.append(row)
    if rows:  # a section that lacks its data keeps its figures
        text = with_table(PAGE.read_text(encoding="utf-8"), section, rows)
        PAGE.write_text(text, encoding="utf-8")
