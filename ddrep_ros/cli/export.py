"""`ddrep export`: a design as C99."""

from __future__ import annotations

from argparse import Namespace

from ..io import c_export, files, stored
from . import loading


def run(arguments: Namespace) -> bool:
    sources = c_export.sources(
        stored.as_design(stored.load(arguments.design), str(arguments.design))
    )
    paths = {arguments.out / name: text for name, text in sources.items()}
    # An earlier copy of the same code, kept beside it, would be compiled twice.
    new = {
        p: text for p, text in paths.items() if not p.exists() or p.read_bytes() != text.encode()
    }
    kept = files.store(new) if new else []
    hint = "To check it against Python, run there: cc *.c -lm && ./a.out"
    loading.show({}, *kept, f"Wrote {', '.join(sources)} to {arguments.out}.", hint)
    return True
