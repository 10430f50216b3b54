"""Learning the `Links` from efforts. Only the geometry is trusted: the file's masses are a prior.

Each joint's effort is its scale times the links' regressors X theta, plus terms of its own. Those
are projected out. theta is then a ridge regression over all joints, about the file's values.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...arguments import TINY, Array
from .body import Body
from .rigid import Links

_FOLDS, _ROUNDS = 5, 8
_RIDGES = 10.0 ** -np.arange(8)  # of the regressors' mean information
_TIE, _SCALED = 1.02, 0.9  # of the held-out error: for a firmer prior, and for scales of their own
_OVERALL = 10.0  # how much freer the whole arm's mass is than a part of one link


def link_columns(body: Body, dt: float, y: Array, v: Array, a: Array) -> Array:
    """`(rows, joints, columns)`, for motion per sample."""
    regressors = body.regressors(y, v / dt, a / dt**2)
    return np.concatenate([Y @ B for Y, B in zip(regressors, bases(body), strict=True)], axis=2)


def fit_links(body: Body, dt: float, problems: Iterable[tuple[Array, Array, Array]]) -> Links:
    """For each joint: its `link_columns`, its own terms and its effort, all filtered alike."""
    grams = []
    for columns, own, effort in problems:
        table, own = np.column_stack([columns, effort]), own / (np.abs(own).max(axis=0) + TINY)
        table -= own @ np.linalg.lstsq(own, table, rcond=1e-7)[0]
        grams.append([fold.T @ fold for fold in np.array_split(table, _FOLDS)])
    folds, spans = np.array(grams).swapaxes(0, 1), bases(body)
    whole, prior = folds.sum(axis=0), np.zeros(folds.shape[-1] - 1)
    prior[[0, spans[0].shape[1]]] = 1 / _OVERALL

    def held_out(ridge: float, start: Array | None) -> float:
        left = sum(_squares(fold, *_solved(whole - fold, prior, ridge, start)) for fold in folds)
        return float(np.exp(np.log(left).mean() / 2)) / (1.0 if start is None else _SCALED)

    # Scales are first guessed from the file's masses, or from the joint that bears the most.
    loads = np.trace(whole[:, :-1, :-1], axis1=1, axis2=2)
    starts = None, np.zeros(len(loads)), np.eye(len(loads))[loads.argmax()]
    errors = np.array([[held_out(ridge, start) for ridge in _RIDGES] for start in starts])
    kind = int(np.nanargmin(errors.min(axis=1)))
    ridge = _RIDGES[np.argmax(errors[kind] <= _TIE * errors[kind].min())]
    theta, scale = _solved(whole, prior, ridge, starts[kind])
    parts = zip(spans, np.split(theta, [spans[0].shape[1]]), strict=True)
    moving, weight = ((basis @ part).reshape(-1, 10) for basis, part in parts)
    return Links(body, dt, moving, weight, scale)


def bases(body: Body) -> list[Array]:
    """From theta to the parameters of moving, and to those of weight.

    The first column is the file's arm. Each other changes one parameter by about its natural size.
    A link that turns needs no column for its mass, which acts as a part of the link before.
    """
    stated, model = body.stated, body.model()
    length = np.mean([np.linalg.norm(each.translation) for each in model.jointPlacements]) or 0.1
    masses = np.maximum(stated[:, :1], 0.1 * stated[:, 0].mean() or 1.0)
    sizes = masses * length ** np.repeat([0, 1, 2], [1, 3, 6])
    sizes[:, 0] *= [
        "Prismatic" in j.shortname() or "ModelP" in j.shortname() for j in model.joints
    ][1:]
    changes = np.diag(sizes.ravel())
    chosen = sizes.ravel() > 0, (sizes * (np.arange(10) < 4)).ravel() > 0
    return [np.column_stack([_OVERALL * stated.ravel(), changes[:, each]]) for each in chosen]


def _solved(grams: Array, prior: Array, ridge: float, start: Array | None) -> tuple[Array, Array]:
    """theta and the scales, in turn. Each joint is weighted by what is left of its effort.

    The first theta is for the scales in `start`. Without any, all scales stay 1.
    """
    G, cross, left = grams[:, :-1, :-1], grams[:, :-1, -1], grams[:, -1, -1] + TINY
    scale = np.ones(len(G))

    def given(scale: Array) -> Array:
        matrix = np.tensordot(scale**2 / left, G, 1)
        sizes = np.diag(matrix)
        firmness = ridge * np.median(sizes[sizes >= 1e-9 * sizes.max()]) + TINY
        target = scale / left @ cross + firmness * prior
        return np.asarray(np.linalg.solve(matrix + firmness * np.eye(len(prior)), target))

    if start is not None:
        theta = given(start) if start.any() else prior
        borne = theta @ G @ theta + 1e-4 * (theta @ theta) * np.trace(G, axis1=1, axis2=2)
        scale = np.copysign(np.sqrt(left / (borne + 1e-100)), cross @ theta)
    for _ in range(_ROUNDS):
        theta = given(scale)
        if start is not None:  # a joint that the links hardly load keeps the scale that it had
            inert = 1e-2 * left / scale**2
            scale = (cross @ theta + inert * scale) / (theta @ G @ theta + inert)
        left = _squares(grams, theta, scale)
    return theta, scale


def _squares(grams: Array, theta: Array, scale: Array) -> Array:
    weights = np.column_stack([np.outer(scale, theta), -np.ones(len(scale))])
    return np.asarray(np.abs(np.einsum("ji,jik,jk->j", weights, grams, weights)) + TINY)
