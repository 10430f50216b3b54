"""How well an arm's efforts are predicted, and so which mechanics it gets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arguments import TINY, Array
from ...runs import Runs, windows_between
from .body import Body
from .mechanics_fit import WIDTHS, Learned, fit_mechanics, usable
from .rigid_fit import fit_rigid

Fit = Callable[[Runs, int], Learned | None]

_FITTED = 0.7
_SHARE_OF_POLYNOMIALS, _GOOD = (
    0.8,
    15.0,
)  # of the polynomials' error, and in percent: either raises no doubt
_NO_WORSE = 1.1  # of the polynomials' error. A tie goes to the body, which also holds elsewhere


@dataclass(frozen=True, eq=False)
class Efforts:
    """On data that were not fitted, and smoothed alike. `dt` is the time between their rows."""

    measured: Array
    predicted: Array
    dt: float
    learned: Learned

    @property
    def error(self) -> Array:
        """For each joint: the RMS error, in percent of that effort's spread."""
        error = np.sqrt(np.mean((self.measured - self.predicted) ** 2, axis=0))
        return np.asarray(np.minimum(100 * error / (self.measured.std(axis=0) + TINY), 999.0))


def fit_for(body: Body | None) -> Fit:
    return partial(fit_rigid, body=body) if body else fit_mechanics


def held_out(runs: Runs, body: Body | None, others: Runs | None = None) -> Efforts | None:
    """On the `others`, or else on the last 30% of the runs."""
    width = WIDTHS[0]
    if not others:
        runs, others = windows_between(runs, 0, 0, _FITTED), windows_between(runs, 0, _FITTED, 1)
    learned, others = fit_for(body)(runs, width), usable(others, width)
    if not learned or not others:
        return None
    return Efforts(
        learned.measured(others), learned.predicted(others), width // 4 * runs[0].dt, learned
    )


def judged(body: Body, runs: Runs) -> tuple[bool, str]:
    """Whether to use the body, and what speaks against it."""
    rigid, plain = held_out(runs, body), held_out(runs, None)
    if not rigid:
        return False, "The URDF is not used. It takes one effort for each joint, and that all move."
    ours, theirs = rigid.error.mean(), plain.error.mean() if plain else 100.0
    is_used = bool(ours <= _NO_WORSE * theirs)
    if is_used and ours < max(_SHARE_OF_POLYNOMIALS * theirs, _GOOD):
        return True, ""
    return is_used, (
        f"The URDF {'helps little' if is_used else 'is not used'}: with it the efforts err by "
        f"{ours:.0f}%, and without by {theirs:.0f}%. Check its geometry, the joints' order and "
        "signs, and that the inputs are efforts."
    )
