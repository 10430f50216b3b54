"""Timing, and one line of a table of results."""

import os
import time
from pathlib import Path


def seconds(*functions, rounds=5):
    """The least time of each function. They take turns, so all see the same machine."""
    best = [float("inf")] * len(functions)
    for _ in range(rounds):
        for i, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def megabytes(pid, field="VmRSS"):
    """A process's resident memory; VmHWM is its peak."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6


def row(what, value, detail="", *, most=None, least=None):
    bounds = (("≥", least), ("≤", most))
    target = ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
    met = (most is None or value <= most) and (least is None or value >= least)
    figure = f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    if detail:
        figure += f" ({detail})"
    if not met:
        target += ", missed"
    return f"| {what} | {figure} | {target} |"


def children(pid):
    return [int(each) for each in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def processor_time(pid):
    """In seconds, of all its threads."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
