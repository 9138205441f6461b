"""Which ways a problem can use on this CPU. Each variant is a kernel of its own, which holds no others."""

from typing import NamedTuple

import numpy as np

from manychain.cpu.vectors import has_features
from manychain.strategies.dense.integers.form import DenseForm

NEVER = 2**30
REGISTER = 64  # bytes
DIGIT_BITS = 7
MOST_PRODUCTS = 8  # of registers of digits, for one delta; with more, entries of 16 bits are faster
LARGEST_PERMUTED = 256  # a place must fit a byte
LARGEST_SIDE_BY_SIDE = 200  # beyond this n, the lanes' distances are too far from the cache
LARGEST_TABLE = 1024  # beyond this n, building a table would hold up Ctrl-C
SPARSE = 64  # lists of edges are faster than vectors where at most one flow in so many is not zero


class Variant(NamedTuple):
    entry_type: str
    delta_type: str
    hot_way: str  # see ways/hot.py
    cold_way: str  # see ways/cold.py
    has_lanes: bool
    has_ties: bool
    # For the permuted way.
    span: int = 0  # n, padded to whole registers
    flow_digits: int = 0
    distance_digits: int = 0


def choose_variant(form: DenseForm, has_ties: bool = False) -> Variant:
    """For a problem without tied layers."""
    layers, n, _ = form.flow.shape
    hot_way, delta_type, shape = "placed", form.linear.dtype.name, []
    has_lanes = form.flow.dtype == np.int16 and layers == 1 and n <= LARGEST_SIDE_BY_SIDE
    if _is_permuted_faster(form):
        hot_way, delta_type, has_lanes = "permuted", "int32", True
        shape = [n + -n % REGISTER, _digits(form.flow), _digits(form.distance)]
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
    """For searches that only keep a table. It follows from the types alone, so objectives can share it."""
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
    """When to change ways. The first two are in deltas computed without a table."""

    update: int  # of the table, after a swap
    change: int  # of building it
    coldest_in_lanes: int  # steps for each acceptance, beyond which a chain is faster by itself


def prices_of(variant: Variant, n: int, kinds: int) -> Prices:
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
    if layers == 1 and 2 * n <= REGISTER:  # most of a register would be padding
        return False
    registers = -(-n // REGISTER)
    return registers * _digits(form.flow) * _digits(form.distance) <= MOST_PRODUCTS


def _digits(matrix: np.ndarray) -> int:
    return max(1, -(-int(np.ptp(matrix)).bit_length() // DIGIT_BITS))


def _most_kinds(n: int) -> int:
    """On a small problem the table of deltas is faster, and the costs of many kinds would hold up Ctrl-C."""
    return min(n // 8, 64) if n >= 128 else 0
