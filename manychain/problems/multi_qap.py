"""The multi-objective QAP: one distance matrix, and a flow matrix for each objective."""

import math
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.matrices import INT64_MAX, as_matrix, largest
from manychain.problems.qap import QAP

# `MultiQAP.costs` gathers about this many distances at a time, which bounds its memory.
_BATCH_ENTRIES = 2**18


class MultiQAP:
    """A QAP with several costs to minimise: cost_k(p) = Σ flows[k][i,j]·distance[p[i],p[j]].

    >>> MultiQAP([[[0, 3], [1, 0]], [[0, 1], [3, 0]]], [[0, 2], [5, 0]]).costs([[0, 1], [1, 0]])
    [(11, 17), (17, 11)]
    """

    def __init__(self, flows: Any, distance: Any, *, name: str | None = None) -> None:
        if not isinstance(flows, list | tuple) and getattr(flows, "ndim", None) != 3:
            raise InputError("flows must be a list of matrices, one for each objective")
        if len(flows) == 0:
            raise InputError("flows is empty; give a matrix for each objective")
        matrices = [as_matrix(flow, f"flows[{k}]") for k, flow in enumerate(flows)]
        for k, flow in enumerate(matrices):
            if flow.shape != matrices[0].shape:
                raise InputError(f"flows[{k}] has shape {flow.shape}, but flows[0] has {matrices[0].shape}")
        self.objectives = [QAP(flow, distance) for flow in matrices]
        self.name = name
        self.n_items, self.n_places = self.objectives[0].n_items, self.objectives[0].n_places

    @property
    def size(self) -> int:
        return self.n_places

    def __repr__(self) -> str:
        name = f"{self.name}, " if self.name else ""
        return f"<MultiQAP {name}{self.n_items} items, {len(self.objectives)} objectives>"

    def fingerprint_parts(self) -> tuple[Any, ...]:
        return "front", self.objectives[0].distance, *(each.flow for each in self.objectives)

    def costs(self, permutations: Any) -> list[tuple[int | float, ...]]:
        """Return a tuple of the objectives' costs for each permutation. The permutations are not checked."""
        places = np.asarray(permutations)
        batch = max(1, _BATCH_ENTRIES // self.n_items**2)
        costs: list[tuple[int | float, ...]] = []
        for first in range(0, len(places), batch):
            part = places[first : first + batch]
            distances = self.objectives[0].distance[part[:, :, None], part[:, None, :]]
            costs += zip(*(_costs(each, distances) for each in self.objectives), strict=True)
        return costs


def _costs(objective: QAP, distances: np.ndarray) -> list[Any]:
    """Return one objective's cost for each layout, given a matrix of the distances between items for each."""
    flow = objective.flow
    if not objective.is_whole:
        rows = (flow.astype(float) * distances.astype(float)).sum(axis=2, dtype=np.longdouble)
        return [math.fsum(each) for each in rows.astype(float).tolist()]
    fits = flow.size * max(1, largest(flow)) * max(1, largest(objective.distance)) <= INT64_MAX
    kind = np.int64 if fits else object
    return (distances.reshape(-1, flow.size).astype(kind, copy=False) @ flow.ravel().astype(kind)).tolist()
