"""`ddrep init` and `ddrep check`, as a user runs them."""

import os
import pty
import subprocess
import sys

import yaml


def ddrep(rig, *words, terminal=""):
    """The exit code and the output. `terminal` is typed at it, in a terminal."""
    command = ["timeout", "120", sys.executable, "-m", "ddrep_ros", *words]
    keyboard, stdin = pty.openpty()
    os.write(keyboard, terminal.encode())
    options = {"env": rig.env, "cwd": rig.folder, "text": True, "stdout": subprocess.PIPE}
    stdin = stdin if terminal else subprocess.DEVNULL
    process = subprocess.Popen(command, stdin=stdin, stderr=subprocess.STDOUT, **options)
    rig.until(lambda: process.poll() is not None)
    return process.returncode, process.communicate()[0]


def written(rig):
    return yaml.safe_load((rig.folder / "robot.yaml").read_text())["/**"]["ros__parameters"]
