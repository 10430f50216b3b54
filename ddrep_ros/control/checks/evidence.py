"""The best that the data know. Whatever N, method or weights made a design, this judges it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arguments import Array
from ...model.doubt import Doubt
from ...model.model import Model
from ...model.nonlinear.linearisation import Linearisation, local_gains
from ...model.validation import Causality, Uncertainty, longest_fit, resample
from ...motion.limits import Limits
from ...paper.arx import Arx
from ...runs import Runs, Trajectory
from ...specifications import CONVINCING_SHARE
from .uncertainty_set import UncertaintySet

_LONGEST_HOLD = 10  # samples. A command that lasts longer was meant to


@dataclass(frozen=True, eq=False)
class Evidence:
    """`model` is the best of the `runs`, and the rest is what it leaves in doubt."""

    runs: list[Trajectory]
    model: Model
    uncertainty: Uncertainty
    variants: UncertaintySet
    local_models: int
    free_shares: Array  # of each input: what was not feedback
    longer: Arx | None  # with far more lags, if an input was mostly feedback

    @classmethod
    def of(cls, linear: Linearisation, limits: Limits, recorded: Runs) -> Evidence:
        """`recorded` are the runs before any change of input."""
        runs, model = linear.runs, linear.model.for_control
        uncertainty = resample(runs, model)
        gains = local_gains(runs, model) + linear.doubt
        unexplained, hold = Doubt.of(runs, model), _hold(recorded)
        variants = UncertaintySet(
            model, gains, uncertainty.refits, unexplained, limits, hold, linear.curves
        )
        shares = Causality(recorded, model.lags).free_share()  # a change of input has y in it
        longer = longest_fit(runs, model) if shares.min() < CONVINCING_SHARE else None
        return cls(runs, linear.model, uncertainty, variants, len(gains), shares, longer)

    @property
    def refits(self) -> list[Arx]:
        return self.uncertainty.refits


def _hold(runs: Runs) -> int:
    """For how many samples the robot keeps a command: 1, unless measurements came in bursts."""
    changes = np.flatnonzero(np.diff(max(runs, key=len).u, axis=0).any(axis=1))
    usual = int(np.percentile(np.diff(changes), 25)) if len(changes) > 1 else 1
    return usual if usual <= _LONGEST_HOLD else 1
