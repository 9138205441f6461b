"""The catalogue of public instances, which recognises a problem by its matrices."""

import csv
import hashlib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from manychain.problems.problem import Problem
from manychain.problems.qap import QAP
from manychain.problems.tsp import TSP


@dataclass(frozen=True)
class Entry:
    """The facts about one public instance."""

    name: str
    n: int
    best_known: int | None
    proven_optimal: bool
    collection: str
    digest: str = field(default="", repr=False)


def catalogue() -> list[Entry]:
    """Return every known instance, in order of collection, family and size."""
    return list(_entries())


def best_known(problem: Problem) -> int | None:
    """Return the best known cost, if the whole problem is a known instance. Its name plays no part."""
    entry = _entry_of(problem)
    return None if entry is None else entry.best_known


def has_proven_optimum(problem: Problem) -> bool:
    entry = _entry_of(problem)
    return entry is not None and entry.proven_optimal


def _entry_of(problem: Problem) -> Entry | None:
    # `flags` are variations, such as --maximize or --fix, under which the known cost does not hold.
    if not isinstance(problem, QAP | TSP) or problem.flags():
        return None
    if isinstance(problem, QAP) and (problem.given_linear is not None or not problem.is_plain):
        return None
    candidates = [entry for entry in _entries() if entry.n == problem.n_items == problem.n_places]
    if isinstance(problem, QAP):  # the tours are larger, and a sparse problem would be made dense for nothing
        candidates = [entry for entry in candidates if entry.collection != "tsplib"]
    if not candidates or any(matrix.dtype != np.int64 for matrix in _matrices(problem)):
        return None
    digest = content_digest(problem)
    return next((entry for entry in candidates if entry.digest == digest), None)


def content_digest(problem: QAP | TSP) -> str:
    """Return a digest of the int64 matrices that ignores which is the flow, as the optimum does."""
    digests = (hashlib.sha256(m.astype("<i8").tobytes()).digest() for m in _matrices(problem))
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()[:32]


def _matrices(problem: QAP | TSP) -> list[np.ndarray]:
    return [problem.flow, problem.distance] if isinstance(problem, QAP) else [problem.distance]


@cache
def _entries() -> tuple[Entry, ...]:
    with Path(__file__).with_name("catalogue.csv").open(encoding="utf-8", newline="") as file:
        return tuple(
            Entry(
                name=row["name"],
                n=int(row["n"]),
                best_known=int(row["best_known"]) if row["best_known"] else None,
                proven_optimal=row["proven_optimal"] == "yes",
                collection=row["collection"],
                digest=row["digest"],
            )
            for row in csv.DictReader(file)
        )
