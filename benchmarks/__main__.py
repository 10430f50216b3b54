"""python -m benchmarks [SECTION...] prints the tables of docs/benchmarks.md."""

import os
import sys
from importlib import import_module

SECTIONS = (
    "assist",
    "hardware",
    "zoo",
    "arms",
    "geometry",
    "limits",
    "quality",
    "identification",
    "speed",
    "scale",
    "loop",
    "load",
    "soak",
)

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # for us and for every peer

if unknown := set(sys.argv[1:]) - set(SECTIONS):
    sys.exit(f"Unknown section {unknown.pop()!r}. Choose from: {', '.join(SECTIONS)}.")

for section in sys.argv[1:] or SECTIONS:
    print(f"\n## {section.title()}\n\n| What | Measured | Target |\n|---|---|---|")
    for row in import_module(f"benchmarks.{section}").rows():
        print(row, flush=True)
