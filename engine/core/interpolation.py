"""Lagrange interpolation on a rectangular grid (practice note Q7.22(a), step 5), and how far to trust it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Floats

MOST_IN_ONE_POLYNOMIAL = 5  # the note's fourth degree
LOCAL_POINTS = 4  # a cubic through the two points on either side


def lagrange_weights(nodes: Sequence[float], at: float, span: int) -> Floats:
    """Give the weight of each of the rising `nodes` in the polynomial through the `span` of them around `at`."""
    if not nodes[0] <= at <= nodes[-1]:
        raise ValueError(f"{at} lies outside {nodes[0]} to {nodes[-1]}")
    first = int(np.clip(np.searchsorted(nodes, at) - span // 2, 0, max(len(nodes) - span, 0)))
    used = range(first, min(first + span, len(nodes)))
    weights = np.zeros(len(nodes))
    for node in used:
        weights[node] = np.prod([(at - nodes[other]) / (nodes[node] - nodes[other]) for other in used if other != node])
    return weights


def _span(axes: Sequence[Sequence[float]]) -> int:
    varied = [len(nodes) for nodes in axes if len(nodes) > 1]
    return MOST_IN_ONE_POLYNOMIAL if varied == [MOST_IN_ONE_POLYNOMIAL] else LOCAL_POINTS


def interpolate(axes: Sequence[Sequence[float]], values: Floats, point: Sequence[float]) -> float:
    """`values` has a dimension for each axis. At a point of the grid the result is its value, to the bit."""
    for nodes, at in zip(axes, point, strict=True):
        values = _along(values, 0, lagrange_weights(nodes, at, _span(axes)))
    return float(values)


def _along(values: Floats, axis: int, weights: Floats) -> Floats:
    return np.asarray(sum(weights[node] * values.take(node, axis) for node in np.flatnonzero(weights)))


def leave_one_out(axes: Sequence[Sequence[float]], values: Floats, axis: int) -> Floats:
    """Give at each point what the other values of one axis predict, less what is there. The axis's ends have 0."""
    nodes = list(axes[axis])
    errors = np.zeros_like(values)
    for out in range(1, len(nodes) - 1):
        weights = np.insert(lagrange_weights(nodes[:out] + nodes[out + 1 :], nodes[out], _span(axes)), out, 0.0)
        np.moveaxis(errors, axis, 0)[out] = _along(values, axis, weights) - values.take(out, axis)
    return errors


@dataclass(frozen=True)
class Accuracy:
    """How well one axis is interpolated. Two points cannot test each other, so their error is None."""

    axis: str
    error: float | None
    share: float | None
    """These are the largest leave-one-out error in dollars, and as a share of the scale."""
    next_point: float
    """This is the middle of the wider gap beside the point with that share."""


def accuracy(name: str, nodes: Sequence[float], errors: Floats, scale: Floats, axis: int) -> Accuracy:
    """Sum up the errors along an axis of two or more `nodes`."""
    if len(nodes) == 2:
        return Accuracy(name, None, None, _middle(*nodes))
    shares = np.moveaxis(np.abs(errors / scale), axis, 0).reshape(len(nodes), -1)
    worst = 1 + int(shares[1:-1].max(axis=1).argmax())
    before, node, after = nodes[worst - 1 : worst + 2]
    wider = before if node - before >= (after - node) * (1 - 1e-9) else after
    return Accuracy(name, float(np.abs(errors).max()), float(shares.max()), _middle(node, wider))


def _middle(one: float, other: float) -> float:
    return round((one + other) / 2, 10)
