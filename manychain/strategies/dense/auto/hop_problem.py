"""A dense problem as hoppers see it: lists of each item's flows, with how strongly each pulls."""

from typing import NamedTuple

import numpy as np

from manychain.chains import portable
from manychain.chains.acceptance import neg_log_table
from manychain.strategies.dense.integers.form import DenseForm, count_paired

MOST_EFFORT = 10**7  # of a table's build; more would hold up a round
MOST_ENTRIES = 2**22  # of the distances, which are copied in 64 bits
MOST_PARTNERS = 27  # of a heavy item; with more, no cluster is small enough to hop
STRONGEST_PULL = 2**20
STIRRING = 3  # a move stirs a neighbour if their pull is over this part of the neighbour's strongest
SHARES = portable.geometric(
    0.18, 0.004, np.arange(64) / 63
)  # of rises that are accepted, in the course of a run


class HopProblem(NamedTuple):
    """Item i's edges are starts[i] to starts[i + 1]."""

    is_inverse: int  # it takes the form's places for its items, since their side has the clusters
    starts: np.ndarray
    others: np.ndarray
    layers: np.ndarray
    flows: np.ndarray
    pulls: np.ndarray
    stirs: np.ndarray
    paired: int  # layers
    distance: np.ndarray
    linear: np.ndarray  # [item][place]
    move_effort: int  # of an edge, when an item moves: in steps of a cold chain
    shares: np.ndarray
    neg_log: np.ndarray


def survey(form: DenseForm) -> tuple[HopProblem, float] | None:
    """With how many others a heavy item mostly has to do. None where hops cannot pay."""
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
    """The most by which each pair's cost can change, in integers up to STRONGEST_PULL."""
    pulls = np.zeros(flow.shape[1:])
    for flows, distances in zip(flow, distance, strict=True):
        pulls += abs(flows.astype(float)) * float(np.ptp(distances))
    return (pulls / max(1.0, pulls.max()) * STRONGEST_PULL).astype(np.int64)


def _partners(pulls: np.ndarray) -> float:
    """If all pulls were equal, this would be an item's number of edges. Heavy items count most."""
    squared_sums = sum(total**2 for total in pulls.sum(axis=1).tolist())
    return squared_sums / max(1, sum((pulls * pulls).sum(axis=1).tolist()))
