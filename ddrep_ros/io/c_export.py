"""A design as C99. The folder `c` has the code, and this adds the numbers."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..arguments import Array
from ..control.design import Design
from ..control.law.plan_law import State
from ..control.law.regulator import regulator_for
from ..errors import DdrepError
from ..motion.limits import Limiter
from ..specifications import LITTLE, MUCH, STEADY

_STEPS = 1000  # of the check


def sources(design: Design) -> dict[str, str]:
    """Each file's name and text."""
    if not design.accepted:
        raise DdrepError(f"A rejected design is not exported. {' '.join(design.reasons)}")
    if parts := [*_beyond_c(design)]:
        raise DdrepError(
            f"The C code is linear, and cannot hold this design's {', or its '.join(parts)}. "
            "Run it with the pilot, or design a linear one: --method paper, and no such limit."
        )
    shipped = Path(__file__).with_name("c").glob("*.[ch]")
    generated = {"ddrep_design.h": _design_header(design), "check_data.h": _check_header(design)}
    return {path.name: path.read_text(encoding="utf-8") for path in sorted(shipped)} | generated


def _beyond_c(design: Design) -> Iterator[str]:
    accelerations = design.limits.accelerations(len(design.inputs))
    parts = {
        "mechanics (gravity, inertia and friction)": design.mechanics,
        "curves of the inputs": design.curves,
        "schedule (drag, or a gain that varies)": design.schedule,
        "limit on input_acceleration": np.isfinite(accelerations).any(),
        "observer for another controller": not design.control_law,
    }
    return (name for name, is_there in parts.items() if is_there)


def _design_header(design: Design) -> str:
    model, law, limits = design.model.for_control, design.feedback(), design.limits
    m, p = len(model.u0), len(model.y0)
    at_rest = np.linalg.pinv(np.eye(law.outputs) - law.a.sum(axis=0)) @ law.b.sum(axis=0)
    sizes = {"DT": design.dt, "INPUTS": m, "OUTPUTS": p, "LAGS": law.lags, "SIGNALS": law.outputs}
    arrays = {
        "Y0": model.y0,
        "U0": model.u0,
        "INPUT_MIN": limits.inputs(m)[0],
        "INPUT_MAX": limits.inputs(m)[1],
        "INPUT_STEP": limits.rates(m) * design.dt,
        "OUTPUT_MIN": limits.outputs(p)[0],
        "OUTPUT_MAX": limits.outputs(p)[1],
        "TOP_SPEED": _top_speed(design),
        "IS_ANGLE": np.isin(range(p), model.angles),
        "IS_TRACKED": _is_tracked(design),
        "A": law.a,
        "BY": law.b[:, :, :p],
        "BU": law.b[:, :, p:],
        "F": design.controller().law.feedforward,
        "REST_Y": at_rest[:, :p],
        "REST_U": at_rest[:, p:],
    }
    names = [
        f"#define DDREP_{kind}_NAMES {{{', '.join(map(_literal, each))}}}"
        for kind, each in (("INPUT", design.inputs), ("OUTPUT", design.outputs))
    ]
    return _header("DDREP", sizes, arrays, *names)


def _check_header(design: Design) -> str:
    """Noise, steps of the set-point and of a load, and at the end a knock that meets the limits."""
    model, rng = design.model.for_control, np.random.default_rng(0)
    m, p = len(model.u0), len(model.y0)
    noise = np.sqrt(np.diag(model.noise)) * rng.standard_normal((_STEPS, p))
    noise[-STEADY // 4 :] += STEADY * model.y_scale * ~np.isin(range(p), model.angles)
    reference = model.y0 + MUCH * model.y_scale * rng.uniform(-1, 1, (4, p)).repeat(_STEPS // 4, 0)
    load = LITTLE * model.u_scale * rng.uniform(-1, 1, (5, m)).repeat(_STEPS // 5, 0)
    arrays = {"A": model.equation.a, "B": model.equation.b, "NOISE": noise, "LOAD": load}
    arrays |= {"REFERENCE": reference, "U": _commands(design, noise, reference, load)}
    return _header("CHECK", {"STEPS": _STEPS, "LAGS": model.lags}, arrays)


def _commands(design: Design, noise: Array, reference: Array, load: Array) -> Array:
    """By the pilot's own regulator and limiter, which work on a state and not on that equation."""
    model, law = design.model.for_control, design.controller().law
    regulator = regulator_for(model, law, design.observer_law, design.planner)
    limit, plant = Limiter(design.limits, len(model.u0), design.dt), State(model.equation)
    goals = (reference.clip(*design.limits.outputs(len(model.y0))) - model.y0) * _is_tracked(design)
    rest = design.feedback().lags + STEADY  # samples in which the observer sees the robot rest
    script = (np.pad(rows, ((rest, 0), (0, 0))) for rows in (noise, goals, load))
    commands, set_point = [model.u0], 0 * model.y0
    for error, goal, push in zip(*script, strict=True):
        way = goal - set_point
        set_point = set_point + way / max(np.max(np.abs(way) / _top_speed(design)), 1.0)
        y, estimate = plant.y + error, regulator.evaluate(None)
        innovation = y - regulator.state.y
        wanted = regulator.feedback + regulator.direct @ innovation + law.feedforward @ set_point
        u = np.array(limit((model.u0 + wanted - estimate).tolist(), commands[-1].tolist()))
        regulator.observe(model.y0 + y, u, model.y0 + y)
        regulator.record(y, u - model.u0 + estimate, innovation)
        plant.advance(y, u - model.u0 + push)
        commands.append(u)
    return np.array(commands[-_STEPS:])


def _top_speed(design: Design) -> Array:
    return np.where(design.is_paced, design.planner.top_speed, np.inf)


def _is_tracked(design: Design) -> Array:
    every = range(len(design.outputs))
    return np.isin(every, design.tracked or every)


def _header(prefix: str, sizes: dict[str, float], arrays: dict[str, Array], *more: str) -> str:
    lines = ["/* Written by `ddrep export`. */", f"#ifndef {prefix}_NUMBERS_H"]
    lines += [f"#define {prefix}_NUMBERS_H", "", "#include <math.h>", ""]
    lines += [f"#define {prefix}_{name} {value!r}" for name, value in sizes.items()]
    lines += [*more, ""]
    for name, values in arrays.items():
        shape = "".join(f"[{size}]" for size in values.shape)
        lines.append(f"static const double {prefix}_{name}{shape} = {_braced(values)};")
    return "\n".join([*lines, "", "#endif", ""])


def _braced(values: Array) -> str:
    if values.ndim > 1:
        return "{\n" + ",\n".join(map(_braced, values)) + "}"
    return "{" + ", ".join(repr(float(x)).replace("inf", "INFINITY") for x in values) + "}"


def _literal(text: str) -> str:
    """All but letters and digits as octal escapes, so that no name becomes code."""
    content = text.encode(errors="replace")
    return '"' + "".join(chr(c) if bytes([c]).isalnum() else f"\\{c:03o}" for c in content) + '"'
