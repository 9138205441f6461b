"""The operations of a cold chain, which accepts so few swaps that it pays to keep a table and update it.

A way is a method of computing deltas. A workspace's `cold_way` chooses one when the kernel is compiled: "table"
holds every swap's delta, "by_kind" holds costs for each kind of interchangeable items, and "none" is no table.
hot.py has the ways that need no table. A strip is as many neighbouring items as one vector holds, and `p` is
the chain's permutation: see cpu/workspace.py.
"""

from typing import Any

from manychain.chains.packing import chosen_by, nothing
from manychain.cpu.ways import by_kind, table


def _part(by_table: Any, by_kinds: Any) -> Any:
    """Return a function for kernels, which calls that of the workspace's cold way."""
    return chosen_by("cold_way", {"table": by_table, "by_kind": by_kinds, "none": nothing})


# Build the table for `p`. Call this after `hot.prepare`.
build = _part(table.build_table, by_kind.build_kind_costs)
one_delta = _part(table.tabled_delta, by_kind.delta_by_kind)
strip_of_deltas = _part(table.strip_of_deltas, by_kind.strip_of_deltas_by_kind)
# Update the table for a swap. Call this before `p` changes.
follow_swap = _part(table.update_table, by_kind.update_kind_costs)
