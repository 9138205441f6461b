"""The kernel that searches all layouts below one node, depth first, under the Gilmore–Lawler bound.

That bound prices each free item at each free place: its cost with the placed items, plus the least that its flows
to the other free items could cost there, with the heaviest flows on the shortest distances. It then solves the
assignment of items to places at those prices. For a free item i and a free place k,

    price[i,k] = linear[i,k] + Σ_layers Σ_t (i's t-th lightest free flow)·(k's t-th longest free distance).

A *layer* is a flow matrix with its distance matrix. `at` and `put` read and write an entry of an array.

A *rank* is a position among a node's free items or free places. The *cutoff* is the highest cost that is still of
interest. Costs and bounds are in half units: they are twice the cost, since each pair counts from both ends.

The items are one *side*, and the places the other. *Twins* are members of a side that can be exchanged at no
change in any cost, and a *kind* is a class of twins. A *map* is a permutation of the kinds that changes no cost.

tests/proofs/test_against_brute_force.py checks the search against all layouts of small problems.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import inline, kernel, part
from manychain.cpu.vectors import at, put
from manychain.proofs.assignment import assign, new_scratch
from manychain.proofs.form import ProofForm
from manychain.proofs.symmetry import Symmetry

ITEMS, PLACES = 0, 1  # the two sides
MOST_LEAVES = 64  # the most layouts that one call of `explore` returns
LEAST_EFFORT = 0.1  # the fraction of its nodes that a search may take before it has to show progress
# In `_branch`, a child that is almost pruned has this weight. One whose bound is no higher has 1 more.
LEAST_CHILD = 0.05

# A node holds the cost of its placed items, its bound, how many children it has and how many of them have been
# visited, and its estimated share of the whole search.
_COUNTS = "settled", "bound", "children", "visited"
NODE = np.dtype([*((name, np.int64) for name in _COUNTS), ("share", np.float64)], align=True)
# A child holds the ranks of an item and of a place, and the bound if that item takes that place.
CHILD = np.dtype([(name, np.int64) for name in ("item", "place", "bound")], align=True)


class Tree(NamedTuple):
    """One thread's problem and scratch. A node with m free items has m × m flat entries in its matrices."""

    n: int
    slack: int  # the cutoff less the best cost so far: −2, or a margin if costs were rounded
    matrices: np.ndarray  # [side][layer][n][n]: the flows and the distances
    orders: np.ndarray  # [side][layer][n][n]: each row's other columns, by rising flow or falling distance
    kinds: np.ndarray  # [side][n]
    maps: np.ndarray  # [side][map][kind]
    # These arrays have the depth as their first index, before any that is named.
    nodes: np.ndarray
    children: np.ndarray
    free: np.ndarray  # [side][rank]: the free items and places
    linear: np.ndarray  # the cost of each free item at each free place, with the placed items
    keepers: np.ndarray  # [side]: a count, and then the numbers of the maps that fix all placed kinds
    # These arrays serve the node at hand.
    bounds: np.ndarray  # the bound if a free item took a free place, for each such pair
    is_free: np.ndarray  # [side][n]
    sorted_rows: np.ndarray  # [side][position][rank]: each free row's entries in free columns, sorted
    orbits: np.ndarray  # [side][rank]: the first rank that is equivalent to this one; a third row is scratch
    twins: np.ndarray  # [side][kind]: how many of that kind are free
    weights: np.ndarray  # [side][rank]: its free twins, as placing one of many settles little; 0 if no child
    scratch: np.ndarray
    p: np.ndarray  # the place of each placed item
    leaves: np.ndarray  # the layouts that were found within the cutoff


def new_tree(form: ProofForm, sides: list[Symmetry]) -> Tree:
    n, matrices = form.size, np.stack([form.flow, form.distance])
    keys = np.stack([form.flow, -form.distance])
    keys[:, :, np.arange(n), np.arange(n)] = np.iinfo(np.int64).max  # so that the diagonal sorts last
    maps = np.zeros((2, max(len(side.maps) for side in sides), n), np.int16)
    keepers = np.zeros((n + 1, 2, 1 + maps.shape[1]), np.int16)
    for number, side in enumerate(sides):
        count, kinds = side.maps.shape
        maps[number, :count, :kinds], keepers[0, number, : 1 + count] = side.maps, [count, *range(count)]
    linear, free = np.zeros((n + 1, n * n), np.int64), np.zeros((n + 1, 2, n), np.int64)
    linear[0], free[0] = form.linear.ravel(), np.arange(n)
    return Tree(
        n=n,
        slack=form.slack,
        matrices=matrices,
        orders=np.ascontiguousarray(np.argsort(keys, kind="stable")),
        kinds=np.stack([side.kinds for side in sides]).astype(np.int64),
        maps=maps,
        nodes=np.zeros(n + 1, NODE),
        children=np.zeros((n + 1, n), CHILD),
        free=free,
        linear=linear,
        keepers=keepers,
        bounds=np.zeros(n * n, np.int64),
        is_free=np.zeros((2, n), np.int64),
        sorted_rows=np.zeros((2, n * n), np.int64),
        orbits=np.zeros((3, n), np.int64),
        twins=np.zeros((2, n)),
        weights=np.zeros((2, n)),
        scratch=new_scratch(n),
        p=np.zeros(n, np.int64),
        leaves=np.zeros((MOST_LEAVES, n), np.int64),
    )


@kernel
def explore(tree: Tree, path: Any, cutoff: int, most_nodes: int) -> tuple[int, int]:
    """Look below a node for layouts that cost at most `cutoff`, and write them into `tree.leaves`.

    `path` leads to the node, with the rank of an item and of a place for each depth. The search gives up early if
    it seems to need more than `most_nodes`. Return how many of the node's children are unfinished, which are its
    last ones, and how many layouts were found.
    """
    top = len(path)
    for depth in range(top):
        _descend(tree, depth, path[depth, 0], path[depth, 1])
    tree.nodes[top]["share"] = 1.0
    # `done` estimates the share of the search that is finished. A node divides its share among its children.
    depth, is_new, nodes, leaves, done = top, True, 0, 0, 0.0
    while depth >= top:
        node = tree.nodes[depth]
        if is_new:
            node["children"] = node["visited"] = 0
            if depth < tree.n:
                _bound_and_branch(tree, depth, cutoff)
            elif node["settled"] <= cutoff:
                for item in range(tree.n):
                    tree.leaves[leaves, item] = tree.p[item]
                leaves, cutoff = leaves + 1, min(cutoff, node["settled"] + tree.slack)
            done += 0.0 if node["children"] else node["share"]
            is_new, nodes = False, nodes + 1
        if node["visited"] == node["children"]:
            depth -= 1
        elif leaves == MOST_LEAVES or nodes > most_nodes * (LEAST_EFFORT + done):
            return tree.nodes[top]["children"] - tree.nodes[top]["visited"] + (depth > top), leaves
        else:
            child = tree.children[depth, node["visited"]]
            node["visited"] += 1
            _descend(tree, depth, child["item"], child["place"])
            tree.nodes[depth + 1]["share"] = node["share"] / node["children"]
            depth, is_new = depth + 1, True
    return 0, leaves


@part
def _descend(tree: Tree, depth: int, item_rank: int, place_rank: int) -> None:
    """Put a free item at a free place, and write the free lists and linear costs of the next depth."""
    m, linear, rest = tree.n - depth, tree.linear[depth], tree.linear[depth + 1]
    item, place = _take(tree, depth, ITEMS, item_rank), _take(tree, depth, PLACES, place_rank)
    tree.p[item] = place
    tree.nodes[depth + 1]["settled"] = tree.nodes[depth]["settled"] + linear[item_rank * m + place_rank]
    items, places, lengths = tree.free[depth + 1, ITEMS], tree.free[depth + 1, PLACES], tree.scratch[0]
    # Copy `linear` without the item's row and the place's column. Then add, for each layer, the cost with the
    # newly placed item: 2·flow[item,i]·distance[place,j], in half units.
    for i in range(m - 1):
        source = (i + (i >= item_rank)) * m
        for j in range(m - 1):
            put(rest, i * (m - 1) + j, at(linear, source + j + (j >= place_rank)))
    for layer in range(tree.matrices.shape[1]):
        flows, distances = tree.matrices[ITEMS, layer, item], tree.matrices[PLACES, layer, place]
        for j in range(m - 1):
            put(lengths, j, at(distances, at(places, j)))
        for i in range(m - 1):
            _add_multiple(rest, i * (m - 1), 2 * at(flows, at(items, i)), lengths, 0, m - 1)


@inline
def _take(tree: Tree, depth: int, side: int, rank: int) -> int:
    """Return the item or place with this rank, and write this side's free list and maps for the next depth."""
    free, keepers, kept = tree.free[depth, side], tree.keepers[depth, side], tree.keepers[depth + 1, side]
    for k in range(tree.n - depth - 1):
        put(tree.free[depth + 1, side], k, at(free, k + (k >= rank)))
    kind, count = tree.kinds[side, free[rank]], 0
    for k in range(1, 1 + keepers[0]):
        if tree.maps[side, keepers[k], kind] == kind:
            count += 1
            kept[count] = keepers[k]
    kept[0] = count
    return free[rank]


@inline
def _add_multiple(target: Any, first: int, factor: int, source: Any, start: int, count: int) -> None:
    for k in range(count if factor else 0):
        put(target, first + k, at(target, first + k) + factor * at(source, start + k))


@inline
def _bound_and_branch(tree: Tree, depth: int, cutoff: int) -> None:
    """Compute the bound of the node at this depth, and list its children unless the bound exceeds the cutoff."""
    m, node, bounds, linear = tree.n - depth, tree.nodes[depth], tree.bounds, tree.linear[depth]
    for k in range(m * m):
        put(bounds, k, at(linear, k))
    for layer in range(tree.matrices.shape[1]):
        _sort_rows(tree, depth, ITEMS, layer)
        _sort_rows(tree, depth, PLACES, layer)
        for position in range(m - 1):
            for i in range(m):
                flow = at(tree.sorted_rows[ITEMS], position * m + i)
                _add_multiple(bounds, i * m, flow, tree.sorted_rows[PLACES], position * m, m)
    # `bounds` now holds the prices, and `assign` replaces them by their reduced costs.
    node["bound"] = node["settled"] + assign(bounds, m, tree.scratch, cutoff - node["settled"])
    if node["bound"] > cutoff:
        return
    for k in range(m * m):
        put(bounds, k, at(bounds, k) + node["bound"])
    _branch(tree, depth, cutoff)


@part
def _sort_rows(tree: Tree, depth: int, side: int, layer: int) -> None:
    """Fill one side of `sorted_rows` from one layer, by filtering the rows' precomputed orders."""
    m, free, is_free, target = (
        tree.n - depth,
        tree.free[depth, side],
        tree.is_free[side],
        tree.sorted_rows[side],
    )
    for k in range(tree.n):
        put(is_free, k, 0)
    for rank in range(m):
        # The mark is m and not 1, since it also serves as the stride of `target`.
        put(is_free, at(free, rank), m)
    for rank in range(m):
        order, row = tree.orders[side, layer, at(free, rank)], tree.matrices[side, layer, at(free, rank)]
        index = rank
        for k in range(tree.n - 1):  # An entry that is not free is overwritten by the next.
            put(target, index, at(row, at(order, k)))
            index += at(is_free, at(order, k))


@inline
def _branch(tree: Tree, depth: int, cutoff: int) -> None:
    """List the children of the item or place whose children promise the least work.

    There is one child for each orbit of the other side, unless its bound exceeds the cutoff. A child's work
    is guessed as LEAST_CHILD + room³, where `room` is the share of the node's gap to the cutoff that the child's
    bound leaves open. An *orbit* is a set of free items, or of free places, that symmetries make equivalent.
    """
    m, node, bounds = tree.n - depth, tree.nodes[depth], tree.bounds
    _find_orbits(tree, depth, ITEMS)
    _find_orbits(tree, depth, PLACES)
    least, side, rank, per_half = np.inf, 0, 0, 1 / (cutoff - node["bound"] + 1)
    # Try each free item and each free place, which is a row or a column of `bounds`.
    for candidate in range(2 * m):
        own, line = (ITEMS, candidate) if candidate < m else (PLACES, candidate - m)
        first, stride = (line * m, 1) if own == ITEMS else (line, m)
        weight, weights = 0.0, tree.weights[1 - own]
        for other in range(m):
            room = (cutoff + 1 - at(bounds, first + other * stride)) * per_half
            weight += (LEAST_CHILD + room * room * room) * (room > 0) * at(weights, other)
        weight *= tree.twins[own, tree.kinds[own, tree.free[depth, own, line]]]
        if weight < least:
            least, side, rank = weight, own, line
    children, count = tree.children[depth], 0
    for other in range(m):
        item, place = (rank, other) if side == ITEMS else (other, rank)
        if tree.orbits[1 - side, other] == other and bounds[item * m + place] <= cutoff:
            child = children[count]
            child["item"], child["place"], child["bound"] = item, place, bounds[item * m + place]
            count += 1
    node["children"] = count


@part
def _find_orbits(tree: Tree, depth: int, side: int) -> None:
    """Fill `orbits`, `twins` and `weights` for one side.

    Two free members share an orbit if maps that fix all placed kinds send them to the same kind.
    """
    m, free, keepers, first_of = (
        tree.n - depth,
        tree.free[depth, side],
        tree.keepers[depth, side],
        tree.orbits[2],
    )
    for kind in range(tree.n):
        put(first_of, kind, -1)
        put(tree.twins[side], kind, 0)
    for rank in range(m):
        tree.twins[side, at(tree.kinds[side], at(free, rank))] += 1
    for rank in range(m):
        kind = least = at(tree.kinds[side], at(free, rank))
        for k in range(2, 1 + keepers[0]):  # The first map is the identity.
            least = min(least, tree.maps[side, keepers[k], kind])
        if at(first_of, least) < 0:
            put(first_of, least, rank)
        put(tree.orbits[side], rank, at(first_of, least))
        put(tree.weights[side], rank, at(tree.twins[side], kind) * (at(first_of, least) == rank))
