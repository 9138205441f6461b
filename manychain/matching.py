"""match_graphs(): solve() for two graphs, with its result in their terms."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from manychain.findings import Progress
from manychain.problems.errors import InputError
from manychain.problems.matching import Matching
from manychain.search.outcome.result import Result
from manychain.search.solve import solve


def match_graphs(
    a: Any, b: Any, seeds: Mapping[Any, Any] | None = None, *, scores: Any = None, **options_of_solve: Any
) -> Result:
    """Pair the nodes of two graphs so that Σ a[i,j]·b[p[i],p[j]] is greatest.

    Each is a networkx graph, a SciPy sparse matrix or a dense one. `seeds` maps nodes of `a` to the nodes of `b`
    that they must get. A node of `a` without a partner has −1 in `permutation`, and is absent from `assignment`.
    `scores` are what each pair of nodes adds to that sum: a dense or sparse matrix, or a dict of pairs.
    `details` has `matched_edges`. `start` is a `permutation` or an `assignment`.

    >>> match_graphs([[0, 1], [0, 0]], [[0, 0], [1, 0]], steps=100, seed=1).assignment
    {0: 1, 1: 0}
    """
    if "linear" in options_of_solve:
        raise InputError(
            "match_graphs takes what pairs of nodes add as scores=, which is QAP's linear with maximize"
        )
    return solve_matching(Matching(a, b, seeds, scores), **options_of_solve)


def solve_matching(matching: Matching, start: Any = None, **options: Any) -> Result:
    searched = matching.searched()
    if isinstance(start, Result):
        start = start.permutation
    if (observe := options.get("on_progress")) is not None:
        options["on_progress"] = partial(_tell_in_own_terms, observe, matching)
    result = solve(searched, start=None if start is None else matching.to_searched(start), **options)
    partners, repeat, records = (
        matching.from_searched(result.permutation),
        list(result.repeat),
        result.chain_records,
    )
    if repeat:
        first = repeat.index("--maximize")
        repeat[first : first + len(searched.flags())] = matching.flags()
    if "--start" in repeat:
        value = repeat.index("--start") + 1
        repeat[value] = ",".join(map(str, matching.from_searched([*map(int, repeat[value].split(","))])))
    if records is not None:
        rows = [matching.from_searched(row) for row in records["permutation"].tolist()]
        records = records | {"permutation": np.array(rows, np.int32)}
    return replace(
        result,
        permutation=partners,
        alternatives=[
            replace(each, permutation=matching.from_searched(each.permutation))
            for each in result.alternatives
        ],
        details={**matching.counts(partners), **result.details},
        repeat=repeat,
        chain_records=records,
        legend=matching.legend(),
    )


def _tell_in_own_terms(observe: Callable[[Progress], None], matching: Matching, moment: Progress) -> None:
    observe(replace(moment, decode=lambda: matching.from_searched(moment.permutation or [])))
