"""A design: everything that synthesis hands to the robot, and the verdict on it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ..errors import DdrepError
from ..model.model import Model
from ..model.nonlinear.drive import Curves, Schedule
from ..model.nonlinear.mechanics import Mechanics
from ..model.nonlinear.rigid import RigidMechanics
from ..motion.limits import Limits
from ..paper.arx import Arx
from ..reported import Reported
from ..specifications import MISMATCH
from .law.controller import ControlLaw, Controller, as_control_system
from .law.input_change import InputChange
from .law.lone_observer import LoneObserver
from .law.observer import Observer, ObserverLaw
from .law.pilot import Pilot
from .law.plan_law import PlanLaw
from .law.region import Region
from .law.regulator import joint_feedback, whole_law

if TYPE_CHECKING:
    import control

_RATE_TOLERANCE = 0.05


@dataclass(eq=False, repr=False)
class Design(Reported):
    """A model, its control law and its observer. A rejected design has as much as could be made.

    `reasons` say why it was rejected, and `notes` hold advice that did not decide the verdict.
    `fit` is each output's score in percent on data not used for fitting, of the kind `fit_kind`.
    `skill` is the part of that which the inputs add: see `HeldOut`.
    `input_noise` is the RMS of each command that noise alone is predicted to cause.
    `stiffness` is None unless the weights were chosen from the data.
    `shake` is the RMS of the fast part of each input in the experiment.
    `tracked` lists the outputs that follow the reference, and is empty if all do.
    `observer_law` was judged with `control_law`. `lone_observer` has passed alone, whatever the
    verdict on those.
    """

    inputs: list[str]
    outputs: list[str]
    dt: float
    samples: int
    limits: Limits = field(default_factory=Limits)
    reasons: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    fit: list[float] = field(default_factory=list)
    fit_kind: str = ""
    input_noise: list[float] = field(default_factory=list)
    representation: Model | None = None
    control_law: ControlLaw | None = None
    observer_law: ObserverLaw | None = None
    mechanics: Mechanics | RigidMechanics | None = None
    plan_law: PlanLaw | None = None
    stiffness: float | None = None
    shake: list[float] = field(default_factory=list)
    skill: list[float] = field(default_factory=list)
    curves: Curves | None = None
    schedule: Schedule | None = None
    tracked: list[int] = field(default_factory=list)
    lone_observer: ObserverLaw | None = None
    study: Any = None  # the `Study` that `synthesise` made it in, for its report. It is not stored

    @property
    def accepted(self) -> bool:
        return bool(self.control_law or self.observer_law) and not self.reasons

    def without_controller(self) -> Design:
        """The design as it runs around the robot's own controller."""
        alone = replace(self, control_law=None, plan_law=None)
        if self.lone_observer:
            return replace(alone, observer_law=self.lone_observer, reasons=[])
        reason = "It has no observer that passed alone. Design it in the stage dob to see why."
        return replace(alone, reasons=self.reasons or [reason])

    @property
    def model(self) -> Model:
        if self.representation is None:
            raise self._lacks("model")
        return self.representation

    @property
    def planner(self) -> PlanLaw:
        if self.plan_law is None:
            raise self._lacks("controller")
        return self.plan_law

    @property
    def is_paced(self) -> bool:
        """Whether set-points are approached no faster than the experiment moved.

        Weights of the user's own say how fast to go, and are left to do so.
        """
        return self.stiffness is not None

    @property
    def is_on_efforts(self) -> bool:
        """Whether it drives an arm that no servo of its own holds."""
        return self.mechanics is not None and not self.model.for_control.settles(self.samples)

    @property
    def most_mismatch(self) -> float:
        """For a `Monitor`. Friction swallows small inputs, which reads as a mismatch of up to 1."""
        return 1.0 if self.mechanics else MISMATCH

    @property
    def region(self) -> Region | None:
        """Where such an arm may go, if no URDF tells its mechanics elsewhere."""
        if not (isinstance(self.mechanics, Mechanics) and self.is_on_efforts):
            return None
        return Region.around(self.mechanics.features, self.outputs)

    def whole_law(self) -> tuple[ControlLaw, ObserverLaw | None]:
        """The pilot's feedback within the limits, and an observer if that runs beside it."""
        plan, system = self.planner, self.model.for_control.equation
        return whole_law(system, self.controller().law, plan.hold.K, plan.direct, self.observer_law)

    def feedback(self) -> Arx:
        """The pilot's whole linear feedback, observer included: see `joint_feedback`."""
        return joint_feedback(*self.whole_law())

    def to_control(self) -> control.StateSpace:
        """That feedback as a python-control system from y to u, sign included.

        It holds about the operating point, within the limits, and in the linear model's input.
        """
        return as_control_system(self.feedback(), len(self.inputs), self.dt)

    def controller(self) -> Controller:
        """A new controller, at rest."""
        if self.control_law is None:
            raise self._lacks("controller")
        return Controller(self.model.for_control, self.control_law, self.limits)

    def observer(self) -> Observer:
        """A new disturbance observer, at rest."""
        if self.observer_law is None:
            raise self._lacks("observer")
        return Observer(self.model.for_control, self.observer_law, self.limits)

    def around_baseline(self) -> LoneObserver:
        """A new observer with the change of input, as the stage dob runs it."""
        model = self.model.for_control
        change = InputChange(model, self.curves, self.mechanics or self.schedule, self.limits)
        return LoneObserver(model, self.observer().law, change)

    def pilot(self) -> Pilot:
        """A new planner, controller and observer within the limits, as the nodes run them."""
        if self.control_law is None:
            raise self._lacks("controller")
        return Pilot(
            self.model.for_control,
            self.mechanics,
            self.control_law,
            self.observer_law,
            self.planner,
            self.limits,
            self.curves,
            self.schedule,
            self.tracked,
            is_paced=self.is_paced,
            region=self.region,
        )

    def misfit(self, inputs: int, outputs: int, dt: float) -> str:
        """Why the design cannot run on these many channels at this sample time, or nothing."""
        if (inputs, outputs) != (len(self.inputs), len(self.outputs)):
            return (
                f"The design has {len(self.inputs)} input(s) and {len(self.outputs)} output(s), "
                f"not {inputs} and {outputs}. Use its channels, or design again."
            )
        if abs(dt / self.dt - 1) > _RATE_TOLERANCE:
            return (
                f"The design's sample time is {self.dt:g} s, and the measurements' {dt:.4g} s. "
                "Sample at the design's rate, or design again."
            )
        return ""

    def __repr__(self) -> str:
        verdict = "accepted" if self.accepted else f"rejected for {len(self.reasons)} reason(s)"
        parts = [verdict, f"inputs={len(self.inputs)}", f"outputs={len(self.outputs)}"]
        parts.append(f"dt={self.dt:g}")
        if self.representation and self.fit:
            parts += [f"lags={self.model.lags}", f"least fit={min(self.fit):.1f}%"]
        return f"Design({', '.join(parts)})"

    def _lacks(self, part: str) -> DdrepError:
        return DdrepError(" ".join([f"This design has no {part}.", *(self.reasons or self.notes)]))
