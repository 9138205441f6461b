"""Choose how deltas are computed for a dense form on this CPU. A way is one technique for that: see cpu/ways/.

The hot way computes each delta afresh, which suits chains that accept many proposals:
- "permuted" cuts entries into bytes, and permutes rows of distances in AVX-512 registers;
- "placed" keeps a copy of the distances in the order of the items;
- "edges" goes through lists of the flows that are not zero.
The cold way keeps a table, which suits chains that accept few: "table" of every swap's delta, "by_kind" of each
kind's cost at each place, or "none". Items of one kind are interchangeable. A layer is one flow matrix with its
distance matrix. Chains in lockstep run side by side, one in each lane of a vector.

A variant is a choice of ways and integer types. Each is compiled as a kernel that holds only its own ways.
"""

from typing import NamedTuple

import numpy as np

from manychain.cpu.vectors import has_features
from manychain.strategies.dense.integers.form import DenseForm

NEVER = 2**30  # a price too high ever to be paid
REGISTER = 64  # the bytes in an AVX-512 register
DIGIT_BITS = 7  # the bits in a digit; the permuted way cuts entries into such digits
# The permuted way may take this many products of registers for one layer of a delta. With more, entries of 16
# bits are faster.
MOST_PRODUCTS = 8
LARGEST_PERMUTED = 256  # the largest n of the permuted way, where a place must fit a byte
# The placed way runs in lockstep up to this n. Beyond it, the lanes' distances outgrow the cache.
LARGEST_SIDE_BY_SIDE = 200
LARGEST_TABLE = 1024  # the largest n with a table of deltas; building a larger one would hold up Ctrl-C
# Lists of edges are faster than vectors where at most one flow in this many is not zero.
SPARSE = 64


class Variant(NamedTuple):
    """The integer types and the ways that a kernel is compiled for."""

    entry_type: str  # the type of flows and distances
    delta_type: str
    hot_way: str  # the way to a delta without a table: see ways/hot.py
    cold_way: str  # the kind of table: see ways/cold.py
    has_lanes: bool  # whether chains can run in lockstep
    has_ties: bool  # whether there are rules on pairs: see ties.py
    # The rest is 0 unless the hot way is the permuted one.
    span: int = 0  # n, padded to whole registers
    flow_digits: int = 0  # the digits in a flow
    distance_digits: int = 0  # the digits in a distance


def choose_variant(form: DenseForm, has_ties: bool = False) -> Variant:
    """Return the variant that anneals a form fastest on this CPU.

    Every layer of the form counts as costs. `has_ties` says that cpu/ties.py has taken rules on pairs out.
    """
    layers, n, _ = form.flow.shape
    hot_way, delta_type, shape = "placed", form.linear.dtype.name, []
    has_lanes = form.flow.dtype == np.int16 and layers == 1 and n <= LARGEST_SIDE_BY_SIDE
    if _is_permuted_faster(form):
        hot_way, delta_type, has_lanes = "permuted", "int32", True
        shape = [n + -n % REGISTER, _digits(form.flow), _digits(form.distance)]  # Variant's last three fields
    elif np.count_nonzero(form.flow) * SPARSE <= form.flow.size:
        hot_way, has_lanes = "edges", False

    if hot_way == "edges":
        cold_way = "none"
    elif len(np.unique(form.kinds)) <= _most_kinds(n):
        cold_way = "by_kind"
    else:
        cold_way = "table" if n <= LARGEST_TABLE else "none"
    return Variant(form.flow.dtype.name, delta_type, hot_way, cold_way, has_lanes, has_ties, *shape)


def table_variant(form: DenseForm) -> Variant:
    """Return the variant for searches that always keep a table of deltas.

    It follows from the form's types alone, so the objectives of a front can share it.
    """
    return Variant(
        form.flow.dtype.name, form.linear.dtype.name, "placed", "table", has_lanes=False, has_ties=False
    )


def walk_variant(form: DenseForm) -> Variant:
    """Return the variant for walks, which keep a table of all layers and never run in lockstep."""
    variant = choose_variant(form)
    return (
        variant._replace(cold_way="table", has_lanes=False)
        if variant.hot_way == "permuted"
        else table_variant(form)
    )


class Prices(NamedTuple):
    """The figures that tell a chain when to change ways. The unit of a price is one delta without a table."""

    update: int  # the price of updating the table after a swap
    change: int  # the price of building the table
    coldest_in_lanes: int  # the steps for each acceptance beyond which a chain is faster outside lockstep


def prices_of(variant: Variant, n: int, kinds: int) -> Prices:
    """Return the prices for n items of so many kinds. They are estimates, and affect only the speed."""
    if variant.cold_way == "none":
        return Prices(NEVER, NEVER, NEVER)
    if variant.cold_way == "by_kind":
        update = 12 + 2 * kinds
        return Prices(update, n * update, update)
    if variant.hot_way == "permuted":
        return Prices(3 * n // 4, n * n, 70)
    return Prices(24 + 3 * n // 4, n * (n - 1), 100)


def _is_permuted_faster(form: DenseForm) -> bool:
    layers, n, _ = form.flow.shape
    if form.flow.dtype != np.int16 or n > LARGEST_PERMUTED or not has_features("avx512vbmi", "avx512vnni"):
        return False
    # For so small a problem, at least half of a register would be padding.
    if layers == 1 and 2 * n <= REGISTER:
        return False
    registers = -(-n // REGISTER)
    return registers * _digits(form.flow) * _digits(form.distance) <= MOST_PRODUCTS


def _digits(matrix: np.ndarray) -> int:
    """Return how many digits the difference between the matrix's largest and least entries has."""
    return max(1, -(-int(np.ptp(matrix)).bit_length() // DIGIT_BITS))


def _most_kinds(n: int) -> int:
    """Return the most kinds of item for which a table of costs by kind replaces the table of deltas.

    On a small problem the table of deltas is faster, and building the costs of many kinds would hold up Ctrl-C.
    """
    return min(n // 8, 64) if n >= 128 else 0
