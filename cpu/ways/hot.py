"""The operations of a hot chain, which accepts so many swaps that a table of deltas would not pay.

A way is a technique for computing deltas. A workspace's `hot_way` chooses one when the kernel is compiled.
A band is BAND neighbouring items. In lockstep, each vector lane runs a chain of its own: see cpu/lockstep.py.
Pairs of items (r, s) are proposed row by row: r stays while s runs from 0 to r − 1.
`p` is the chain's permutation, and `narrow` and `wide` are scratch rows: see cpu/workspace.py.

| way      | a delta comes from                                  | in lockstep  |
| permuted | rows of distances, permuted in registers            | the same     |
| placed   | a copy of the distances in the order of the items   | side_by_side |
| edges    | lists of each item's flows                          | never        |
"""

from typing import Any

from manychain.chains.packing import chosen_by, nothing
from manychain.cpu.ways import edge_lists, permuted, placed, side_by_side


def _part(by_permuted: Any = nothing, by_placed: Any = nothing, by_edges: Any = nothing) -> Any:
    """Return a function for kernels, which calls that of the workspace's hot way, if the way has one."""
    return chosen_by("hot_way", {"permuted": by_permuted, "placed": by_placed, "edges": by_edges})


# Make the way ready for a new `p`. Call this before any of the next four.
prepare = _part(by_placed=placed.place_distances)
cost = _part(permuted.cost, placed.cost, edge_lists.cost)
one_delta = _part(permuted.one_delta, placed.one_delta, edge_lists.one_delta)
band_of_deltas = _part(permuted.band_of_deltas, placed.band_of_deltas)
# Update the way's distances for a swap. Call this before `p` changes.
follow_swap = _part(by_placed=placed.swap_distances)
# Do the same for a chain whose next proposals stay in row r. Call `end_row` once it leaves that row.
follow_swap_in_row = _part(by_placed=placed.swap_in_row)
end_row = _part(by_placed=placed.end_row)
# Write the vectors v and z, which table.py defines and updates its table with: v into `narrow`, and z, up to a
# constant, into `wide`. This needs no `prepare`.
write_v_and_z = _part(permuted.write_v_and_z, placed.write_v_and_z)

# The remaining operations are for chains in lockstep.
load_lane = _part(permuted.load_lane, side_by_side.load_lane)
deltas_of_lanes = _part(permuted.deltas_of_lanes, side_by_side.deltas_of_lanes)
# Follow a swap once `lanes.p` has changed. Return True if that has left the deltas of r and s + 1 in `wide`.
swap_in_lanes = _part(permuted.swap_in_lanes, side_by_side.swap_in_lanes)
# Move on from row r to the next row of pairs.
change_row = _part(by_placed=side_by_side.change_row)
