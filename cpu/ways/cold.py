"""The operations on a cold chain's table. A workspace's `cold_way` chooses "table", "by_kind" or "none"."""

from typing import Any

from manychain.chains.packing import chosen_by, nothing
from manychain.cpu.ways import by_kind, table


def _part(by_table: Any, by_kinds: Any) -> Any:
    return chosen_by("cold_way", {"table": by_table, "by_kind": by_kinds, "none": nothing})


# Build the table for `p`. Call this after `hot.prepare`.
build = _part(table.build_table, by_kind.build_kind_costs)
one_delta = _part(table.tabled_delta, by_kind.delta_by_kind)
strip_of_deltas = _part(table.strip_of_deltas, by_kind.strip_of_deltas_by_kind)
# Update the table for a swap. Call this before `p` changes.
follow_swap = _part(table.update_table, by_kind.update_kind_costs)
