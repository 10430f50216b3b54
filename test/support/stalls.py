"""A record of the machine's own stalls, kept by a process that only sleeps and reads the clock."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path


class Stalls:
    """One witness on each core, at a priority that no load of ours can starve where it may."""

    def __init__(self, least):
        self._least = least

    def __enter__(self):
        self._file = tempfile.TemporaryFile("a+")
        command = ["timeout", "600", sys.executable, "-S", Path(__file__)]
        self._witnesses = [
            subprocess.Popen([*command, str(core), str(self._least)], stdout=self._file)
            for core in sorted(os.sched_getaffinity(0))[:4]
        ]
        return self

    def longest(self):
        if self._file.closed:
            return 0.0
        self._file.seek(0)
        return max(map(float, self._file.read().split()), default=0.0)

    def __exit__(self, *_):
        for witness in self._witnesses:
            witness.terminate()
            witness.wait()
        self._file.close()


if __name__ == "__main__":
    os.sched_setaffinity(0, {int(sys.argv[1])})
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(90))
    while True:
        before = time.monotonic()
        time.sleep(0.01)
        if (late := time.monotonic() - before - 0.01) > float(sys.argv[2]):
            print(late, flush=True)
