"""What the parameters ask of a synthesis."""

from __future__ import annotations

from ...control.synthesis.study import Options
from .settings import Settings


def options_of(settings: Settings, tracked: list[int] | None) -> Options:
    """`tracked` has the indices of the outputs that the parameter of that name lists."""
    return Options(
        lags=settings["model.lags"],
        method=settings["model.method"],
        direct=settings["model.direct"],
        Q=settings["lqr.q"] or None,
        R=settings["lqr.r"] or None,
        integral=settings["lqr.integral"],
        controller=settings["stage"] != "dob",
        observer=settings["dob.enabled"] or settings["stage"] == "dob",
        delay=settings["dob.delay"],
        bandwidth=settings["dob.bandwidth"],
        limits=settings.design_limits,
        stiffness=settings["lqr.stiffness"],
        tracked=tracked,
    )
