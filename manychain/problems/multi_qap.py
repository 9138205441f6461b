"""The multi-objective QAP: one distance matrix, and a flow matrix for each objective."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.integer.form import IntegerQAP, integer_form
from manychain.problems.integer.twins import find_kinds
from manychain.problems.matrices import INT64_MAX, as_matrix, largest
from manychain.problems.qap import QAP

_BATCH_ENTRIES = 2**18


class MultiQAP:
    """cost_k(p) = Σ flows[k][i,j]·distance[p[i],p[j]], each to be minimised.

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

    def __repr__(self) -> str:
        name = f"{self.name}, " if self.name else ""
        return f"<MultiQAP {name}{self.n_items} items, {len(self.objectives)} objectives>"

    def costs(self, permutations: Any) -> list[tuple[int | float, ...]]:
        """What `QAP.cost` gives for each objective, for many valid permutations at once."""
        places = np.asarray(permutations)
        batch = max(1, _BATCH_ENTRIES // self.n_items**2)
        costs: list[tuple[int | float, ...]] = []
        for first in range(0, len(places), batch):
            part = places[first : first + batch]
            distances = self.objectives[0].distance[part[:, :, None], part[:, None, :]]
            costs += zip(*(_costs(each, distances) for each in self.objectives), strict=True)
        return costs


def _costs(objective: QAP, distances: np.ndarray) -> list[Any]:
    flow = objective.flow
    if not objective.is_whole:
        rows = (flow.astype(float) * distances.astype(float)).sum(axis=2, dtype=np.longdouble)
        return [math.fsum(each) for each in rows.astype(float).tolist()]
    fits = flow.size * max(1, largest(flow)) * max(1, largest(objective.distance)) <= INT64_MAX
    kind = np.int64 if fits else object
    return (distances.reshape(-1, flow.size).astype(kind, copy=False) @ flow.ravel().astype(kind)).tolist()


def integer_forms(problem: MultiQAP) -> list[IntegerQAP]:
    """A form for each objective, all of one shape and type. Twins are so in every objective."""
    forms = [_with_items_moving(integer_form(objective)) for objective in problem.objectives]
    all_kinds = np.stack([form.kinds for form in forms], axis=1)
    kinds = np.unique(all_kinds, axis=0, return_inverse=True)[1].ravel().astype(all_kinds.dtype)
    if any(len(form.flow) == 2 for form in forms):
        forms = [_in_two_layers(form) for form in forms]
    side = max(len(form.linear) for form in forms)
    entry = np.result_type(*{form.flow.dtype for form in forms})
    delta = np.result_type(np.int32, *{form.linear.dtype for form in forms})
    return [
        replace(
            form,
            flow=form.flow.astype(entry),
            distance=form.distance.astype(entry),
            linear=form.linear.astype(delta) if form.linear.size else np.zeros((side, side), delta),
            kinds=kinds,
        )
        for form in forms
    ]


def _with_items_moving(form: IntegerQAP) -> IntegerQAP:
    """All objectives must read a permutation the same way round."""
    if not form.exchanged:
        return form
    flow, distance, linear = form.distance, form.flow, np.ascontiguousarray(form.linear.T)
    kinds = find_kinds(flow.astype(np.int64), linear.astype(np.int64))
    return replace(form, flow=flow, distance=distance, linear=linear, kinds=kinds, exchanged=False)


def _in_two_layers(form: IntegerQAP) -> IntegerQAP:
    if len(form.flow) == 2:
        return form
    half = np.tril(form.flow[0])
    return replace(form, flow=np.stack([half, half.T]), distance=np.repeat(form.distance, 2, axis=0))
