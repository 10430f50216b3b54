"""Every parameter of every node, declared once. docs/parameters.md is checked against this."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

DEMOS = ("cartpole", "pendulum", "submarine", "mass_spring_damper", "arm", "assist")
STAGES = ("autotune", "collect", "synthesise", "control", "dob", "record", "replay", "assist")


@dataclass(frozen=True)
class Parameter:
    """`kind` is bool, int, real, text, reals or texts. A default of None means "not set".

    `per` says whose count a list must match: "input" or "output". One value then stands for all.
    """

    name: str
    kind: str
    default: Any
    nodes: str
    description: str
    low: float = -math.inf
    high: float = math.inf
    per: str = ""
    choices: tuple[str, ...] = ()
    settable: bool = False  # at run time

    @property
    def allowed(self) -> str:
        """The range in words."""
        if self.choices:
            return ", ".join(self.choices)
        parts = [f"one per {self.per}"] if self.per else []
        if math.isfinite(self.low):
            parts.append(f"{self.low:g} to {self.high:g}")
        return ", ".join(parts)


_LOOP = "gate logger synthesis"
_TINY, _HUGE = 1e-30, 1e30

# fmt: off
PARAMETERS = {p.name: p for p in (
    Parameter("inputs", "texts", [], _LOOP, "The channels that command the robot."),
    Parameter("outputs", "texts", [], _LOOP, "The channels that measure it."),
    Parameter("baseline", "texts", [], "gate baseline",
              "The command of the robot's own controller, one channel per input."),
    Parameter("types", "texts", [], "gate baseline",
              "Message types as topic=package/msg/Type, where the graph does not tell."),
    Parameter("fixed", "texts", [], "gate",
              "Fields of the command that stay constant, as topic:field=value."),
    Parameter("input_kind", "texts", [], "gate",
              "What each input commands, which sets how the robot rests. Default: from its name.",
              per="input", choices=("position", "velocity", "effort")),
    Parameter("input_min", "reals", [], _LOOP, "The lowest command.", per="input"),
    Parameter("input_max", "reals", [], _LOOP, "The highest command.", per="input"),
    Parameter("input_rate", "reals", [], _LOOP, "The fastest change of a command, per second.",
              _TINY, math.inf, per="input"),
    Parameter("input_acceleration", "reals", [], _LOOP,
              "The fastest change of that rate, per second. Default: for positions, in the "
              "experiment and its designs, 3 times the range and for a joint at most 7.5.",
              _TINY, math.inf, per="input"),
    Parameter("output_min", "reals", [], _LOOP, "Plans stay above this. Below it, fall back.",
              per="output"),
    Parameter("output_max", "reals", [], _LOOP, "Plans stay below this. Above it, fall back.",
              per="output"),
    Parameter("continuous", "texts", [], _LOOP,
              "The joints that turn without end. They have no bounds, and go the short way."),
    Parameter("tracked", "texts", [], "synthesis",
              "The outputs that follow the reference. The others are only kept in bounds."),
    Parameter("safe_input", "reals", [], "gate",
              "The command when nothing else can be trusted. Default: by input_kind.", per="input"),
    Parameter("starter.kp", "reals", [], "gate logger",
              "A soft PD in the gate, from output i to input i: the baseline and the fall-back.",
              -_HUGE, _HUGE, per="input"),
    Parameter("starter.kd", "reals", [], "gate logger", "Its damping.", -_HUGE, _HUGE, per="input"),
    Parameter("reference", "reals", [], "gate",
              "The reference until ddrep/reference gives one. Default: hold still.",
              per="output"),
    Parameter("reference_timeout", "real", 0.0, "gate",
              "Seconds without a new reference after which the robot holds still. 0 is never.",
              0.0, 86400.0),
    Parameter("sample_time", "real", None, "gate baseline plant",
              "Seconds per sample, to thin faster measurements. Default: the slowest output's.",
              1e-5, 3600.0),
    Parameter("timeout", "real", None, "gate",
              "Seconds without a measurement until the fall-back. Default: up to 1 is bridged.",
              1e-3, 86400.0),
    Parameter("autostart", "bool", False, "gate", "Start without a call to ddrep/start."),
    Parameter("output_dir", "text", "results", "logger synthesis paper",
              "Where runs, designs and reports go."),
    Parameter("design", "text", "", "gate", "A saved design or assistant to start from."),
    Parameter("runs", "texts", [], "gate synthesis",
              "Run files or bags to design from at start-up."),
    Parameter("remote_synthesis", "bool", False, "logger",
              "Start no synthesis node, since one runs on another computer."),
    Parameter("stage", "text", "autotune", "gate logger",
              "Set by the launch file; give it yourself only to a node that you run alone.",
              choices=STAGES),
    Parameter("excitation.signal", "text", "prbs", "logger",
              "The kind of signal. With no amplitude, signal or hold, the band is found by trying.",
              choices=("prbs", "multisine", "chirp", "uniform")),
    Parameter("excitation.amplitude", "reals", [], "logger",
              "Its peak. Default: found by trying.", _TINY, _HUGE, per="input"),
    Parameter("excitation.reach", "reals", [], "logger",
              "How far each output may be carried from its start. Default: shake in place.",
              0.0, _HUGE, per="output"),
    Parameter("excitation.offset", "reals", [0.0], "logger",
              "A constant under it, for an input that works away from safe_input.",
              -_HUGE, _HUGE, per="input"),
    Parameter("excitation.duration", "real", 30.0, "logger",
              "Its length in seconds. With a reach, the default is 60.", 0.1, 1e6),
    Parameter("excitation.hold", "int", 1, "logger",
              "Samples per step. More move the power to lower frequencies.", 1, 10_000),
    Parameter("excitation.seed", "int", 0, "logger", "Its random seed.", 0, 2**31),
    Parameter("model.method", "text", "auto", "synthesis", "How the model is fitted.",
              choices=("auto", "paper")),
    Parameter("model.lags", "int", None, "synthesis",
              "The paper's N. Default: from the data.", 1, 512, settable=True),
    Parameter("model.direct", "bool", False, "synthesis",
              "The outputs answer within the same sample."),
    Parameter("lqr.q", "reals", [], "synthesis",
              "Weights on the outputs. With neither q nor r, both are chosen from the data.",
              0.0, _HUGE, per="output", settable=True),
    Parameter("lqr.r", "reals", [], "synthesis",
              "Weights on the inputs. Default: from their limits.",
              _TINY, _HUGE, per="input", settable=True),
    Parameter("lqr.integral", "reals", [0.0], "synthesis",
              "The rate at which a steady error is removed, per second.",
              0.0, 1e6, per="output", settable=True),
    Parameter("lqr.stiffness", "real", 1.0, "synthesis",
              "Scales the loop's gain: below 1 is softer, and above 1 stiffer.",
              1e-3, 1e3, settable=True),
    Parameter("dob.enabled", "bool", True, "gate synthesis", "Design and run the observer."),
    Parameter("dob.bandwidth", "real", None, "synthesis",
              "Its bandwidth in Hz. Default: from the data.", 1e-6, 1e5, settable=True),
    Parameter("dob.delay", "int", None, "synthesis",
              "The paper's L. Default: from the data.", 1, 512),
    Parameter("trial.rejected", "bool", False, "gate",
              "Try a rejected design all the same. Limits, trial and fall-back stay in force."),
    Parameter("trial.duration", "real", 5.0, "gate",
              "Seconds that a design is tried for, and at least 100 samples.", 0.1, 3600.0),
    Parameter("assist.effort_max", "reals", [], "gate",
              "The joints' effort limits. It says that the controller takes an effort feedforward.",
              _TINY, _HUGE, per="input"),
    Parameter("assist.absolute", "bool", False, "gate",
              "Also correct the gears' twist under gravity. The encoders then miss the goal."),
    Parameter("assist.learn", "bool", True, "gate", "Go on learning from every motion.",
              settable=True),
    Parameter("feedback.channels", "texts", [], "baseline",
              "For a robot with no controller of its own: the channels of a static feedback."),
    Parameter("feedback.gains", "reals", [], "baseline",
              "Its matrix K, row by row: baseline = offset - K channels.", -_HUGE, _HUGE),
    Parameter("feedback.offset", "reals", [0.0], "baseline", "Its offset.",
              -_HUGE, _HUGE, per="input"),
    Parameter("plant.model", "text", "", "plant",
              "Also start a simulated robot: a name, or a file in SDF, MJCF or URDF."),
    Parameter("plant.paper", "text", "", "paper",
              "Or start this plant of the paper, which plays the paper's experiment and ends."),
    Parameter("plant.latency", "real", 0.0, "plant",
              "Each command lands late by a random time, from a fifth of these seconds to all.",
              0.0, 10.0),
    Parameter("plant.speed", "real", 1.0, "plant",
              "Simulated seconds per real one, at most. It needs use_sim_time.", 0.01, 1e4),
)}
# fmt: on
