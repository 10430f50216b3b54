"""What goes into a synthesis, and all that comes out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...model.nonlinear import efforts
from ...model.nonlinear.body import Body, Urdf
from ...model.nonlinear.efforts import Efforts
from ...model.validation import HeldOut, predicted_by
from ...motion.limits import Limits
from ...runs import Trajectory, follows
from ..checks.closed_loop import Loop, Margins
from ..checks.evidence import Evidence
from ..design import Design
from ..replay import linear_run


@dataclass(frozen=True, eq=False)
class Options:
    """What the user may choose. None means "from the data"; see `fit`, `lqr` and `dob`."""

    lags: int | None = None
    method: str = "auto"
    direct: bool = False
    Q: ArrayLike | None = None
    R: ArrayLike | None = None
    integral: ArrayLike = 0.0
    controller: bool = True
    observer: bool = True
    delay: int | None = None
    bandwidth: float | None = None
    limits: Limits = field(default_factory=Limits)
    stiffness: float = 1.0
    tracked: Sequence[int] | None = None
    urdf: Urdf | None = None
    joints: Sequence[str] | None = None

    @property
    def is_untuned(self) -> bool:
        """Whether the weights are left to be chosen from the data."""
        return self.Q is None and self.R is None and self.method == "auto"


@dataclass(eq=False)
class Study:
    """A design, with the evidence that the report shows."""

    design: Design
    runs: list[Trajectory]
    evidence: Evidence | None = None
    held_out: HeldOut | None = None
    margins: Margins | None = None
    margins_with_observer: Margins | None = None
    least_margin: float | None = None  # of the whole loop, over every variant of the model
    body: Body | None = None  # the URDF's, if the data bear it out
    has_urdf: bool = False
    validation: list[Trajectory] = field(default_factory=list)  # other runs of the same robot

    @property
    def whole_margins(self) -> Margins | None:
        """Of the loop as it runs."""
        return self.margins_with_observer or self.margins

    @property
    def linear_runs(self) -> list[Trajectory]:
        """With the model's own input."""
        return self.evidence.runs if self.evidence else self.runs

    @cached_property
    def efforts(self) -> Efforts | None:
        """For an arm: on the `validation`, or else on the last 30% of the runs."""
        is_arm = (self.design.mechanics or self.has_urdf) and not follows(self.runs)
        return efforts.held_out(self.runs, self.body, self.validation) if is_arm else None

    @cached_property
    def validated(self) -> HeldOut | None:
        """What the model makes of the `validation`, predicted as the held-out data were."""
        if not (self.validation and self.held_out):
            return None
        runs = [linear_run(self.design, run) for run in self.validation if len(run) > 2]
        return predicted_by(self.design.model, runs, self.held_out.horizon)

    @cached_property
    def h2_norm(self) -> float | None:
        """Of the loop on the data's best model: from white loads on the inputs to the outputs.

        Both count in their spreads in the experiment, so it compares between designs.
        """
        if not (self.evidence and self.margins):
            return None
        model = self.evidence.model.for_control
        outputs = Loop(model.equation, *self.design.whole_law()).load_noise(model.u_scale)
        return float(np.linalg.norm(outputs / model.y_scale))
