"""Recognise the problem that a checkpoint is of."""

import hashlib
from typing import Any

import numpy as np

from manychain.problems.floors.floor import Floor
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Places, Points
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.model import Model
from manychain.problems.multi_qap import MultiQAP
from manychain.problems.qap import QAP
from manychain.problems.terms import BLOCK_ROWS


def fingerprint(problem: QAP | Model | Floor | MultiQAP) -> str:
    """Of the numbers that make the problem. A model's functions count by name: bytecode varies with Python."""
    digest = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, tuple):
            for each in part:
                add(each)
        elif isinstance(part, Graph) and part.size > MAX_SIZE:
            add((part.size, part.sources, part.targets, part.weights))
        elif isinstance(part, Graph) and part.weights.dtype == object:
            add(part.rows(0, part.size))
        elif isinstance(part, Graph | Points) and part.size <= MAX_SIZE:
            # As its dense matrix, so that either form resumes the other's checkpoint.
            digest.update(repr((part.size, part.size)).encode())
            for start in range(0, part.size, BLOCK_ROWS):
                digest.update(_little_endian(part.rows(start, start + BLOCK_ROWS)))
        elif isinstance(part, Places):
            add((part.metric, part.xy) if isinstance(part, Points) else repr(part))
        elif isinstance(part, np.ndarray) and part.dtype != object:
            digest.update(repr(part.shape).encode())
            digest.update(_little_endian(part))
        else:
            digest.update(str(part.tolist() if isinstance(part, np.ndarray) else part).encode())

    if isinstance(problem, MultiQAP):
        add(("front", problem.objectives[0].distance, *(each.flow for each in problem.objectives)))
    elif isinstance(problem, QAP):
        add((problem.given_flow, problem.given_distance))
        add((_linear(problem), sorted(problem.fixed.items()), problem.maximize))
        if not problem.is_plain:
            add((repr(problem.rules), problem.capacity, _further_costs(problem)))
        if problem.limits_moves:
            add((problem.max_moves, problem.current))
    elif isinstance(problem, Floor):
        add(("floor", problem.flow, problem.areas, problem.least_sides, problem.width, problem.height))
        add((sorted(problem.points.items()), problem.metric))
    else:
        add(
            (problem.size, problem.data, tuple(getattr(each, "__name__", each) for each in problem.functions))
        )
    return digest.hexdigest()


def _linear(problem: QAP) -> Any:
    """Where a matrix can hold it, as that: so do the checkpoints of all releases."""
    return problem.linear if max(problem.n_items, problem.n_places) <= MAX_SIZE else problem.given_linear


def _further_costs(problem: QAP) -> tuple[Any, ...]:
    if problem.fits_matrices:
        return problem.extra, problem.own_costs
    terms = tuple((term.given_flow, term.given_distance) for term in problem.extra_terms)
    return terms, problem.current, problem.move_cost, problem.sizes


def _little_endian(array: np.ndarray) -> memoryview:
    return np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data
