"""Data matrices, and what their ranks say about an experiment (paper, Section II)."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arguments import Array
from ..errors import DdrepError
from ..runs import Trajectory


def hankel(signal: Array, depth: int) -> Array:
    """H_L(w): each column is a window of `depth` samples, one step after the column before."""
    signal = signal.reshape(len(signal), -1)
    if not 1 <= depth <= len(signal):
        raise DdrepError(
            f"A window of {depth} samples does not fit in {len(signal)}. "
            "Record for longer, or use fewer lags."
        )
    windows = sliding_window_view(signal, depth, axis=0)
    return windows.transpose(2, 1, 0).reshape(depth * signal.shape[1], -1)


def page(signal: Array, depth: int) -> Array:
    """The Page matrix: windows that do not overlap."""
    return hankel(signal, depth)[:, ::depth]


def mosaic_hankel(signals: Iterable[Array], depth: int) -> Array:
    """The Hankel matrices of several runs, side by side."""
    return np.hstack([hankel(signal, depth) for signal in signals])


def is_persistently_exciting(inputs: Iterable[Array], order: int) -> bool:
    """Whether the runs' inputs, taken together, have a full-rank Hankel matrix (Remark 1)."""
    long_enough = [u for u in inputs if len(u) >= order]
    if not long_enough:
        return False
    matrix = mosaic_hankel(long_enough, order)
    return bool(np.linalg.matrix_rank(matrix) == len(matrix))


class DataMatrices(NamedTuple):
    """The paper's H = [U_p; U_f; Y_p] and Y_f, for one step ahead. Rows run oldest first."""

    h: Array
    y_future: Array


def data_matrices(
    u: Array, y: Array, lags: int, structure: Callable[[Array, int], Array] = hankel
) -> DataMatrices:
    """Arrange one run as Hankel or Page matrices."""
    inputs, outputs = structure(u, lags + 1), structure(y, lags + 1)
    p = len(outputs) // (lags + 1)
    return DataMatrices(np.vstack([inputs, outputs[:-p]]), outputs[-p:])


def rank_condition(run: Trajectory, lags: int, order: int) -> bool:
    """Whether rank H = m (N + 1) + n, for a plant of minimal order n."""
    rank = np.linalg.matrix_rank(data_matrices(run.u, run.y, lags).h)
    return bool(rank == run.u.shape[1] * (lags + 1) + order)


def snr(clean: Trajectory, noise: Array, lags: int) -> float:
    """The paper's SNR in dB: the data's least nonzero singular value over the noise's largest."""
    data = np.vstack(data_matrices(clean.u, clean.y, lags))
    weakest = np.linalg.svd(data, compute_uv=False)[np.linalg.matrix_rank(data) - 1]
    return float(10 * np.log10(weakest / np.linalg.norm(hankel(noise, lags + 1), 2)))
