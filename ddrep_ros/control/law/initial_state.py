"""Infer a plant's past from a few samples, so that a long window need not fill first."""

from __future__ import annotations

import numpy as np

from ...arguments import Array
from ...model.model import Model
from ...model.operating_point import equilibria
from ...paper.arx import Arx
from ...specifications import NEGLIGIBLE

_LARGE = 10  # times the spread in the experiment


def initial_state(model: Model, seen: int) -> Array:
    """The matrix from `seen` samples of (y, u) to the likeliest N - `seen` samples before them.

    It is the conditional mean, for a plant driven by large random inputs from any equilibrium.
    """
    p, m, lags = len(model.y0), len(model.u0), model.lags
    spread = np.linalg.cholesky(model.noise + np.diag((NEGLIGIBLE * model.y_scale) ** 2))
    drive = np.diag(_LARGE * model.u_scale)
    b = np.concatenate([model.equation.b @ drive, np.zeros((lags + 1, p, p))], axis=2)
    b[0, :, m:] = spread
    response = np.zeros((lags, p + m, m + p))
    response[:, :p], response[0, p:, :m] = Arx(model.equation.a, b).impulse(lags), drive
    age = np.subtract.outer(np.arange(lags), np.arange(lags))
    blocks = response[age]
    blocks[age < 0] = 0.0
    signals = blocks.transpose(0, 2, 1, 3).reshape(lags * (p + m), -1)
    units = np.r_[model.y_scale, model.u_scale]
    rests = _LARGE * units[:, None] * equilibria(model.standardised)[1]
    signals = np.hstack([signals, np.tile(rests, (lags, 1))])
    earlier, recent = np.split(signals, [(lags - seen) * (p + m)])
    scale = np.tile(units, seen)
    return np.asarray(earlier @ np.linalg.pinv(recent / scale[:, None], 1e-13) / scale)
