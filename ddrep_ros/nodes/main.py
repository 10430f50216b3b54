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

from ..bringup import tether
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
_GRACE = 4.0  # seconds that a busy node gets to finish


def main(name: str | None = None) -> int:
    name = name or Path(sys.argv[0]).name.removesuffix("_node")
    tether.attach()
    # A pool of BLAS threads spins on the cores that the loop needs.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # rclpy's own handler would end the context before a last command could go out.
    signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
    gc.disable()
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    rclpy.init(args=_arguments(name), signal_handler_options=SignalHandlerOptions.NO)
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
        if node is not None:
            getattr(node, "close", lambda: None)()
            node.destroy_node()
        rclpy.shutdown()
        gc.unfreeze()  # or a lifecycle node outlives the process, and leaves files in /dev/shm
    return 0


def _arguments(name: str) -> list[str]:
    """Only the gate follows /clock: at 1 kHz, that costs a Python node a third of a core.

    The others are driven by its samples. The plant makes the clock, and needs to know that.
    """
    if name in ("gate", "plant"):
        return sys.argv
    return [*sys.argv, "--ros-args", "-p", f"{name}:use_sim_time:=false"]


def _spin(node: Any) -> None:
    from .spinning import spin

    stopped = threading.Event()
    wake = node.create_guard_condition(stopped.set)

    def await_signal() -> None:
        signal.sigwait(_STOPS)
        wake.trigger()
        time.sleep(_GRACE)
        os._exit(0)

    threading.Thread(target=await_signal, daemon=True).start()
    spin(node, stopped)


if __name__ == "__main__":
    sys.exit(main(sys.argv.pop(1)))
