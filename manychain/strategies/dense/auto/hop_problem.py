"""A dense form as lists of each item's flows, for the *hopper*, which moves small groups of items together.

The *form* is the QAP in integers. Its cost is a sum over *layers*, each a flow matrix with its distance matrix.
An *edge* is a flow that is not zero, in one layer. A *hop* leads from one local optimum to another. An item's
*partners* are the items that it is strongly tied to. The *pull* between two items is the most by which their cost
can change with their places. A move *stirs* the items that it pulls strongly: they are searched again for a
better swap. *Effort* is modelled time, in steps of a chain that accepts hardly any swap. hopping.py has the
kernel, and manychain/strategies/dense/integers/form.py defines the form.
"""

from typing import NamedTuple

import numpy as np

from manychain.chains import portable
from manychain.chains.acceptance import neg_log_table
from manychain.strategies.dense.integers.form import DenseForm, count_paired

MOST_EFFORT = 10**7  # the most effort for building the hopper's table; more would hold up a round
MOST_ENTRIES = 2**22  # the most entries of the distances, which are copied in 64 bits
MOST_PARTNERS = 27  # the most partners of a heavy item; with more, no group is small enough to hop
STRONGEST_PULL = 2**20  # the integer to which the largest pull is scaled
STIRRING = 3  # a move stirs a neighbour if their pull is at least 1 / STIRRING of the neighbour's strongest
# The hopper steers its temperature to accept these shares of uphill hops, from the start of a run to its end.
SHARES = portable.geometric(0.18, 0.004, np.arange(64) / 63)


class HopProblem(NamedTuple):
    """The data that hops read. Item i has the edges from starts[i] up to starts[i + 1]."""

    is_inverse: int  # 1 if its items are the form's places, since that side has the smaller groups
    starts: np.ndarray
    others: np.ndarray  # for each edge, the item at its other end
    layers: np.ndarray  # for each edge, the index of its layer
    flows: np.ndarray
    pulls: np.ndarray
    stirs: np.ndarray  # for each edge, whether a move of its item stirs the other
    paired: int  # the number of leading layers that come in pairs, each beside its transpose
    distance: np.ndarray
    linear: np.ndarray  # the linear costs, by item and then place
    move_effort: int  # the effort that each of an item's edges takes when the item moves
    shares: np.ndarray  # SHARES
    neg_log: np.ndarray  # −ln u for each 16-bit draw u, in fixed point


def survey(form: DenseForm) -> tuple[HopProblem, float] | None:
    """Return the form as a HopProblem, with the number of partners of a heavy item, or None if hops cannot pay.

    Flows and distances change roles if that gives fewer partners.
    """
    n = form.size
    if form.flow.size > MOST_ENTRIES:
        return None
    sides = [(form.flow, form.distance), (form.distance, form.flow)]
    pulls = [_pulls(*side) for side in sides]
    partners = [_partners(each) for each in pulls]
    is_inverse = partners[1] < partners[0]
    flow, distance = sides[is_inverse]
    if not 0 < partners[is_inverse] <= MOST_PARTNERS:
        return None
    if np.count_nonzero(flow) * _move_effort(n) > MOST_EFFORT:
        return None
    linear = form.linear if form.linear.size else np.zeros((n, n))
    hop_problem = new_hop_problem(flow, distance, linear.T if is_inverse else linear, pulls[is_inverse])
    return hop_problem._replace(is_inverse=int(is_inverse)), partners[is_inverse]


def new_hop_problem(
    flow: np.ndarray, distance: np.ndarray, linear: np.ndarray, pulls: np.ndarray
) -> HopProblem:
    items, others, layers = map(np.ascontiguousarray, np.nonzero(flow.transpose(1, 2, 0)))
    return HopProblem(
        is_inverse=0,
        starts=np.searchsorted(items, np.arange(len(linear) + 1)),
        others=others,
        layers=layers,
        flows=flow[layers, items, others].astype(np.int64),
        pulls=1 + pulls[items, others],
        stirs=STIRRING * pulls[items, others] >= pulls.max(axis=1)[others],
        paired=count_paired(flow, distance),
        distance=distance.astype(np.int64, order="C"),
        linear=linear.astype(np.int64, order="C"),
        move_effort=_move_effort(len(linear)),
        shares=SHARES,
        neg_log=neg_log_table(),
    )


def _move_effort(n: int) -> int:
    return n // 4 + 8


def _pulls(flow: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Return the pull of each pair of items, scaled to integers up to STRONGEST_PULL.

    Before scaling it is Σ_layers |flow[i,j]|·(the largest distance − the smallest).
    """
    pulls = np.zeros(flow.shape[1:])
    for flows, distances in zip(flow, distance, strict=True):
        pulls += abs(flows.astype(float)) * float(np.ptp(distances))
    return (pulls / max(1.0, pulls.max()) * STRONGEST_PULL).astype(np.int64)


def _partners(pulls: np.ndarray) -> float:
    """Return how many others a typical item is strongly tied to, in a mean in which heavy items count most.

    If all pulls were equal, and all items had the same number of them, it would be that number. The formula
    is Σ_i (Σ_j pulls[i,j])² / Σ_i Σ_j pulls[i,j]².
    """
    squared_sums = sum(total**2 for total in pulls.sum(axis=1).tolist())
    return squared_sums / max(1, sum((pulls * pulls).sum(axis=1).tolist()))
