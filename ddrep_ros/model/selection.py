"""Choose N, the ridge and the direct term on held-out data.

An output-feedback controller is as good as its one-step predictor, so the model for control is
the best strictly causal predictor. A second model is kept only where it simulates clearly better.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from ..arguments import Array
from ..errors import DdrepError
from ..runs import Runs, window_count
from .cross_validation import FOLDS, Folds
from .regression import Scaling, Structure

LADDER = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
RIDGES = (0.0, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)

_FIRST_SEARCH = 192  # regressors; more are tried only if the largest N wins
_FULL_SEARCH = 768
_TIE = 1.001  # errors this close count as equal, and the simpler candidate wins
_NEARLY = 1.01
_CLEAR_LEAD = 1.05
_USELESS = 0.7  # of the outputs' spread: the error of a simulation that explains less than half
_DIRECT, _LONGER = 1.07, 1.006  # what a direct term has to gain, and a doubling of N


@dataclass(frozen=True, eq=False)
class Selection:
    """The chosen structures, and the held-out one-step error for each N that was tried."""

    control: Structure
    simulation: Structure
    errors: dict[int, float] = field(default_factory=dict)
    gram: tuple[int, Array] | None = None  # the search's own, with its N, for the final fit
    spurns_direct: bool = False  # a direct term simulates clearly better, but may be feedback


def select(runs: Runs, lags: int | None, scaling: Scaling, direct: bool = False) -> Selection:
    """Search the ladder of N, or only the other choices if `lags` is given.

    With `direct`, the user vouches for a direct term.
    """
    channels = len(scaling.mean)
    if lags is not None and not _supported(runs, lags, channels, spare=1.5):
        return Selection(Structure(lags), Structure(lags, direct))  # nothing to hold out
    ladder = [lags] if lags else _ladder(runs, channels, _FIRST_SEARCH)
    folds = Folds(runs, ladder, scaling)
    control, errors = _best_predictor(folds, direct=False)
    if lags is None and control.lags == ladder[-1] and errors[-1] > folds.exact * _TIE:
        longer = _ladder(runs, channels, _FULL_SEARCH)
        if longer != ladder and errors[-4:].max() > errors.min() * _NEARLY:
            folds = Folds(runs, longer, scaling)
            control, errors = _best_predictor(folds, direct=False)
    simulation, spurns_direct = _best_simulator(folds, control, errors.min(), direct)
    table = dict(zip(folds.ladder, errors.tolist(), strict=True))
    return Selection(control, simulation, table, (folds.ladder[-1], folds.gram), spurns_direct)


def _supported(runs: Runs, lags: int, channels: int, spare: float) -> bool:
    return window_count(runs, lags) >= spare * (channels * (lags + 1) + FOLDS)


def _ladder(runs: Runs, channels: int, regressors: int) -> list[int]:
    """The N that the data can support. Gaps must not cost more than half of the windows."""
    half = window_count(runs, 1) / 2
    possible = [n for n in LADDER if window_count(runs, n) >= half]
    possible = [n for n in possible if n * channels <= max(regressors, 16 * min(channels, 48))]
    ladder = [n for n in possible if _supported(runs, n, channels, spare=4 if n > 8 else 1.5)]
    if not ladder:
        raise DdrepError(
            f"Too few samples: {window_count(runs, 0)} cannot support a model of {channels} "
            f"channels. Record at least {20 * channels} in one run; hundreds are better."
        )
    return ladder


def _best_predictor(
    folds: Folds, direct: bool, ridges: tuple[float, ...] = RIDGES
) -> tuple[Structure, Array]:
    """The structure with the least one-step error, and that error for each N."""
    table = [folds.one_step(direct, 0.0)]
    if table[0].min() <= folds.exact * _TIE:
        # Noise-free data cannot show that more lags filter noise better, so go past the least N.
        least = folds.ladder[int(np.argmax(table[0] <= folds.exact * _TIE))]
        return Structure(max(n for n in folds.ladder if n <= 2 * least), direct), table[0]
    for ridge in ridges[1:]:
        table.append(folds.one_step(direct, ridge))
        if table[-1].min() > _CLEAR_LEAD * np.min(table):
            break
    errors = np.min(table, axis=0)
    rung = int(np.argmax(errors <= errors.min() * _TIE))
    # Control gains more from a long memory than one-step errors show, and the final fit has more
    # data than a fold's. So go one rung further, where that costs next to nothing.
    if errors[rung : rung + 2].max() <= errors.min() * _NEARLY:
        rung = min(rung + 1, len(errors) - 1)
    ridge = RIDGES[int(np.argmax([row[rung] <= errors[rung] * _TIE**0.1 for row in table]))]
    return Structure(folds.ladder[rung], direct, ridge), errors


def _best_simulator(
    folds: Folds, control: Structure, causal_error: float, is_direct: bool
) -> tuple[Structure, bool]:
    """The direct term, the ridge and N with the least error in free simulation of held-out data.

    A plant that is unstable cannot be simulated freely, and keeps `control`. The second result
    says that a direct term would do clearly better, and is left out as feedback.
    """
    direct = replace(control, direct=True)
    plain = direct if is_direct else control
    if causal_error <= folds.exact * _TIE:
        return plain, False
    exact, errors = _best_predictor(folds, direct=True, ridges=(0.0,))
    if errors.min() <= folds.exact * _TIE:
        return exact, False
    if _is_unstable(folds, control) and _is_unstable(folds, direct):
        return plain, False

    @cache
    def error(s: Structure) -> float:
        """With a small price on each thing that is added, so that luck does not add it."""
        price = _LONGER ** np.log2(s.lags) * (_DIRECT if s.direct else 1.0)
        return float(price * folds.simulation(s.lags, s.direct, s.ridge))

    def best_of(*starts: Structure) -> Structure:
        best = starts[0]
        for start in starts:
            best = min(best, start, key=error)
            for ridge in RIDGES[RIDGES.index(start.ridge) + 1 :]:
                best = min(best, replace(start, ridge=ridge), key=error)
                if error(best) < 1 and error(replace(start, ridge=ridge)) > 1.2 * error(best):
                    break
        best = min([best, *(replace(best, lags=n) for n in folds.ladder[1::2])], key=error)
        return best if error(best) * _CLEAR_LEAD < error(plain) and error(best) < 1 else plain

    if is_direct:
        return best_of(direct), False
    is_needed = error(control) > _USELESS > 2 * error(direct)  # so it cannot mislead a simulation
    if is_needed or not _is_feedback(folds, direct):
        return best_of(control, direct), False
    best = best_of(control)
    return best, error(direct) * _CLEAR_LEAD < min(error(best), 1)


def _is_unstable(folds: Folds, structure: Structure) -> bool:
    """Whether a mode grows tenfold in 500 samples, whichever fold is held out."""
    for fold in range(FOLDS):
        arx, _ = folds.candidate(fold, structure.lags, structure.direct, structure.ridge)
        kick = np.zeros((1000, arx.outputs))
        kick[0] = np.sqrt(np.arange(1, arx.outputs + 1))
        response = np.abs(arx.recurse(kick, np.zeros((arx.lags, arx.outputs))))
        if response[500:].max() / 10 < response[:500].max():
            return False
    return True


def _is_feedback(folds: Folds, direct: Structure) -> bool:
    """Whether a direct term would be the controller's, and not the plant's.

    Under feedback the input carries the output's noise, so even held-out data would reward such a
    term. It shows in that past outputs help to predict the input (Granger's test), and in that the
    plant's next response does not carry the term on.
    """
    c, p, size = len(folds.scaling.mean), folds.scaling.outputs, len(folds.gram)
    past, inputs = np.arange(1, size - c), np.arange(size - c, size - p)
    matrix = folds.gram + 1e-11 * folds.windows * np.eye(size)

    def unexplained(regressors: Array) -> float:
        """The log-determinant of the covariance that the regressors leave in the inputs."""
        columns = np.r_[0, regressors, inputs]
        left = np.diag(np.linalg.cholesky(matrix[np.ix_(columns, columns)]))[-len(inputs) :]
        return float(np.log(left**2 / (folds.windows - len(regressors))).sum())

    helps = unexplained(past[(past - 1) % c >= p]) - unexplained(past)
    if helps < 4 * np.sqrt(2 * folds.ladder[-1] * p * (c - p)) / folds.windows:
        return False
    spread, follows = matrix[np.ix_(inputs, inputs)], []
    for fold in range(FOLDS):
        now, after = folds.candidate(fold, direct.lags, True, direct.ridge)[0].impulse(2)
        follows.append(np.vdot(now @ spread, after) / np.vdot(now @ spread, now))
    return bool(np.median(follows) < 0.1)
