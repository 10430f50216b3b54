"""What the paper says. Each equation is one function: see docs/paper.md.

`arx` is the difference equation that everything is written in. Then, in the paper's order:
`matrices`, `pseudoinverse`, `poles_and_zeros`, `realization`, `lqr` on `riccati`, and `inversion`.
`plants` has its plants, and `examples` what it does with them.
"""

from .arx import Arx, StateSpace
from .examples import EXAMPLES, Example
from .inversion import delay_inverse, disturbance_observer, estimate_input
from .lqr import h2_norm, lqr_controller, lqr_gain
from .matrices import (
    data_matrices,
    hankel,
    is_persistently_exciting,
    mosaic_hankel,
    page,
    rank_condition,
    snr,
)
from .plants import SAMPLE_TIME, discretise, mass_spring_damper, pendulum, submarine
from .poles_and_zeros import latent_poles, zeros
from .pseudoinverse import (
    from_generalized_inverse,
    generalized_inverse,
    representation,
    truncated_inverse,
)
from .realization import is_detectable, is_stabilizable, realize

__all__ = [
    "EXAMPLES", "SAMPLE_TIME", "Arx", "Example", "StateSpace", "data_matrices", "delay_inverse",
    "discretise",
    "disturbance_observer", "estimate_input", "from_generalized_inverse", "generalized_inverse",
    "h2_norm", "hankel", "is_detectable", "is_persistently_exciting", "is_stabilizable",
    "latent_poles", "lqr_controller", "lqr_gain", "mass_spring_damper", "mosaic_hankel", "page",
    "pendulum", "rank_condition", "realize", "representation", "snr", "submarine",
    "truncated_inverse", "zeros",
]  # fmt: skip
