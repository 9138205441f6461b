"""The *sketch* of a large dense problem: the same problem with only each item's strongest flows.

The sparse search solves the sketch from coarse to fine, and so finds an overall shape that single swaps miss. A
flow *pulls* if it favours a short distance: it is positive, or negative in a problem that is maximised.

A sketch helps only if there is such a shape: groups of items that belong in groups of near places. The items of a
group have similar rows of flows, and near places have similar rows of distances. So the rows of both matrices
must correlate more than random rows do. Otherwise the strongest flows say little about the rest.
"""

import math

import numpy as np

from manychain.chains.draws import host_words
from manychain.problems.graphs.graph import Graph
from manychain.problems.qap import QAP
from manychain.strategies.dense.integers.form import LARGE
from manychain.strategies.sparse.form.sides import SPARSE, sides

KEPT = 160  # the most flows kept for an item; more slow the sweeps by more than they improve the shape
JITTER = 0.25  # the largest relative noise on a flow, so that a random sample of equal flows is kept
SAMPLED_ROWS = 64  # the most rows from which a matrix is judged
LEVELS = 1000  # the largest integer to which the entries of those rows are scaled
LEAST_LIKENESS = 2  # the least `_likeness` of both matrices for a sketch; independent entries give 1


def sketch_of(problem: QAP) -> QAP | None:
    """Return the problem with only the flows that pull each item most. A sparse problem is its own sketch.

    Return None if the problem is not large, or if its items do not form groups that belong in groups of places.
    """
    if problem.size <= LARGE:
        return None
    # `sides` gives the flows as a Graph if they are sparse, which means that at most one entry in SPARSE is
    # not 0. `has_shape` is true if the distances are lengths: not negative, and not a graph of mostly zeros.
    # `has_levels` also needs enough of the flows to pull, so that merging items into groups makes sense.
    given = sides(problem)
    if isinstance(given.flow, Graph) and len(given.flow.weights) * SPARSE <= problem.size**2:
        return problem if given.has_levels(problem.maximize) else None
    # Arrays of objects hold integers beyond 64 bits.
    if not given.has_shape or problem.flow.dtype == object or problem.distance.dtype == object:
        return None
    if min(_likeness(problem.flow), _likeness(problem.distance)) < LEAST_LIKENESS:
        return None
    strongest = _strongest(problem.flow, -1 if problem.maximize else 1)
    return problem.with_flow(strongest) if len(strongest.weights) >= problem.n_items else None


def _likeness(matrix: np.ndarray) -> float:
    """Return how much the rows resemble each other: n times the mean squared correlation of two sampled rows.

    Independent rows of n entries have a mean squared correlation of 1/n, and so a likeness of 1.
    The columns' means are taken out first. The products are summed in integers, so that all machines agree.
    """
    rows = matrix[:: 1 + len(matrix) // SAMPLED_ROWS].astype(float)
    rows = np.rint((rows - rows.min()) * (LEVELS / (np.ptp(rows) or 1))).astype(np.int64)
    rows -= rows.sum(axis=0) // len(rows)
    rows -= rows.sum(axis=1, keepdims=True) // len(matrix)
    products = rows @ rows.T
    squares = np.maximum(1, products.diagonal()).astype(float)
    # Taking out the columns' means has left each two rows with a correlation of −1 / (rows − 1).
    correlations = products / np.sqrt(np.outer(squares, squares)) + 1 / max(1, len(rows) - 1)
    apart = correlations[np.triu_indices(len(rows), 1)]
    return len(matrix) * math.fsum((apart * apart).tolist()) / max(1, len(apart))


def _strongest(flow: np.ndarray, sign: int) -> Graph:
    """Return the graph of the flows that pull each item most. `sign` is −1 for a problem that is maximised.

    The kept flows are scaled up to the total of all that pull, so that they keep their weight beside other costs.
    """
    # Each item keeps about one flow in SPARSE at most, so that the sketch is sparse.
    size, kept = len(flow), min(KEPT, len(flow) // SPARSE + 1)
    # `host_words(seed, topic, count)` gives random 32-bit integers, so the noise lies in [0, 1). The seed is
    # fixed. Each row takes its noise from one array, at a random offset of its own.
    noise, targets = host_words(0, 0, 2 * size) / 2**32, []
    offsets = host_words(0, 1, size) % size
    for item, row in enumerate(flow):
        pulls = sign * row.astype(float)
        pulls[item] = 0
        pulls *= 1 + JITTER * noise[offsets[item] : offsets[item] + size]
        least = np.partition(pulls, size - kept)[size - kept]
        targets.append(np.flatnonzero((pulls >= least) & (pulls > 0)))
    sources, ends = np.arange(size).repeat(list(map(len, targets))), np.concatenate(targets)
    weights = flow[sources, ends].astype(float)
    # The two totals are estimated from a sample of the rows.
    stride = 1 + size // SAMPLED_ROWS
    all_pulls = math.fsum(np.maximum(0, sign * flow[::stride].astype(float)).ravel().tolist())
    kept_pulls = math.fsum(abs(weights[sources % stride == 0]).tolist())
    return Graph(size, sources, ends, weights * (all_pulls / kept_pulls if kept_pulls else 1))
