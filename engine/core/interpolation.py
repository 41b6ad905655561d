"""Lagrange interpolation on a rectangular grid (practice note Q7.22(a), step 5), and how far to trust it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Floats

MOST_IN_ONE_POLYNOMIAL = 5  # the note's fourth degree
LOCAL_POINTS = 4  # a cubic through the two points on either side


def lagrange_weights(nodes: Sequence[float], at: float, span: int) -> Floats:
    """The weight of each of the rising `nodes` in the polynomial through the `span` of them around `at`."""
    if not nodes[0] <= at <= nodes[-1]:
        raise ValueError(f"{at} lies outside {nodes[0]} to {nodes[-1]}")
    first = int(np.clip(np.searchsorted(nodes, at) - span // 2, 0, max(len(nodes) - span, 0)))
    used = range(first, min(first + span, len(nodes)))
    weights = np.zeros(len(nodes))
    for own in used:
        weights[own] = np.prod([(at - nodes[other]) / (nodes[own] - nodes[other]) for other in used if other != own])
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
    """At each point, what the other values of one axis predict less what is there; 0 at its ends, which none can."""
    nodes, errors = list(axes[axis]), np.zeros_like(values)
    for out in range(1, len(nodes) - 1):
        weights = np.insert(lagrange_weights(nodes[:out] + nodes[out + 1 :], nodes[out], _span(axes)), out, 0.0)
        np.moveaxis(errors, axis, 0)[out] = _along(values, axis, weights) - values.take(out, axis)
    return errors


@dataclass(frozen=True)
class Accuracy:
    """Along one axis. Two points cannot test each other, so their error is None."""

    error: float | None
    share: float | None
    """The largest leave-one-out error, in dollars and as a share of the scale."""
    next_point: float
    """The middle of the wider gap beside the point with that share."""


def accuracy(nodes: Sequence[float], errors: Floats, scale: Floats, axis: int) -> Accuracy:
    """For an axis of two or more `nodes`."""
    if len(nodes) == 2:
        return Accuracy(None, None, _middle(*nodes))
    sizes, shares = (np.moveaxis(np.abs(each), axis, 0).reshape(len(nodes), -1) for each in (errors, errors / scale))
    worst = 1 + int(shares[1:-1].max(axis=1).argmax())
    before, own, after = nodes[worst - 1 : worst + 2]
    wider = before if own - before >= (after - own) * (1 - 1e-9) else after
    return Accuracy(float(sizes.max()), float(shares.max()), _middle(own, wider))


def _middle(one: float, other: float) -> float:
    return round((one + other) / 2, 10)
