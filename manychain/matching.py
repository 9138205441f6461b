"""`match_graphs`, which solves graph matching as a QAP and states the result in terms of the two graphs."""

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

    Args:
        a, b: The graphs, each a networkx graph, a SciPy sparse matrix or a dense matrix. Either may be the
            larger.
        seeds: A dict from nodes of `a` to the nodes of `b` that they must be paired with.
        scores: What each pair of nodes adds to the sum, as a dense or sparse matrix, or as a dict whose keys
            are (node of `a`, node of `b`).
        **options_of_solve: Keywords of `solve`, such as `time` or `seed`. Here `start` is a `Result`, or the
            `permutation` or `assignment` of one, and may leave nodes without a partner.

    Returns:
        A `Result` whose items are the nodes of `a` and whose places are those of `b`. A node without a partner
        has −1 in `permutation`, and is absent from `assignment`. `details["matched_edges"]` counts the edges of
        `a` that fall on an edge of `b`.

    >>> match_graphs([[0, 1], [0, 0]], [[0, 0], [1, 0]], steps=100, seed=1).assignment
    {0: 1, 1: 0}
    """
    if "linear" in options_of_solve:
        raise InputError(
            "match_graphs takes what pairs of nodes add as scores=, which is QAP's linear with maximize"
        )
    return solve_matching(Matching(a, b, seeds, scores), **options_of_solve)


def solve_matching(matching: Matching, start: Any = None, **options: Any) -> Result:
    """Solve the matching's QAP, and translate the result back into nodes of the two graphs.

    That QAP has the smaller graph as its items, so its solutions are inverted where `a` is the larger.
    """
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
    # `repeat` holds the flags that give the result again. Replace the QAP's with those of the matching.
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
    """Pass progress on to `observe`, with its solution translated into nodes of the two graphs."""
    observe(replace(moment, decode=lambda: matching.from_searched(moment.permutation or [])))
