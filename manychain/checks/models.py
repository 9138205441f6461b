"""The models that `manychain verify` runs: a tour, and Max-Cut written as a user would write it.

Max-Cut puts each node of a graph on the side +1 or -1, so that the edges between the sides weigh the most. The
functions from `start` to `apply` are its Model, and a move takes one node to the other side.

With weights w and sides s, the cut is Σ_{i>j} w[i,j]·(1 − s[i]·s[j]) / 2. Node i has the *field* f[i] = Σ_j
w[i,j]·s[j], so moving it adds s[i]·f[i] to the cut.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from manychain.chains.draws import host_words
from manychain.problems.model import Model
from manychain.problems.tsp import TSP


def model_problems() -> Iterator[tuple[str, Model]]:
    """Yield each model with its description."""
    weights = np.tril(host_words(0, 0, 24, 24) % 100, -1)
    weights += weights.T
    yield "a tour", TSP(weights)
    functions: dict[str, Any] = {
        each.__name__: each for each in (start, cost, prepare, propose, delta, apply)
    }
    yield "a user's model", Model(24, data=weights, scratch=24, maximize=True, **functions)


def start(weights: Any, sides: Any, random: Any) -> None:
    for node in range(len(sides)):
        sides[node] = 2 * random.below(2) - 1


def cost(weights: Any, sides: Any) -> int:
    cut = 0
    for node in range(len(sides)):
        for other in range(node):
            cut += weights[node, other] * (sides[node] != sides[other])
    return cut


def prepare(weights: Any, sides: Any, fields: Any) -> None:
    """Compute each node's field: the sum of its neighbours' sides, each times the weight of their edge."""
    for node in range(len(sides)):
        for other in range(len(sides)):
            fields[node] += weights[node, other] * sides[other]


def propose(weights: Any, sides: Any, random: Any, fields: Any) -> int:
    return random.below(len(sides))


def delta(weights: Any, sides: Any, node: int, fields: Any) -> int:
    return sides[node] * fields[node]


def apply(weights: Any, sides: Any, node: int, fields: Any) -> None:
    sides[node] = -sides[node]
    for other in range(len(sides)):
        fields[other] += 2 * sides[node] * weights[other, node]
