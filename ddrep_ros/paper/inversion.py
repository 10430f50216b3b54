"""The paper's L-delay inverse, and unknown-input estimation (Section V)."""

from __future__ import annotations

import numpy as np

from .. import arguments
from ..arguments import Array
from ..errors import DdrepError
from ..runs import Runs, Trajectory, as_runs
from .arx import Arx
from .matrices import hankel
from .poles_and_zeros import pole_name
from .pseudoinverse import least_norm


def delay_inverse(runs: Trajectory | Runs, lags: int, delay: int) -> Arx:
    """The equation from y(t) to u(t - L): eta = U_f H_inv^+, averaged over the runs (Theorem 4)."""
    runs, delay = as_runs(runs), arguments.count(delay, "delay", 0, arguments.MAX_LAGS)
    if runs[0].u.shape[1] != 1 or runs[0].y.shape[1] != 1:
        raise DdrepError("The paper's inverse takes one input and one output. Use method='auto'.")
    eta = np.mean([_eta(run, lags, delay) for run in runs], axis=0)
    a = np.zeros(lags + delay)
    a[:lags] = eta[lags - 1 :: -1]
    return Arx(a.reshape(-1, 1, 1), eta[: lags - 1 : -1].reshape(-1, 1, 1))


def _eta(run: Trajectory, lags: int, delay: int) -> Array:
    if len(run) < (needed := 3 * lags + 2 * delay + 1):
        raise DdrepError(
            f"Too few samples: {len(run)}, where N = {lags} and L = {delay} need "
            f"{needed}. Record for longer, or lower them."
        )
    inputs = hankel(run.u[: len(run) - delay], lags + 1)
    return least_norm(inputs[-1], np.vstack([inputs[:-1], hankel(run.y, lags + delay + 1)]))


def disturbance_observer(inverse: Arx, delay: int) -> Arx:
    """d^(t) = u^(t - L) - u(t - L), as an equation from (y, u) to d^.

    The inverse's own past is written as d^ + u. So a start from zero guesses that there was no
    disturbance, and not that there was no input.
    """
    on_input = np.zeros_like(inverse.b)
    on_input[delay] = -1.0
    on_input[delay + 1 :] = inverse.a[: inverse.lags - delay]
    return Arx(inverse.a, np.concatenate([inverse.b, on_input], axis=2))


def check_minimum_phase(inverse: Arx) -> None:
    """The inverse's unstable poles are the plant's unstable zeros (Corollary 3)."""
    worst = max(inverse.poles(), key=abs)
    if abs(worst) >= 1:
        raise DdrepError(
            f"The plant is not minimum-phase: its zero at z = {pole_name(worst)} makes the exact "
            "inverse unstable. Use method='auto', which builds a stable approximate inverse."
        )


def estimate_input(inverse: Arx, y: Array, guess: Array | None = None) -> Array:
    """Estimates of u(t - L) for t from N + L on, after a `guess` of the first N inputs."""
    past = np.zeros((inverse.lags, 1))
    if guess is not None:
        past[-len(guess) :, 0] = np.ravel(guess)
    return inverse.recurse(inverse.forced(y.reshape(-1, 1)), past)
