"""The doubly non-negative bound, by Peaceman and Rachford's splitting. It is the strongest, at O(n⁶) a step.

A layout is a vector x of n² entries, with a 1 for each item at its place. It costs <C, xxᵀ>, where C is the sum
of the products kron(flow, distance), with the linear costs on its diagonal. For any matrix M,

    <C, xxᵀ> = <M, xxᵀ> − <M − C, xxᵀ>.

The first part is bounded in integers, by assignments within an assignment. The second is at most n times the
largest eigenvalue of M − C on the *face*, the subspace in which all layouts lie. The splitting only looks for a
good M, so its rounding cannot make the bound invalid. Costs are in half units, since C counts each pair of
items from both sides (manychain/proofs/form.py).
"""

import math

import numpy as np

from manychain.proofs.assignment import least_assignment
from manychain.proofs.convex import level_basis
from manychain.proofs.form import ProofForm

# This fraction of the matrices' norms is added to the eigenvalue, which in doubles errs by under 1% of that.
MARGIN = 1e-9
STEP = 0.95  # the step length of the multipliers, in each half of a step
# The costs on the face are scaled to the norm n·weight. A light weight converges faster at first and a heavy one
# at the end, so each step multiplies it by GROWTH.
FIRST_WEIGHT, GROWTH, LAST_WEIGHT = 0.25, 1.012, 3.0


class Splitting:
    """The iteration for one problem. `step` improves M, and `bound` is valid after any number of steps."""

    def __init__(self, form: ProofForm) -> None:
        n = self._n = form.size
        self._basis, apart = level_basis(n), 1 - np.eye(n, dtype=np.float32)
        # The basis is orthonormal. Its first vector is constant, or level, and each of the others sums to 0.
        # The face is spanned by the products of two basis vectors that are both constant, or both sum to 0.
        is_level = np.arange(n) == 0
        self._face = np.flatnonzero(np.equal.outer(is_level, is_level))
        # This is 0 where xxᵀ always is: for one item at two places, or two items at one place.
        self._is_possible = np.kron(apart, apart) + np.eye(n * n, dtype=np.float32)

        costs = np.zeros((n * n, n * n))
        for flow, distance in zip(form.flow, form.distance, strict=True):
            costs += np.kron(_filled(flow), _filled(distance))
        np.fill_diagonal(costs, form.linear.ravel())
        self._mean = round(costs.mean())  # Each layout sums n² entries, so `bound` can add the mean back.
        self._costs = (costs + costs.T) / 2 - self._mean
        on_face = self._up(self._up(self._down(self._costs)).T)
        self._unit = max(1e-6, float(np.linalg.norm(on_face))) / n / FIRST_WEIGHT
        self._weight = FIRST_WEIGHT
        self._pull = (on_face / self._unit).astype(np.float32)
        # The search begins at the mean of xxᵀ over all layouts.
        self._pairs = np.kron(apart, apart) / (n * (n - 1)) + np.eye(n * n, dtype=np.float32) / n
        self._multipliers = np.zeros_like(self._pairs)

    def step(self) -> None:
        """Make one iteration: project onto the semidefinite matrices, and then onto the non-negative ones.

        Y (`_pairs`) and R (`definite`) both stand for xxᵀ, and the multipliers Λ draw them together. With the
        scaled costs P (`_pull`):

            R = the semidefinite matrix on the face, of trace n, that is nearest to Y + Λ;   Λ += STEP·(Y − R)
            Y = max(R − P − Λ, 0), with 0 at the impossible entries;                         Λ += STEP·(Y − R)
        """
        values, vectors = _eigh_in_single_precision(self._down(self._pairs + self._multipliers))
        # The nearest semidefinite matrix of trace n has the eigenvalues max(values − level, 0), which sum to n.
        level = ((np.cumsum(values[::-1], dtype=float) - self._n) / np.arange(1, len(values) + 1)).max()
        is_kept = values > level
        root = self._up(vectors[:, is_kept] * np.sqrt(values[is_kept] - level).astype(np.float32))
        definite = root @ root.T
        self._multipliers += STEP * (self._pairs - definite)
        self._pairs = np.maximum(definite - self._pull - self._multipliers, 0) * self._is_possible
        self._multipliers += STEP * (self._pairs - definite)
        if self._weight < LAST_WEIGHT:
            self._weight, self._unit = self._weight * GROWTH, self._unit / GROWTH
            self._pull *= GROWTH
            self._multipliers *= GROWTH

    def bound(self) -> int:
        """Return the lower bound, in half units of cost. This takes about as long as three steps."""
        # M is P + Λ in units of cost. It is made symmetric, and rounded to 40 bits as `integers` / `fine`.
        n, proposed = self._n, (self._pull + self._multipliers).astype(float) * self._unit
        fine = 2.0 ** (40 - math.frexp(abs(proposed).max())[1])
        integers = np.rint((proposed + proposed.T) * (fine / 2)).astype(np.int64)
        difference = integers / fine - self._costs
        largest = np.linalg.eigvalsh(self._down(difference))[-1]
        largest += MARGIN * (np.linalg.norm(difference) + np.linalg.norm(self._costs))

        # Bound <M, xxᵀ>: find the least that each item at each place could cost with all others, and assign
        # by that.
        blocks, of_choices = integers.reshape(n, n, n, n), np.zeros((n, n), np.int64)
        for item, place in np.ndindex(n, n):
            with_others = np.delete(np.delete(blocks[item, place], item, 0), place, 1)
            of_choices[item, place] = blocks[item, place, item, place] + least_assignment(with_others)[0]
        return n * n * self._mean + math.floor(least_assignment(of_choices)[0] / fine - n * largest)

    def _down(self, matrix: np.ndarray) -> np.ndarray:
        """Return a symmetric n² × n² matrix restricted to the face, in an orthonormal basis of the face."""
        basis = self._basis.T.astype(matrix.dtype)
        return _both_ways(basis, _both_ways(basis, matrix)[self._face].T)[self._face]

    def _up(self, columns: np.ndarray) -> np.ndarray:
        """Convert columns from the face's basis back into vectors with n² entries."""
        padded = np.zeros((self._n**2, columns.shape[1]), columns.dtype)
        padded[self._face] = columns
        return _both_ways(self._basis.astype(columns.dtype), padded)


def _eigh_in_single_precision(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues and eigenvectors of a symmetric matrix, computed in single precision if possible.

    np.linalg.eigh always works in doubles, at half the speed, so NumPy's private routine behind it is tried
    first.
    """
    inner = getattr(getattr(np.linalg, "_umath_linalg", None), "eigh_lo", None)
    if inner is not None:
        with np.errstate(all="ignore"):
            values, vectors = inner(matrix, signature="f->ff")
        if np.isfinite(values).all():
            return values, vectors
    return np.linalg.eigh(matrix)


def _both_ways(basis: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return kron(basis, basis) @ columns, without forming the Kronecker product."""
    n = len(basis)
    return (basis @ (basis @ columns.reshape(n, -1)).reshape(n, n, -1)).reshape(n * n, -1)


def _filled(matrix: np.ndarray) -> np.ndarray:
    """Return the matrix with its zero diagonal replaced by values like the other entries of each row and column.

    No layout's cost uses the diagonal, and these values make the costs smaller on the face.
    """
    n = len(matrix)
    means = (matrix.sum(axis=0) + matrix.sum(axis=1) - matrix.sum() / (n - 1)) / (n - 2)
    return matrix + np.diag(np.rint(means))
