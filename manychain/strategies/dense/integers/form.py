"""The dense form: a QAP as square matrices of integers, to be minimised over permutations.

A *form* is a problem as the search sees it. Its *state* is a permutation p, which puts item i at place p[i]. A
swap's *delta* is what it would add to the cost. Items are *twins*, or of one *kind*, if swapping them can never
change the cost.

A *layer* is one flow matrix with its distance matrix. The user's cost is a sum of *terms*, each a flow A with a
distance B: the QAP itself, any extra ones, and penalties for rules on pairs of items. Off the diagonal a term is

    Σ_{i≠j} A[i,j]·B[p[i],p[j]] = Σ_{i>j} A[i,j]·B[p[i],p[j]] + Σ_{i>j} Aᵀ[i,j]·Bᵀ[p[i],p[j]].

So it becomes the two *paired* layers (A, B) and (Aᵀ, Bᵀ). If B is symmetric, they merge into the one *symmetric*
layer (A + Aᵀ, B), and likewise if A is. All of an item's flows, in and out, then lie in its own row of the
layers, and a delta reads no columns. With the layers' flows F and distances D, the delta of swapping r and s is

    Σ_layers Σ_{k≠r,s} (F[r,k] − F[s,k])·(D[p[s],p[k]] − D[p[r],p[k]])
    + Σ_layers F[r,s]·(D[p[s],p[r]] − D[p[r],p[s]])
    + linear[r,p[s]] + linear[s,p[r]] − linear[r,p[r]] − linear[s,p[s]].

The second line is 0 in a symmetric layer.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.form import Effort
from manychain.problems.matrices import blocks
from manychain.problems.qap import QAP
from manychain.problems.rules.bans import bans
from manychain.problems.rules.rule import Rule, open_places
from manychain.problems.scaling import Scaled, Term, common_divisor, scale
from manychain.problems.twins import find_kinds
from manychain.strategies.dense.integers.penalties import (
    capped_beside_rules,
    capped_linear,
    limit_beside,
    penalised,
)
from manychain.strategies.dense.integers.rounding import coarsened

LARGE = 256  # the largest n of a problem that does not count as large


@dataclass(frozen=True, eq=False)
class DenseForm:
    """The problem of minimising Σ_layers Σ_{i>j} flow[layer,i,j]·distance[layer,p[i],p[j]] + Σ linear[i,p[i]].

    Each term of the cost gives one layer of symmetric matrices, or two of which the second is the first
    transposed; such pairs come first. Diagonals are zero. Fixed items are gone, a place is there as often as it
    holds items, spare places have items without flow, rules are penalties, and maximising is negated.

    The difference of any two entries of a matrix fits its type, and every swap's delta fits `linear`'s type.
    So a back end may let sums and products wrap around in that type: the delta comes out right.
    """

    flow: np.ndarray
    distance: np.ndarray
    linear: np.ndarray  # n × n, or 0 × 0 where there are no linear costs
    kinds: np.ndarray  # each item's kind; no chain swaps two items of one kind
    problem: QAP
    items: np.ndarray  # the user's items that are not fixed
    places: np.ndarray  # the user's free places, each as often as it has room for an item
    exchanged: bool  # whether items and places changed roles, since the places have more twins or zeros
    scale: Fraction  # the user's cost is (cost + offset) · scale
    offset: Fraction
    is_exact: bool  # whether that holds exactly, with nothing rounded or capped
    is_linear: bool = False  # whether the problem's `linear_optimum` gives the best solution
    capped: np.ndarray | None = None  # the user's linear costs as the search sees them, if it lowered any
    tied_layers: int = 0  # how many of the last layers hold rules on pairs of items; 0 if `exchanged`

    @property
    def size(self) -> int:
        return len(self.kinds)

    @property
    def moves(self) -> int:
        """The number of different swaps."""
        return self.size * (self.size - 1) // 2

    @property
    def unit(self) -> float:
        """The size of one unit of this cost in the user's units, kept within the range of a float."""
        return float(min(max(abs(self.scale), Fraction(1, 10**300)), Fraction(10**300)))

    @property
    def is_flat(self) -> bool:
        """Whether all items are twins, so that every solution has the same cost."""
        return not self.kinds.any()

    @property
    def is_solved(self) -> bool:
        return self.is_flat or self.is_linear

    @property
    def effort(self) -> Effort:
        """The cost of a step and of loading a chain, by which rounds are sized.

        The tuned kernel makes no pass through the `tied_layers`, so the step leaves them out. Other kernels do
        pass through them, so the load, which sets the shortest round, counts them.
        """
        step = Effort.of_passes(self.size, len(self.flow) - self.tied_layers).step
        return Effort.of_passes(self.size, len(self.flow))._replace(step=step)

    @property
    def is_large(self) -> bool:
        return self.size > LARGE

    @cached_property
    def mean_degree(self) -> float:
        """The mean number of neighbours of an item that has any flow."""
        degrees = np.count_nonzero(self.flow.any(axis=0), axis=1)
        return max(1, int(degrees.sum())) / max(1, int(np.count_nonzero(degrees)))

    @cached_property
    def widest_variation(self) -> float:
        """An estimate of how much the heaviest item's cost varies from place to place.

        It is the spread of that item's flows times the spread of all distances. It is 0, for unknown, where the
        penalties of rules would hide it.
        """
        if self.problem.rules or not self.size:
            return 0.0
        flows, distances = _spreads(self.flow[0]), _spreads(self.distance[0])
        widest = max(max(flows) * math.fsum(distances), max(distances) * math.fsum(flows))
        return math.sqrt(widest) / self.size

    def recount(self, state: np.ndarray) -> int | None:
        """Return the cost of a state, counted afresh, or None if the state is not a permutation."""
        items = np.arange(self.size)
        if not np.array_equal(np.sort(state), items):
            return None
        pairs = np.tril(self.flow, -1).astype(np.int64) * self.distance[:, state][:, :, state]
        return int(pairs.sum()) + (
            int(self.linear[items, state].sum(dtype=np.int64)) if self.linear.size else 0
        )

    def user_cost(self, cost: int) -> int | float:
        # Fractions are slow, so whole numbers go without them.
        if self.problem.is_whole and self.scale.denominator == self.offset.denominator == 1:
            return (int(cost) + self.offset.numerator) * self.scale.numerator
        value = (cost + self.offset) * self.scale
        return round(value) if self.problem.is_whole else float(value)

    def unseen_cost(self, state: np.ndarray) -> int | float:
        """Return what the capping of linear costs took off this state's cost, in the user's units."""
        if self.capped is None or self.problem.own_costs is None:
            return 0
        taken = np.arange(self.problem.n_items), self.decode(state)
        return sum((self.problem.own_costs[taken] - self.capped[taken]).tolist())

    def encode(self, solution: Any) -> np.ndarray:
        """Return the state for one of the user's solutions. Spare places go to the items without flow."""
        self.problem.require_fit_start(solution)
        wanted = self.problem.checked_permutation(solution)[self.items]
        order = np.argsort(wanted, kind="stable")
        earlier = np.empty_like(order)  # for each item, how many earlier ones want the same place
        earlier[order] = np.arange(len(order)) - np.searchsorted(wanted[order], wanted[order])
        taken = np.searchsorted(self.places, wanted) + earlier
        overfull = wanted[taken >= np.searchsorted(self.places, wanted, "right")].tolist()
        if overfull:
            raise InputError(
                f"the start puts more items at place {self.problem.place_label(overfull[0])} than it holds"
            )
        state = np.concatenate([taken, np.setdiff1d(np.arange(self.size), taken)])
        return np.argsort(state) if self.exchanged else state

    def decode(self, state: np.ndarray) -> list[int]:
        """Return the user's solution for a state: the place of every item, fixed ones included."""
        state = np.argsort(state) if self.exchanged else state
        places = np.empty(self.problem.n_items, np.int64)
        places[self.items] = self.places[state[: len(self.items)]]
        places[list(self.problem.fixed)] = list(self.problem.fixed.values())
        return places.tolist()


def dense_form(problem: QAP, rounds_freely: bool = False) -> DenseForm:
    """Return the dense form of a problem.

    With `rounds_freely`, floats are rounded to narrow types in more cases, which is faster but changes results.
    A method whose results must never change leaves it off.
    """
    has_penalties = bool(problem.rules or bans(problem))
    may_round = not problem.is_whole and (problem.is_plain or (rounds_freely and not has_penalties))
    return form_of(problem, *_scaled(problem), may_round, rounds_freely)


def form_of(
    problem: QAP,
    scaled: Scaled,
    capped: np.ndarray | None = None,
    may_round: bool = False,
    rounds_freely: bool = False,
) -> DenseForm:
    """Return the dense form of a problem whose numbers are already integers.

    `scaled` is to be minimised, and includes the penalties of the rules. `capped` are the linear costs that went
    into it, if any were lowered. With `may_round`, entries may be rounded further so that deltas fit 32 bits.
    """
    # Take out the fixed items, and turn the terms into layers.
    items = np.setdiff1d(np.arange(problem.n_items), list(problem.fixed))
    places = problem.free_seats()
    terms, linear, offset = _free_part(scaled, problem.fixed, items, places)
    unit, rounded, tied_layers = scaled.unit, scaled.rounded, len(scaled.terms) - len(problem.terms)
    del scaled  # at n = 4000 each matrix takes 128 MB
    flow, distance = _layers(terms)
    del terms

    # Choose which side plays the items. If the sides are exchanged, a state is the inverse permutation.
    direct, inverse = _without_row_minima(linear), _without_row_minima(linear.T)
    kinds, place_kinds = find_kinds(flow, direct[0]), find_kinds(distance, inverse[0])
    exchanged = _variety(distance, place_kinds) < _variety(flow, kinds)
    if exchanged:
        flow, distance, kinds = distance, flow, place_kinds
    linear, minima = inverse if exchanged else direct

    # Make the numbers as small as possible, since narrow types are faster.
    flow, linear, first = _reduced(flow, linear)
    distance, linear, second = _reduced(distance, linear)
    divisor = first * second
    bound = delta_bound(flow, distance, linear)
    if may_round and bound >= 2**31 and (coarse := coarsened(flow, distance, linear, bound, rounds_freely)):
        coarse_bound = delta_bound(coarse.flow, coarse.distance, coarse.linear)
        if coarse_bound < 2**31:
            flow, distance, linear, bound = coarse.flow, coarse.distance, coarse.linear, coarse_bound
            divisor *= coarse.divisor
    flow, distance, linear = in_narrowest_types(flow, distance, linear, bound)
    return DenseForm(
        flow=flow,
        distance=distance,
        linear=linear,
        kinds=kinds,
        problem=problem,
        items=items,
        places=places,
        exchanged=exchanged,
        scale=unit * divisor,
        offset=Fraction(offset + minima, divisor),
        is_exact=problem.is_whole and not rounded and capped is None,
        is_linear=problem.linear_optimum is not None,
        capped=capped,
        tied_layers=0 if exchanged else tied_layers,
    )


def in_narrowest_types(
    flow: np.ndarray, distance: np.ndarray, linear: np.ndarray, bound: int | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the three arrays in the narrowest types that DenseForm allows. `bound` is their `delta_bound`."""
    if bound is None:
        bound = delta_bound(flow.astype(np.int64), distance.astype(np.int64), linear.astype(np.int64))
    entry_type = _narrowest(max(_span(flow), _span(distance)))
    delta_type = np.promote_types(entry_type, _narrowest(bound))
    if delta_type == np.int64:
        entry_type = np.promote_types(entry_type, np.int32)  # one variant fewer to compile
    flow, distance = (np.ascontiguousarray(each, entry_type) for each in (flow, distance))
    return flow, distance, np.ascontiguousarray(linear, delta_type)


def count_paired(flow: np.ndarray, distance: np.ndarray) -> int:
    """Return the number of layers that are not symmetric. They come first, each beside its transpose."""
    return sum(not (_is_symmetric(a) and _is_symmetric(b)) for a, b in zip(flow, distance, strict=True))


def delta_bound(flow: np.ndarray, distance: np.ndarray, linear: np.ndarray) -> int:
    """Return a bound on how much any swap can change the cost.

    By the rearrangement inequality an item's edges cost at most its sorted flows times the largest sorted
    distances. A swap trades the edges of two items for others: both sums lie between 0 and the two largest such
    bounds if all products have one sign, and within twice that span otherwise.
    """
    if flow.shape[1] < 2:
        return 0
    longest = [reduce(np.maximum, (rows.max(axis=0) for rows in _sorted_sizes(layer))) for layer in distance]
    edges = sum(
        np.concatenate([rows @ lengths for rows in _sorted_sizes(layer)])
        for layer, lengths in zip(flow, longest, strict=True)
    )
    mixed_signs = any(matrix.min() < 0 < matrix.max() for matrix in (flow, distance))
    per_item = edges * (2 if mixed_signs else 1) + (linear.max(axis=1) if linear.size else 0)
    return sum(np.sort(per_item)[-2:].tolist())


def _spreads(matrix: np.ndarray) -> list[float]:
    """Return each row's variance times n. The sums are of integers, and so the same on every machine."""
    # Entries are cut to 20 bits, so that the sum of their squares fits 64.
    shift, spreads = max(0, int(abs(matrix).max()).bit_length() - 20), []
    for row in matrix:
        row = row.astype(np.int64) >> shift
        spreads.append((len(row) * int(row @ row) - int(row.sum()) ** 2) / len(row) * 4.0**shift)
    return spreads


def _sorted_sizes(matrix: np.ndarray) -> Iterator[np.ndarray]:
    """Yield blocks of rows, each row as its absolute values in rising order."""
    return (np.sort(abs(rows)) for rows in blocks(matrix))


def _scaled(problem: QAP) -> tuple[Scaled, np.ndarray | None]:
    """Return the problem as integers to be minimised, and its capped linear costs if any were lowered."""
    # A plain problem has only a flow, a distance, linear costs and fixed items. In any other, huge linear costs
    # that stand for bans are set to 0 and become the rules `written`.
    capped = capped_linear(problem) if problem.is_plain else None
    linear = problem.own_costs if capped is None else capped
    written = [] if problem.is_plain else bans(problem)
    if linear is None:
        linear = np.zeros((1, 1), np.int64)
    elif written:
        linear = np.where(open_places(problem, written), linear, 0)
    rules, terms = [*problem.rules, *written], [(problem.flow, problem.distance), *problem.extra]
    limit = limit_beside(rules, problem.n_items)
    scaled = scale(terms, linear, limit)
    if scaled.rounded and not problem.is_plain:
        capped = capped_beside_rules(problem, linear, written)
        scaled = scaled if capped is None else scale(terms, capped, limit)
    return as_minimised(scaled, problem, rules), capped


def as_minimised(scaled: Scaled, problem: QAP, rules: list[Rule]) -> Scaled:
    """Return `scaled` negated if the problem is maximised, and with the penalties of the rules added."""
    if problem.maximize:
        negated = [(-flow, distance) for flow, distance in scaled.terms]
        scaled = scaled._replace(terms=negated, linear=-scaled.linear, unit=-scaled.unit)
    return penalised(scaled, problem, rules) if rules else scaled


def _free_part(
    scaled: Scaled, fixed: dict[int, int], items: np.ndarray, places: np.ndarray
) -> tuple[list[Term], np.ndarray, int]:
    """Return the terms as square matrices over the free places, the linear costs, and a constant.

    The costs of diagonals and of fixed items go into the linear costs and the constant.
    """
    m, n = len(items), len(places)
    # `held` are the fixed items, and `at` their places.
    held, at = np.array(list(fixed), np.int64), np.array(list(fixed.values()), np.int64)
    given = np.broadcast_to(scaled.linear, [len(matrix) for matrix in scaled.terms[0]])
    terms, linear, constant = [], np.zeros((n, n), np.int64), scaled.constant + int(given[held, at].sum())
    if scaled.linear.any():  # untouched zeros take no memory
        linear[:m] = given[np.ix_(items, places)]
    for a, b in scaled.terms:
        flow = np.zeros((n, n), np.int64)
        flow[:m, :m], distance = a[np.ix_(items, items)] if fixed else a, b[np.ix_(places, places)]
        if a.diagonal().any() and b.diagonal().any():
            linear[:m] += np.outer(a.diagonal()[items], b.diagonal()[places])
        if fixed:
            linear[:m] += a[np.ix_(items, held)] @ b[np.ix_(places, at)].T
            linear[:m] += a[np.ix_(held, items)].T @ b[np.ix_(at, places)]
        np.fill_diagonal(flow, 0)
        np.fill_diagonal(distance, 0)
        constant += int((a[np.ix_(held, held)] * b[np.ix_(at, at)]).sum())
        terms.append((flow, distance))
    return terms, linear, constant


def _layers(terms: list[Term]) -> tuple[np.ndarray, np.ndarray]:
    """Return the stacked flows and distances of all layers: one for a term with a symmetric side, else two."""
    paired, symmetric = [], []
    for flow, distance in terms:
        if _is_symmetric(distance):
            symmetric.append((flow + flow.T, distance))
        elif _is_symmetric(flow):
            symmetric.append((flow, distance + distance.T))
        else:
            paired += [(flow, distance), (flow.T, distance.T)]
    flows, distances = zip(*paired, *symmetric, strict=True)
    return (np.stack(flows), np.stack(distances)) if len(flows) > 1 else (flows[0][None], distances[0][None])


def _is_symmetric(matrix: np.ndarray) -> bool:
    return np.array_equal(matrix, matrix.T)


def _without_row_minima(linear: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the linear costs less each row's minimum, or 0 × 0 if only zeros are left, and the minima's sum."""
    if not linear.any():
        return np.zeros((0, 0), np.int64), 0
    minima = linear.min(axis=1, keepdims=True)
    rest = linear - minima
    return rest if rest.any() else np.zeros((0, 0), np.int64), int(minima.sum())


def _variety(matrix: np.ndarray, kinds: np.ndarray) -> tuple[int, int]:
    """Return the numbers of kinds and of entries that are not 0. The side with fewer becomes the form's flows."""
    return len(np.unique(kinds)), int(np.count_nonzero(matrix))


def _reduced(matrix: np.ndarray, linear: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Return both arrays divided by their greatest common divisor, and that divisor.

    This also takes out the factor 2 that a symmetric matrix gains when it is added to its transpose.
    """
    divisor = math.gcd(common_divisor(matrix.reshape(-1)), common_divisor(linear)) or 1
    return (matrix, linear, 1) if divisor == 1 else (matrix // divisor, linear // divisor, divisor)


def _span(matrix: np.ndarray) -> int:
    return int(matrix.max(initial=0)) - int(matrix.min(initial=0))


def _narrowest(bound: int) -> np.dtype:
    return next(np.dtype(kind) for kind in (np.int16, np.int32, np.int64) if bound <= np.iinfo(kind).max)
