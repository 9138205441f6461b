"""The convex quadratic bound of Anstreicher and Brixius, which also suits problems too large for a better one.

In the eigenvectors of the two matrices, whose eigenvalues are a and b, a layout is an orthogonal matrix Z. It
costs Σ a[i]·b[j]·Z[i,j]² plus a linear part. Each row and column of Z has length 1, so terms s[i] + t[j] can be
taken out to leave a convex sum. Frank and Wolfe's method descends on that sum, and each of its tangents gives a
bound.

In full, let X be doubly stochastic. A *layer* is a flow matrix with its distance matrix. For each, let U and V be
their eigenvectors among the vectors that sum to 0, and Z = UᵀXV. The convex function is

    f(X) = constant + <linear, X> + Σ_layers Σ_ij curvature[i,j]·Z[i,j]²,

with curvature[i,j] = a[i]·b[j] − s[i] − t[j] ≥ 0. Where X is a permutation, f is its cost in *half units*,
which is twice the cost, since each pair of items is summed from both sides.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from manychain.proofs.assignment import least_assignment
from manychain.proofs.form import ProofForm
from manychain.strategies.dense.integers.form import count_paired

# Each bound is lowered by this fraction of the size of all terms. A sum of n² doubles with n ≤ 256 errs by under
# a hundredth of that.
MARGIN = 1e-9
MOST_STEPS = 1000
CLOSE_ENOUGH = 1e-4  # The descent ends when it can gain less than this fraction of the quadratic terms' size.


class _Layer(NamedTuple):
    """One layer's cost, split into a convex quadratic part, a linear part and a constant."""

    items: np.ndarray  # the eigenvectors of the flows
    places: np.ndarray  # the eigenvectors of the distances
    curvature: np.ndarray  # the coefficient of each Z[i,j]², which is never negative
    linear: np.ndarray
    constant: float


def applies(form: ProofForm) -> bool:
    """Return whether the form has this bound, which needs more than two items and symmetric layers."""
    return form.size > 2 and count_paired(form.flow, form.distance) == 0


def convex_bounds(form: ProofForm) -> Iterator[int]:
    """Yield a lower bound for each step of the descent, in half units of cost, until they can hardly rise."""
    n, pairs = form.size, list(zip(form.flow.astype(float), form.distance.astype(float), strict=True))
    layers = [_layer(*pair) for pair in pairs]
    linear = form.linear + sum(layer.linear for layer in layers)
    size = sum(np.linalg.norm(flow) * np.linalg.norm(distance) for flow, distance in pairs) + 1
    size_of_all = size + n * abs(linear).max()
    constant, unit = sum(layer.constant for layer in layers) - MARGIN * size_of_all, size_of_all / 2**40
    # `shares` is X, and `turned` holds each layer's Z.
    turned, shares = [np.zeros((n - 1, n - 1)) for _ in layers], np.full((n, n), 1 / n)
    for _ in range(MOST_STEPS):
        # `squares` is the quadratic part of f, and `slope` its whole gradient G. At a permutation P the
        # tangent is constant − squares + <G, P>. An assignment finds the least, with G rounded down to whole
        # `unit`s.
        weighted = [layer.curvature * z for layer, z in zip(layers, turned, strict=True)]
        squares = sum(np.vdot(each, z) for each, z in zip(weighted, turned, strict=True))
        slope = linear + sum(
            2 * a.items @ each @ a.places.T for a, each in zip(layers, weighted, strict=True)
        )
        least, item_at = least_assignment(np.floor(slope / unit).astype(np.int64))
        yield math.floor(constant - squares + least * unit)

        # Step towards that P, by the length from 0 to 1 that minimises
        # f(X + length·(P − X)) = f(X) − length·fall + length²·bend.
        fall = 2 * squares + np.vdot(linear, shares) - least * unit
        steps = [a.items[item_at].T @ a.places - z for a, z in zip(layers, turned, strict=True)]
        bend = sum(np.vdot(layer.curvature * step, step) for layer, step in zip(layers, steps, strict=True))
        if fall < CLOSE_ENOUGH * size + n * unit:
            return
        length = fall / max(2 * bend, fall)
        turned = [z + length * step for z, step in zip(turned, steps, strict=True)]
        shares *= 1 - length
        shares[item_at, np.arange(n)] += length


def level_basis(n: int) -> np.ndarray:
    """Return an orthonormal basis as columns. The first is constant, and so each of the others sums to 0."""
    return np.linalg.qr(np.column_stack([np.ones(n), np.eye(n)[:, 1:]]))[0]


def _layer(flow: np.ndarray, distance: np.ndarray) -> _Layer:
    n = len(flow)
    basis = level_basis(n)[:, 1:]
    a, items = np.linalg.eigh(basis.T @ flow @ basis)
    b, places = (each[..., ::-1] for each in np.linalg.eigh(basis.T @ distance @ basis))
    # s and t are duals of the assignment with costs a[i]·b[j]. As a rises and b falls, the diagonal solves it.
    # This t puts the minimum of each row of a[i]·b[j] − t[j] on the diagonal, and s is that minimum.
    t = np.concatenate([[0], np.cumsum((a[1:] + a[:-1]) / 2 * np.diff(b))])
    products = np.outer(a, b) - t
    s = products.min(axis=1)
    # X = 1/n + U·Z·Vᵀ. The terms with its constant part give the linear costs and the last term of `constant`.
    linear = 2 / n * np.outer(flow.sum(axis=1), distance.sum(axis=1))
    constant = s.sum() + t.sum() - flow.sum() * distance.sum() / n**2
    return _Layer(basis @ items, basis @ places, products - s[:, None], linear, constant)
