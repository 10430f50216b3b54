"""The design file: JSON, described in docs/formats.md. It is also the message on `ddrep/design`."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .. import arguments
from ..arguments import Array
from ..design.design import Design
from ..errors import DdrepError
from ..law.controller import ControlLaw
from ..law.observer import ObserverLaw
from ..law.plan_law import Gain, PlanLaw
from ..model.arx import Arx
from ..model.model import Model
from ..model.nonlinear.body import NoPinocchioError
from ..model.nonlinear.drive import Curves, Schedule
from ..model.nonlinear.mechanics import Features, Mechanics
from ..model.nonlinear.rigid import RigidMechanics
from ..signals.limits import Limits
from . import files
from .links_file import links_of

FORMAT, VERSION = "ddrep-design", 3
MAX_BYTES = 64 << 20

_REMEDY = "Restore it from a copy, or design again."
_KEYS = {"detuned": "gentle", "prestabilising": "calm"}  # of fields, in the file
_Built = TypeVar("_Built")
_UNBOUNDED = {
    name: -math.inf if name.endswith("min") else math.inf for name in Limits.__dataclass_fields__
}


def load(path: str | os.PathLike[str]) -> Design:
    return loads(read_text(Path(path)), str(path))


def read_text(path: Path) -> str:
    """No more of the file than it takes to see that it is too large."""
    return files.decode(files.read_bytes(path, MAX_BYTES + 1))


def dumps(design: Design) -> str:
    """One line for each top-level entry. Numbers keep every digit."""
    m, p = len(design.inputs), len(design.outputs)
    limits, control, observer = design.limits, design.control_law, design.observer_law
    bounds = [*limits.inputs(m), limits.rates(m), *limits.outputs(p), limits.accelerations(m)]
    entries = {
        "format": FORMAT,
        "version": VERSION,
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
        "mechanics": design.mechanics,
        "planner": design.plan_law,
        "stiffness": design.stiffness,
        "shake": design.shake,
        **{key: getattr(design, key) for key in ("skill", "curves", "schedule", "tracked")},
    }
    lines = (f' "{key}": {json.dumps(value, default=_plain)}' for key, value in entries.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _plain(value: Any) -> Any:
    """Arrays become lists, and the dataclasses objects with the same fields."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return {
        _KEYS.get(field.name, field.name): getattr(value, field.name) for field in fields(value)
    }


def loads(text: str, name: str = "The design") -> Design:
    """Check everything: what passes cannot make a controller fail or exhaust memory."""
    if is_assistant(text):
        raise DdrepError(f"{name} is an assistant, and no design. Run it in the stage assist.")
    entries = parsed(text, name)
    if not isinstance(entries, dict) or entries.get("format") != FORMAT:
        raise DdrepError(f"{name} is not a design. Give the design.json that ddrep wrote.")
    check_version(entries.get("version"), VERSION, name)
    if entries["version"] == 1:  # `Design.pilot` derives the planner from the weights
        entries |= {"mechanics": None, "planner": None, "stiffness": None, "shake": []}
    return checked(_design, entries, name)


def is_assistant(text: str) -> bool:
    return bool(re.search(r'"format"\s*:\s*"ddrep-assistant"', text))


def parsed(text: str, name: str) -> Any:
    if len(text) > MAX_BYTES:
        raise DdrepError(f"{name} is over the limit of {MAX_BYTES >> 20} MB. {_REMEDY}")
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DdrepError(f"{name} is damaged, cut off or not JSON ({error}). {_REMEDY}") from None


def checked(build: Callable[[Any], _Built], entries: Any, name: str) -> _Built:
    """Whatever goes wrong in building it is damage to the file."""
    try:
        return build(entries)
    except NoPinocchioError as error:
        raise DdrepError(f"{name} was made with a URDF. {error}") from None
    except KeyError as error:
        raise DdrepError(f"{name} is damaged: it lacks {error}. {_REMEDY}") from None
    except (DdrepError, TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise DdrepError(f"{name} is damaged: {str(error).split('. ')[0]}. {_REMEDY}") from None


def check_version(version: object, newest: int, name: str) -> None:
    """Refuse a file from a later release."""
    if version not in range(1, newest + 1):
        raise DdrepError(
            f"{name} has format version {version!r}, and this release reads up to {newest}. "
            "Upgrade ddrep_ros."
        )


def _design(entries: dict[str, Any]) -> Design:
    inputs, outputs = _words(entries["inputs"]), _words(entries["outputs"])
    m = arguments.count(len(inputs), "the number of inputs", 1, arguments.MAX_CHANNELS)
    p = arguments.count(len(outputs), "the number of outputs", 1, arguments.MAX_CHANNELS)
    if entries["version"] < 3:
        entries["limits"]["input_acceleration"] = [None]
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
        _array(entries, "fit", p if entries["fit"] else 0).tolist(),
        str(entries["fit_kind"]),
        _array(entries, "input_noise", m if entries["input_noise"] else 0).tolist(),
    )
    if entries["model"] is not None:
        design.representation = _model(entries["model"], m, p)
    if (law := entries["controller"]) is not None:
        design.control_law = ControlLaw(
            _equation(law["feedback"], (m, m + p), p + m),
            _array(law, "feedforward", m, p),
            _array(law, "Q", p, p),
            _array(law, "R", m, m),
            _array(law, "integral", p),
        )
        if design.control_law.feedback.b[0].any() or design.model.dt != design.dt:
            raise ValueError("its controller is not strictly causal, or its dt not the model's")
    if (law := entries["observer"]) is not None:
        design.observer_law = ObserverLaw(
            _equation(law["estimator"], (2 * m, 2 * m + p), p + m),
            arguments.count(law["delay"], "delay", 1, arguments.MAX_LAGS),
            None if law["bandwidth"] is None else arguments.positive(law["bandwidth"], "bandwidth"),
        )
    if entries["mechanics"] is not None:
        design.mechanics = _mechanics(entries["mechanics"], m, p)
    if entries["planner"] is not None:
        design.plan_law = _planner(entries["planner"], m, p, design.model.for_control.lags)
    if entries["stiffness"] is not None:
        design.stiffness = arguments.positive(entries["stiffness"], "stiffness")
    design.shake = _array(entries, "shake", m if entries["shake"] else 0).tolist()
    design.skill = _array(entries, "skill", p).tolist() if entries.get("skill") else []
    if entries.get("curves") is not None:
        design.curves = _curves(entries["curves"], m)
    if entries.get("schedule") is not None:
        design.schedule = _schedule(entries["schedule"], m, p)
    design.tracked = [arguments.count(i, "tracked", 0, p - 1) for i in entries.get("tracked", [])]
    if entries["accepted"] is not design.accepted:
        raise ValueError("its verdict contradicts its reasons")
    return design


def _model(entries: dict[str, Any], m: int, p: int, *, twin: bool = False) -> Model:
    model = Model(
        _equation(entries["equation"], (p,), m),
        arguments.positive(entries["dt"], "dt"),
        _array(entries, "u0", m),
        _array(entries, "y0", p),
        _array(entries, "u_scale", m),
        _array(entries, "y_scale", p),
        _array(entries, "noise", p, p),
        arguments.choice(entries["method"], arguments.METHODS, "method"),
        tuple(arguments.count(i, "angles", 0, p - 1) for i in entries["angles"]),
        float(entries["ridge"]),
        float(entries["dead_time"]),
        {int(lags): float(error) for lags, error in entries["lag_errors"].items()},
        None if twin or entries["twin"] is None else _model(entries["twin"], m, p, twin=True),
    )
    arguments.lag_count(model.lags, m + p)
    if min(model.u_scale.min(), model.y_scale.min()) <= 0:
        raise ValueError("a scale is not positive")
    return model


def _mechanics(entries: dict[str, Any], m: int, p: int) -> Mechanics | RigidMechanics:
    if "links" in entries and m == p:
        return _rigid(entries, p)
    about = entries["features"]
    scales = [_array(about, key, p) for key in ("span", "speed", "crawl")]
    if m != p or np.min(scales) <= 0:
        raise ValueError("its mechanics have a scale that is not positive, or unpaired inputs")
    degree = arguments.count(about["degree"], "degree", 2, 3)
    features = Features(_array(about, "centre", p), scales[0], scales[1], scales[2], degree)
    return Mechanics(
        features,
        _array(entries, "linear", 1 + 2 * p, m),
        _array(entries, "extra", features.monomials(degree) + p + p * (p + 1) // 2, m),
        _array(entries, "inertia", features.monomials(2), m * m),
        float(_array(entries, "delay")),
    )


def _rigid(entries: dict[str, Any], p: int) -> RigidMechanics:
    rows = {f.name: _array(entries, f.name, p) for f in fields(RigidMechanics)[1:-1]}
    links, delay = links_of(entries["links"], p, _array), float(_array(entries, "delay"))
    mechanics = RigidMechanics(links, delay=delay, **rows)
    if mechanics.crawl.min() <= 0 or not mechanics.is_invertible:
        raise ValueError("its mechanics have an inertia or a speed that is not positive")
    return mechanics


def _curves(entries: dict[str, Any], m: int) -> Curves:
    points = arguments.count(len(entries["commands"][0]), "the number of points", 2, 1000)
    commands, effects = (_array(entries, key, m, points) for key in ("commands", "effects"))
    if np.diff([commands, effects]).min() <= 0:
        raise ValueError("a curve does not rise")
    return Curves(commands, effects)


def _schedule(entries: dict[str, Any], m: int, p: int) -> Schedule:
    centre, span = _array(entries, "centre", p), _array(entries, "span", p)
    schedule = Schedule(
        centre, span, _array(entries, "mean", m), _array(entries, "slopes", p, m, m)
    )
    if span.min() <= 0 or schedule.lowest_gain <= 0:
        raise ValueError("its schedule has a span or a gain that is not positive")
    return schedule


def _planner(entries: dict[str, Any], m: int, p: int, lags: int) -> PlanLaw:
    def gain(entry: dict[str, Any]) -> Gain:
        found = Gain(_array(entry, "K", m, lags * p + m), _array(entry, "H", m, m))
        np.linalg.cholesky(found.H)
        return found

    top_speed = _array(entries, "top_speed", p)
    if top_speed.min() <= 0:
        raise ValueError("a top speed is not positive")
    if len(entries["gentle"]) > 10:
        raise ValueError("it has too many gentle trackers")
    return PlanLaw(
        gain(entries["hold"]),
        None if entries["follow"] is None else gain(entries["follow"]),
        _array(entries, "calm", m, lags * p + m),
        _array(entries, "direct", m, p),
        _array(entries, "quantum", p),
        top_speed,
        bool(entries["paced"]),
        tuple(gain(entry) for entry in entries["gentle"]),
        min(arguments.positive(entries.get("rate_share", PlanLaw.rate_share), "rate_share"), 1.0),
        float(_array({"slight": 0.0} | entries, "slight").clip(0, 1)),
        bool(entries.get("settles")),
    )


def _equation(entries: dict[str, Any], outputs: tuple[int, ...], inputs: int) -> Arx:
    lags = arguments.count(len(entries["a"]), "lags", 1, 2 * arguments.MAX_LAGS)
    size = len(entries["a"][0]) if len(entries["a"][0]) in outputs else outputs[0]
    return Arx(_array(entries, "a", lags, size, size), _array(entries, "b", lags + 1, size, inputs))


def _array(entries: dict[str, Any], key: str, *shape: int) -> Array:
    return arguments.shaped(entries[key], key, *shape)


def _words(values: Any) -> list[str]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise TypeError("a list of names or sentences holds something else")
    return values
