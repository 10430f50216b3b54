"""The data-driven representation of a plant, in the user's units."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import Array
from ..errors import DdrepError
from ..paper import poles_and_zeros
from ..paper.arx import Arx
from ..runs import TURN, Trajectory

if TYPE_CHECKING:
    import control

SETTLED = 10  # time constants, after which a transient is over


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A(q) (y - y0) = B(q) (u - u0) + e, where `(u0, y0)` is the operating point.

    `noise` is the covariance of e. `u_scale` and `y_scale` are the standard deviations seen in
    the experiment, and `dead_time` is the seconds beyond one sample before an input shows.
    """

    equation: Arx
    dt: float
    u0: Array
    y0: Array
    u_scale: Array
    y_scale: Array
    noise: Array
    method: str = "auto"
    angles: tuple[int, ...] = ()
    ridge: float = 0.0
    dead_time: float = 0.0
    lag_errors: dict[int, float] = field(default_factory=dict)  # held out, for each N tried
    twin: Model | None = None  # see `for_control`
    spurns_direct: bool = field(default=False, metadata={"is_stored": False})  # see `Selection`

    @property
    def lags(self) -> int:
        """The paper's N."""
        return self.equation.lags

    @property
    def for_control(self) -> Model:
        """The strictly causal model that controllers are designed on. Usually it is this one."""
        return self.twin or self

    @property
    def standardised(self) -> Arx:
        """The equation for signals in units of their standard deviations."""
        return self.equation.scaled(1 / self.y_scale, 1 / self.u_scale)

    def poles(self) -> Array:
        """The plant's poles and the latent ones, in z: N for each output."""
        return self.standardised.poles()

    def settles(self, samples: int) -> bool:
        """Whether even its slowest mode dies out within this many samples."""
        return bool(np.log(np.abs(self.poles()).max() + 1e-12) < -SETTLED / samples)

    def zeros(self) -> Array:
        """The points in z where B loses rank, those that cancel latent poles included."""
        return poles_and_zeros.zeros(self.standardised)

    def latent_poles(self) -> Array:
        """The poles that zeros cancel, to rounding or to the level of the noise."""
        noise = self.noise / np.outer(self.y_scale, self.y_scale)
        return poles_and_zeros.latent_poles(self.standardised, noise)

    def simulate(self, u: ArrayLike, past: Trajectory | None = None) -> Array:
        """The outputs for the inputs `u`, by recursive prediction.

        `past` is the run just before `u`. Without it, the plant rests at the operating point.
        """
        inputs = arguments.signal(u, "u")
        if inputs.shape[1] != len(self.u0):
            raise DdrepError(
                f"u has {inputs.shape[1]} channels, and the model has {len(self.u0)} inputs. "
                "Pass a (samples, inputs) array."
            )
        if past is None:
            return np.asarray(self.y0 + self.equation.simulate(inputs - self.u0))
        self.check_past(past, self.lags)
        recent = past[-self.lags :]
        centre = self.centre(recent)
        forcing = self.equation.forced(np.vstack([recent.u, inputs]) - self.u0)
        return np.asarray(centre + self.equation.recurse(forcing, recent.y - centre))

    def residuals(self, run: Trajectory) -> Array:
        """The one-step prediction errors e, from sample N on."""
        return self.equation.residual(run.u - self.u0, run.y - self.centre(run))

    def centre(self, run: Trajectory) -> Array:
        """`y0`, with each angle moved to the turn on which `run` starts."""
        centre, angles = self.y0.copy(), list(self.angles)
        centre[angles] += TURN * np.round((run.y[0, angles] - centre[angles]) / TURN)
        return centre

    def check_past(self, past: Trajectory, samples: int) -> None:
        """Refuse a past that is too short, or of another robot."""
        shape = (len(self.u0), len(self.y0))
        if not isinstance(past, Trajectory) or (past.u.shape[1], past.y.shape[1]) != shape:
            raise DdrepError(f"past must be a Trajectory of {shape[0]} inputs, {shape[1]} outputs.")
        if len(past) < samples:
            raise DdrepError(f"past has {len(past)} samples. Pass at least the last {samples}.")

    def to_control(self) -> control.StateSpace:
        """The model about its operating point, as a python-control system."""
        import control

        return control.ss(*self.equation.state_space(), self.dt)

    def __repr__(self) -> str:
        return (
            f"Model(inputs={len(self.u0)}, outputs={len(self.y0)}, lags={self.lags}, "
            f"dt={self.dt:g}, method={self.method!r})"
        )
