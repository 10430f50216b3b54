"""A design's entries, as docs/formats.md describes them."""

from __future__ import annotations

import math
from dataclasses import fields
from typing import Any

import numpy as np

from .. import arguments
from ..control.design import Design
from ..control.law.controller import ControlLaw
from ..control.law.observer import KalmanGains, ObserverLaw
from ..control.law.plan_law import Gain, PlanLaw
from ..model.model import Model
from ..model.nonlinear.drive import Curves, Schedule
from ..model.nonlinear.mechanics import Features, Mechanics
from ..model.nonlinear.rigid import RigidMechanics
from ..motion.limits import Limits
from ..paper.arx import Arx
from .entries import Entries, array, links_of

_UNBOUNDED = {
    name: -math.inf if name.endswith("min") else math.inf for name in Limits.__dataclass_fields__
}


def entries_of(design: Design) -> Entries:
    m, p = len(design.inputs), len(design.outputs)
    limits, control, observer = design.limits, design.control_law, design.observer_law
    bounds = [*limits.inputs(m), limits.rates(m), *limits.outputs(p), limits.accelerations(m)]
    return {
        "accepted": design.accepted,
        **{key: getattr(design, key) for key in ("reasons", "notes", "inputs", "outputs", "dt")},
        **{key: getattr(design, key) for key in ("samples", "fit", "fit_kind", "input_noise")},
        "limits": {
            name: [value if math.isfinite(value) else None for value in values.tolist()]
            for name, values in zip(_UNBOUNDED, bounds, strict=True)
        },
        "model": design.representation,
        "controller": control,
        "observer": observer,
        "lone_observer": design.lone_observer,
        "mechanics": design.mechanics,
        "planner": design.plan_law,
        "stiffness": design.stiffness,
        "shake": design.shake,
        **{key: getattr(design, key) for key in ("skill", "curves", "schedule", "tracked")},
    }


def channel_counts(entries: Entries) -> tuple[int, int]:
    m, p = (
        arguments.count(len(entries[key]), f"the number of {key}", 1, arguments.MAX_CHANNELS)
        for key in ("inputs", "outputs")
    )
    return m, p


def design_of(entries: Entries) -> Design:
    """Checks everything, and raises what `stored.loads` turns into a clear error."""
    inputs, outputs = _words(entries["inputs"]), _words(entries["outputs"])
    m, p = channel_counts(entries)
    bounds: dict[str, Any] = {
        name: [none if value is None else value for value in entries["limits"][name]]
        for name, none in _UNBOUNDED.items()
    }
    limits = Limits(**bounds)
    limits.inputs(m), limits.rates(m), limits.outputs(p), limits.accelerations(m)
    design = Design(
        inputs,
        outputs,
        arguments.positive(entries["dt"], "dt"),
        arguments.count(entries["samples"], "samples", 0, 2**53),
        limits,
        _words(entries["reasons"]),
        _words(entries["notes"]),
        array(entries, "fit", p if entries["fit"] else 0).tolist(),
        str(entries["fit_kind"]),
    )
    if entries["model"] is not None:
        design.representation = model_of(entries["model"], m, p)
    if entries["controller"] is not None:
        design.control_law = control_law_of(entries["controller"], m, p)
        design.plan_law = _planner(entries["planner"], m, p, design.model.for_control.lags)
        if design.control_law.feedback.b[0].any() or design.model.dt != design.dt:
            raise ValueError("its controller is not strictly causal, or its dt not the model's")
    design.observer_law = _observer(entries["observer"], design)
    design.lone_observer = _observer(entries["lone_observer"], design)
    if design.control_law or design.observer_law or design.lone_observer or entries["shake"]:
        design.input_noise = array(entries, "input_noise", m).tolist()
        design.shake = array(entries, "shake", m).tolist()
    if entries["mechanics"] is not None:
        design.mechanics = _mechanics(entries["mechanics"], m, p)
    if entries["stiffness"] is not None:
        design.stiffness = arguments.positive(entries["stiffness"], "stiffness")
    design.skill = array(entries, "skill", p).tolist() if entries["skill"] else []
    if entries["curves"] is not None:
        design.curves = _curves(entries["curves"], m)
    if entries["schedule"] is not None:
        design.schedule = _schedule(entries["schedule"], m, p)
    design.tracked = [arguments.count(i, "tracked", 0, p - 1) for i in entries["tracked"]]
    if entries["accepted"] is not design.accepted:
        raise ValueError("its verdict contradicts its reasons")
    return design


def control_law_of(entries: Entries, m: int, p: int) -> ControlLaw:
    return ControlLaw(
        _equation(entries["feedback"], (m, m + p), p + m),
        array(entries, "feedforward", m, p),
        array(entries, "Q", p, p),
        array(entries, "R", m, m),
        array(entries, "integral", p),
    )


def _observer(entries: Entries | None, design: Design) -> ObserverLaw | None:
    if entries is None:
        return None
    m, p, bandwidth, gains = len(design.inputs), len(design.outputs), entries["bandwidth"], None
    if kalman := entries["kalman"]:
        states = design.model.for_control.lags * p + m
        gains = KalmanGains(array(kalman, "update", states, p), array(kalman, "direct", m, p))
    return ObserverLaw(
        _equation(entries["estimator"], (m, 2 * m, 2 * m + p), p + m),
        arguments.count(entries["delay"], "delay", 1, arguments.MAX_LAGS),
        None if bandwidth is None else arguments.positive(bandwidth, "bandwidth"),
        gains,
    )


def model_of(entries: Entries, m: int, p: int, *, twin: bool = False) -> Model:
    model = Model(
        _equation(entries["equation"], (p,), m),
        arguments.positive(entries["dt"], "dt"),
        array(entries, "u0", m),
        array(entries, "y0", p),
        array(entries, "u_scale", m),
        array(entries, "y_scale", p),
        array(entries, "noise", p, p),
        arguments.choice(entries["method"], arguments.METHODS, "method"),
        tuple(arguments.count(i, "angles", 0, p - 1) for i in entries["angles"]),
        float(entries["ridge"]),
        float(entries["dead_time"]),
        {int(lags): float(error) for lags, error in entries["lag_errors"].items()},
        None if twin or entries["twin"] is None else model_of(entries["twin"], m, p, twin=True),
    )
    arguments.lag_count(model.lags, m + p)
    if min(model.u_scale.min(), model.y_scale.min()) <= 0:
        raise ValueError("a scale is not positive")
    return model


def _mechanics(entries: Entries, m: int, p: int) -> Mechanics | RigidMechanics:
    if "links" in entries and m == p:
        return _rigid(entries, p)
    about = entries["features"]
    scales = [array(about, key, p) for key in ("span", "speed", "crawl")]
    if m != p or np.min(scales) <= 0:
        raise ValueError("its mechanics have a scale that is not positive, or unpaired inputs")
    degree = arguments.count(about["degree"], "degree", 2, 3)
    features = Features(array(about, "centre", p), scales[0], scales[1], scales[2], degree)
    return Mechanics(
        features,
        array(entries, "linear", 1 + 2 * p, m),
        array(entries, "extra", features.monomials(degree) + p + p * (p + 1) // 2, m),
        array(entries, "inertia", features.monomials(2), m * m),
        float(array(entries, "delay")),
    )


def _rigid(entries: Entries, p: int) -> RigidMechanics:
    rows = {f.name: array(entries, f.name, p) for f in fields(RigidMechanics)[1:-1]}
    links, delay = links_of(entries["links"], p), float(array(entries, "delay"))
    mechanics = RigidMechanics(links, delay=delay, **rows)
    if mechanics.crawl.min() <= 0 or not mechanics.is_invertible:
        raise ValueError("its mechanics have an inertia or a speed that is not positive")
    return mechanics


def _curves(entries: Entries, m: int) -> Curves:
    points = arguments.count(len(entries["commands"][0]), "the number of points", 2, 1000)
    commands, effects = (array(entries, key, m, points) for key in ("commands", "effects"))
    if np.diff([commands, effects]).min() <= 0:
        raise ValueError("a curve does not rise")
    return Curves(commands, effects)


def _schedule(entries: Entries, m: int, p: int) -> Schedule:
    centre, span = array(entries, "centre", p), array(entries, "span", p)
    mean, slopes = array(entries, "mean", m), array(entries, "slopes", p, m, m)
    speed, drag = array(entries, "speed", p), array(entries, "drag", 3 * p, m)
    schedule = Schedule(centre, span, mean, slopes, speed, drag, float(array(entries, "delay")))
    if min(span.min(), speed.min()) <= 0 or schedule.lowest_gain <= 0:
        raise ValueError("its schedule has a span or a gain that is not positive")
    return schedule


def _planner(entries: Entries, m: int, p: int, lags: int) -> PlanLaw:
    def gain(entry: Entries) -> Gain:
        found = Gain(array(entry, "K", m, lags * p + m), array(entry, "H", m, m))
        np.linalg.cholesky(found.H)
        return found

    top_speed = array(entries, "top_speed", p)
    if top_speed.min() <= 0:
        raise ValueError("a top speed is not positive")
    if len(entries["detuned"]) > 10:
        raise ValueError("it has too many detuned trackers")
    return PlanLaw(
        gain(entries["hold"]),
        None if entries["follow"] is None else gain(entries["follow"]),
        array(entries, "prestabilising", m, lags * p + m),
        array(entries, "direct", m, p),
        array(entries, "quantum", p),
        top_speed,
        tuple(gain(entry) for entry in entries["detuned"]),
    )


def _equation(entries: Entries, outputs: tuple[int, ...], inputs: int) -> Arx:
    lags = arguments.count(len(entries["a"]), "lags", 1, 2 * arguments.MAX_LAGS)
    size = len(entries["a"][0]) if len(entries["a"][0]) in outputs else outputs[0]
    return Arx(array(entries, "a", lags, size, size), array(entries, "b", lags + 1, size, inputs))


def _words(values: Any) -> list[str]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise TypeError("a list of names or sentences holds something else")
    return values
