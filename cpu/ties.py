"""The penalties of rules on pairs of items, such as "keep these two apart", from a list for each item.

A tie is one such rule between two items i and j. Under the permutation p it adds price · counts[p[i], p[j]] to
the cost, where `counts` is a symmetric table of zeros and ones. The dense form
(manychain/strategies/dense/integers/form.py) holds these rules as further layers, each a flow matrix with its
distance matrix. A layer adds O(n) to every delta, and a list only as much as the two items have ties.

While a chain keeps all rules, no swap can lower the penalties. A swap that is rejected without them is then
rejected with them. So vector code leaves them out, and only the swaps that it would accept are looked at here.
tests/cpu/test_cpu_equals_reference.py checks this.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import inline
from manychain.chains.packing import only_if
from manychain.cpu.vectors import at
from manychain.strategies.dense.integers.form import DenseForm, in_narrowest_types


class Ties(NamedTuple):
    """The ties of a form, each listed at both its items. The arrays are empty where there are none."""

    are_present: bool
    n: int
    least: int  # a lower bound on the sum of the penalties
    starts: np.ndarray  # for each item, where its ties start in the next three arrays
    others: np.ndarray  # for each tie, the item at its other end
    tables: np.ndarray  # for each tie, where its table starts in `counts`
    prices: np.ndarray  # for each tie, its penalty, which may be negative
    counts: np.ndarray  # [layer][place][place]: 1 where the price counts


def split(form: DenseForm) -> tuple[DenseForm, Ties]:
    """Return the form without the layers of its rules on pairs, and those rules as ties."""
    if not form.tied_layers:
        return form, no_ties()
    first, n = len(form.flow) - form.tied_layers, form.size
    flow, distance = form.flow[first:], form.distance[first:]
    items, others, layers = np.nonzero(flow.transpose(1, 2, 0))
    # In these layers a distance is 0 or one positive value, which goes into the price.
    prices = flow[layers, items, others].astype(np.int64) * distance.max(axis=(1, 2))[layers]
    # At best, just the negative prices count. Each tie is listed twice.
    starts, least = np.searchsorted(items, np.arange(n + 1)), int(np.minimum(prices, 0).sum()) // 2
    counts = (distance != 0).astype(np.uint8).ravel()
    ties = Ties(True, n, least, starts, np.ascontiguousarray(others), layers * n * n, prices, counts)
    flow, distance, linear = in_narrowest_types(form.flow[:first], form.distance[:first], form.linear)
    return replace(form, flow=flow, distance=distance, linear=linear, tied_layers=0), ties


def no_ties() -> Ties:
    nothing = np.zeros(0, np.int64)
    return Ties(False, 0, 0, nothing, nothing, nothing, nothing, np.zeros(0, np.uint8))


@only_if("are_present")
def are_tied(ties: Ties, r: int, s: int) -> bool:
    """Return whether r or s has any tie, not necessarily with the other."""
    starts = ties.starts
    return at(starts, r + 1) + at(starts, s + 1) > at(starts, r) + at(starts, s)


@only_if("are_present")
def penalties(ties: Ties, p: Any) -> int:
    """Return the sum of all ties' penalties under the permutation `p`."""
    twice = 0  # each tie is met at both its items
    for item in range(ties.n):
        for tie in range(at(ties.starts, item), at(ties.starts, item + 1)):
            cell = at(ties.tables, tie) + p[item] * ties.n + p[at(ties.others, tie)]
            twice += at(ties.prices, tie) * at(ties.counts, cell)
    return twice >> 1


@only_if("are_present")
def penalty_change(ties: Ties, p: Any, r: int, s: int) -> int:
    """Return what the penalties would gain if r and s traded places.

    The tables are symmetric, so a tie between the two does not change.
    """
    if not are_tied(ties, r, s):
        return 0
    return _change_of(ties, p, r, s) + _change_of(ties, p, s, r)


@inline
def _change_of(ties: Ties, p: Any, item: int, partner: int) -> int:
    """Return what the item's ties would gain at its partner's place, but for any tie to that partner."""
    change = 0
    for tie in range(at(ties.starts, item), at(ties.starts, item + 1)):
        if at(ties.others, tie) != partner:
            row = at(ties.tables, tie) + p[at(ties.others, tie)] * ties.n
            after, before = at(ties.counts, row + p[partner]), at(ties.counts, row + p[item])
            change += at(ties.prices, tie) * (np.int64(after) - np.int64(before))
    return change
