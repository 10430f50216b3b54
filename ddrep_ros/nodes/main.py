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

from ..errors import DdrepError
from .bringup import linux

# The nodes with a process to themselves. All others are in the robot's.
_APART = {
    "synthesis": "synthesis",
    "baseline": "robot.baseline",
    "plant": "robot.plant",
    "paper": "robot.paper",
    "unpause": "robot.unpause",
}
_STOPS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
_GRACE = 4  # seconds that a busy node gets to finish; the alarm then ends one that is stuck in C


def main(name: str | None = None) -> int:
    name = name or Path(sys.argv[0]).name.removesuffix("_node")
    linux.end_with_parent()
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
        if name in _APART:
            node = getattr(import_module(f"{__package__}.{_APART[name]}"), name.title())()
        else:
            node = import_module(f"{__package__}.process").RobotProcess(name)
        gc.freeze()  # what start-up made is never scanned again
        gc.enable()
        _spin(node)
    except DdrepError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    finally:
        signal.alarm(_GRACE + 1)
        if node is not None:
            node.destroy_node()
        rclpy.shutdown()
        gc.unfreeze()  # or a lifecycle node outlives the process, and leaves files in /dev/shm
    return 0


def _spin(node: Any) -> None:
    from .base import spin

    stopped = threading.Event()

    def await_signal() -> None:
        signal.sigwait(_STOPS)
        signal.alarm(_GRACE + 1)
        stopped.set()
        time.sleep(_GRACE)
        os._exit(0)

    threading.Thread(target=await_signal, daemon=True).start()
    getattr(type(node), "spin", spin)(node, stopped)


if __name__ == "__main__":
    sys.exit(main(sys.argv.pop(1)))
