"""The entry point: expected errors are caught here, once."""

from __future__ import annotations

import io
import json
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from .. import progress
from ..errors import DdrepError
from .flags import parser

ACCEPTED, REJECTED, UNUSABLE, INTERRUPTED = 0, 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand. Each is a module with a `run` that says whether it succeeded."""
    words = sys.argv[1:] if argv is None else list(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        arguments = parser().parse_args(words)
        command = import_module(f"{__package__}.{arguments.command}")
        with progress.shown(progress.to_stderr):
            return ACCEPTED if command.run(arguments) else REJECTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return UNUSABLE
    except (DdrepError, OSError) as error:
        problem = str(error)
    except MemoryError:
        problem = "Out of memory. Select a shorter span, fewer channels or fewer lags."
    except KeyboardInterrupt:
        return INTERRUPTED
    print(f"ddrep: {problem}", file=sys.stderr)
    if "--json" in words:
        empty: dict[str, object] = {"dt": None, "samples": 0, "lags": None, "fit": []}
        print(json.dumps({"accepted": False, "reasons": [problem], **empty}))
    return UNUSABLE
