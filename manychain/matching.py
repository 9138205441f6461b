"""match_graphs(): solve() for two graphs, with its result in their terms."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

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
    result = solve(searched, start=None if start is None else matching.to_searched(start), **options)
    partners = matching.from_searched(result.permutation)
    repeat, first = list(result.repeat), result.repeat.index("--maximize")
    repeat[first : first + len(searched.flags())] = matching.flags()
    if "--start" in repeat:
        value = repeat.index("--start") + 1
        repeat[value] = ",".join(map(str, matching.from_searched([*map(int, repeat[value].split(","))])))
    return replace(
        result,
        permutation=partners,
        alternatives=[
            replace(each, permutation=matching.from_searched(each.permutation))
            for each in result.alternatives
        ],
        details={**matching.counts(partners), **result.details},
        repeat=repeat,
        legend=matching.legend(),
    )
