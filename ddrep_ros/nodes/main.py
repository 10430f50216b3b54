"""The entry point of every node: `gate_node`, or `python -m ddrep_ros.nodes.main gate`."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
import time
from importlib import import_module
from pathlib import Path
from typing import Any

from ..bringup import parent_death
from ..errors import DdrepError

_MODULES = {
    "gate": "gate.node",
    "logger": "logger",
    "synthesis": "synthesis",
    "controller": "law",
    "dob": "law",
    "baseline": "robot.baseline",
    "plant": "robot.plant",
}
_STOPS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
_GRACE = 4  # seconds that a busy node gets to finish; the alarm then ends one that is stuck in C


def main(name: str | None = None) -> int:
    name = name or Path(sys.argv[0]).name.removesuffix("_node")
    parent_death.attach()
    # A pool of BLAS threads spins on the cores that the loop needs.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # rclpy's own handler would end the context before a last command could go out.
    signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
    gc.disable()
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    rclpy.init(args=sys.argv, signal_handler_options=SignalHandlerOptions.NO)
    node = None
    try:
        module = import_module(f"{__package__}.{_MODULES[name]}")
        node = getattr(module, name.title())()
        gc.freeze()  # what start-up made is never scanned again
        gc.enable()
        _spin(node)
    except DdrepError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    finally:
        signal.alarm(_GRACE + 1)
        if node is not None:
            getattr(node, "close", lambda: None)()
            node.destroy_node()
        rclpy.shutdown()
        gc.unfreeze()  # or a lifecycle node outlives the process, and leaves files in /dev/shm
    return 0


def _spin(node: Any) -> None:
    from .spinning import spin

    stopped = threading.Event()
    wake = node.create_guard_condition(stopped.set)

    def await_signal() -> None:
        signal.sigwait(_STOPS)
        signal.alarm(_GRACE + 1)
        wake.trigger()
        time.sleep(_GRACE)
        os._exit(0)

    threading.Thread(target=await_signal, daemon=True).start()
    getattr(type(node), "spin", spin)(node, stopped)


if __name__ == "__main__":
    sys.exit(main(sys.argv.pop(1)))
