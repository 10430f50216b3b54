"""Starting and stopping the nodes as processes, without launch_ros."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml

from ..errors import DdrepError
from . import tether

_PATIENCE = 5.0  # seconds from the request to stop to the kill

Processes = dict[str, "subprocess.Popen[bytes]"]


def require_ros() -> None:
    if find_spec("rclpy") is None:
        raise DdrepError(
            "This command needs ROS 2, and rclpy is not installed. Source your ROS install, or "
            "on x86-64 Linux install the ros extra: pip install '.[ros]' in the ddrep_ros checkout."
        )


@contextmanager
def running(
    plan: dict[str, dict[str, Any]], namespace: str = "", ros_args: Sequence[str] = ()
) -> Iterator[Processes]:
    """One process per node. On leaving, the gate stops first, while the robot still listens."""
    environment = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{name}] {message}", **os.environ}
    environment |= tether.environment()
    processes: Processes = {}
    with tempfile.TemporaryDirectory() as folder:
        try:
            for node, parameters in plan.items():
                file = parameter_file(Path(folder), node, parameters)
                command = [sys.executable, "-m", "ddrep_ros.nodes.main", node, "--ros-args"]
                command += ["--params-file", str(file), "-r", f"__ns:=/{namespace.strip('/')}"]
                processes[node] = subprocess.Popen(
                    [*command, *ros_args], env=environment, start_new_session=True
                )
            yield processes
        finally:
            handlers = {
                s: signal.signal(s, signal.SIG_IGN) for s in (signal.SIGINT, signal.SIGTERM)
            }
            _stop([process for node, process in processes.items() if node == "gate"])
            _stop(list(processes.values()))
            for number, handler in handlers.items():
                signal.signal(number, handler)


def parameter_file(folder: Path, node: str, parameters: dict[str, Any]) -> Path:
    """Write one node's values in a form that ROS's parser takes."""
    text = yaml.dump({"/**": {"ros__parameters": parameters}}, Dumper=_Dumper)
    (file := folder / f"{node}.yaml").write_text(text, encoding="utf-8")
    return file


class _Dumper(yaml.SafeDumper):
    """Quotes all text, since ROS would take a folder called 1e3 or y for a number or a truth."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_data(self, data: Any) -> Any:
        if isinstance(data, str):
            return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')
        return super().represent_data(data)


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(_PATIENCE)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
