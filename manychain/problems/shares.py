"""What each item has of a layout's cost: half of each of its flows, and all of its own costs."""

import numpy as np

from manychain.problems.floors.floor import Floor
from manychain.problems.graphs.graph import Graph
from manychain.problems.qap import QAP
from manychain.problems.terms import BLOCK_ROWS, Term, entries_at


def cost_shares(problem: QAP | Floor, solution: list[int]) -> np.ndarray:
    if isinstance(problem, Floor):
        costs = problem.pair_costs(solution)
        return (costs.sum(axis=0) + costs.sum(axis=1)) / 2
    places = np.array(solution)
    return sum((_halves(term, places) for term in problem.terms), problem.own.at(places).astype(float))


def _halves(term: Term, places: np.ndarray) -> np.ndarray:
    flow, shares = term.given_flow, np.zeros(len(places))
    if isinstance(flow, Graph):
        lengths = entries_at(term.given_distance, places[flow.sources], places[flow.targets])
        halves = flow.weights.astype(float) * lengths.astype(float) / 2
        return np.bincount(flow.sources, halves, len(places)) + np.bincount(flow.targets, halves, len(places))
    for first in range(0, len(places), BLOCK_ROWS):
        rows = slice(first, first + BLOCK_ROWS)
        lengths = entries_at(term.given_distance, places[rows, None], places)
        halves = flow[rows].astype(float) * lengths.astype(float) / 2
        shares[rows] += halves.sum(axis=1)
        shares += halves.sum(axis=0)
    return shares
