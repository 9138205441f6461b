"""Find an isomorphism of two weighted graphs, by colour refinement with guesses, in memory O(edges).

Nodes of both graphs share a *cell* for as long as nothing tells them apart. A node's *colour* sums a hash of each
edge to a node that has entered a new cell, and cells split by colour. When nothing splits, one pair is guessed.
If every cell ends with one node of each graph, those pairs are the isomorphism.

A graph's `Sides` are its outgoing and its incoming edges. *Seeds* are pairs that are fixed beforehand: seeds[i]
is the partner of node i of a, or FREE. A `Budget` counts modelled nanoseconds, and a kernel returns after a SLICE
of them so that Ctrl-C is seen. Adding 0 to a 32-bit index widens it, so that numba compiles a function for one
type only. `tests/strategies/starts/test_starts.py` checks that copies are found despite symmetries.
"""

from typing import NamedTuple

import numpy as np

from manychain.chains.compiling import inline, kernel, part
from manychain.strategies.starts.common import FREE, SLICE, Budget, Sides, edges, visit_cost

# A refinement is under way, has nothing left to split, or has found a part with more nodes of one graph.
BUSY, STABLE, UNEQUAL = range(3)
NODE_VISITS = 4  # what regrouping a node costs, in visits of an edge
MULTIPLIER = 0x2545F4914F6CDD1D  # any odd number with well-mixed bits

# `moved` and `touched` are the lengths of the partition's lists, and `told` counts the moved nodes whose
# neighbours' colours are up to date. `cells` counts the cells. `unsettled` is the next node of a to guess for.
STATE = np.dtype([(name, np.int64) for name in ("moved", "told", "touched", "cells", "unsettled", "outcome")])
# `after` and `before` link the nodes of b in a cell. `leader` is the first touched node of the same colour. A
# leader's `followers` counts the touched nodes of its colour, and `balance` those of a less those of b.
NODE = np.dtype(
    [("colour", np.int64)]
    + [(name, np.int32) for name in ("cell", "after", "before", "leader", "followers", "balance")]
)
# `size` and `touched` count nodes of both graphs. `first` is the cell's first node of b, and `largest` is the
# leader of the part that stays in the cell when it splits.
CELL = np.dtype([(name, np.int32) for name in ("size", "first", "touched", "largest")])


class Partition(NamedTuple):
    """The cells of the nodes of both graphs, which have n nodes each. Node j of b is node n + j here."""

    state: np.ndarray  # one STATE record
    nodes: np.ndarray  # a NODE record for each node
    cells: np.ndarray  # a CELL record for each cell
    moved: np.ndarray  # the nodes that have entered a new cell, and so change their neighbours' colours
    touched: np.ndarray  # the nodes whose colours have changed since the last split
    table: np.ndarray  # a hash table of the leaders, by colour


def exact_copy(a: Sides, b: Sides, seeds: np.ndarray, budget: Budget) -> np.ndarray | None:
    """Return a matching that keeps the seeds and carries a exactly onto b, or None if none is found.

    No further first guess is tried once a quarter of the budget is spent.
    """
    n, reserve = len(seeds), budget.left * 3 // 4
    cost = visit_cost(n) // 2  # halved, since these reads of memory do not wait for each other

    def refined(partition: Partition, guessing: bool) -> bool:
        while budget.left > 0:
            budget.spend(_refine(a, b, partition, guessing, SLICE // cost) * cost)
            if partition.state["outcome"][0] != BUSY:
                return bool(partition.state["outcome"][0] == STABLE)
        return False

    stable = _one_cell(n)
    fixed = np.flatnonzero(seeds != FREE)
    _separate(stable, np.stack([fixed, n + seeds[fixed]], axis=1))
    if not refined(stable, False):
        return None
    # In a regular graph the first guess is mostly wrong, and decides all the rest. So only that one is retried.
    cell = stable.nodes["cell"]
    node = np.argmax(stable.cells["size"][cell[:n]])
    # The node is in the largest cell. The second half of that cell's nodes are those of b, its possible partners.
    for partner in np.flatnonzero(cell == cell[node])[stable.cells["size"][cell[node]] // 2 :]:
        trial = Partition(*(np.frombuffer(bytearray(array), array.dtype) for array in stable))
        _separate(trial, np.array([[node, partner]]))
        budget.spend(20_000 + 20 * n)  # the nanoseconds to set up the trial, a copy of the stable partition
        if refined(trial, True):
            return trial.cells["first"][trial.nodes["cell"][:n]].astype(np.int64) - n
        if budget.left <= reserve:
            break
    return None


def _one_cell(n: int) -> Partition:
    """Return the partition with all nodes in one cell, and all listed as moved."""
    nodes, cells, state = np.zeros(2 * n, NODE), np.zeros(n + 1, CELL), np.zeros(1, STATE)
    nodes["leader"] = cells["first"] = FREE
    nodes["after"][n:], nodes["before"][n:] = np.r_[n + 1 : 2 * n, FREE], np.r_[FREE, n : 2 * n - 1]
    cells[0], state[0] = (2 * n, n, 0, 0), (2 * n, 0, 0, 1, 0, BUSY)
    table = np.full(4 << n.bit_length(), FREE, np.int32)
    return Partition(state, nodes, cells, np.arange(2 * n, dtype=np.int32), np.empty(2 * n, np.int32), table)


@inline
def mix(word: int) -> int:
    """Return a hash of a 64-bit word, or of each in an array."""
    word = (word ^ (word >> 31)) * MULTIPLIER
    return (word ^ (word >> 29)) * MULTIPLIER


@part
def _move(partition: Partition, index: int, cell: int) -> None:
    """Move the node `index` to this cell, and list it as moved."""
    state, nodes, cells = partition.state[0], partition.nodes, partition.cells
    node = nodes[index]
    if 2 * index >= len(nodes):  # a node of b also changes from one cell's linked list to the other's
        if node.before == FREE:
            cells[node.cell].first = node.after
        else:
            nodes[node.before].after = node.after
        if node.after != FREE:
            nodes[node.after].before = node.before
        node.before, node.after = FREE, cells[cell].first
        if node.after != FREE:
            nodes[node.after].before = index
        cells[cell].first = index
    cells[node.cell]["size"] -= 1
    cells[cell]["size"] += 1
    node.cell = cell
    if state.moved < len(nodes):  # at the outset all are listed already
        partition.moved[state.moved] = index
        state.moved += 1


@part
def _pair(partition: Partition, node: int, partner: int) -> None:
    """Give a node of a and a node of b a cell of their own, unless the first one's cell is already a pair."""
    state, nodes = partition.state[0], partition.nodes
    if partition.cells[nodes[node].cell]["size"] > 2:
        for index in (node, partner):
            nodes[index].colour = mix(nodes[index].colour + state.cells)
            _move(partition, index, state.cells)
        state.cells += 1


@kernel
def _separate(partition: Partition, pairs: np.ndarray) -> None:
    for row in range(len(pairs)):
        _pair(partition, pairs[row, 0], pairs[row, 1])


@kernel
def _refine(a: Sides, b: Sides, partition: Partition, guessing: bool, allowed: int) -> int:
    """Split cells until the outcome is known or `allowed` visits of edges are made, and return the visits made.

    If `guessing`, then whenever nothing splits, the next node of a is paired with the first node of b in its
    cell.
    """
    state, nodes, cells = partition.state[0], partition.nodes, partition.cells
    n, visits = len(nodes) // 2, 0
    state.outcome = BUSY
    while state.outcome == BUSY and visits < allowed:
        if state.told < state.moved:
            # Recolour a moved node's neighbours: each adds a hash of the cell, the direction and the weight.
            index = partition.moved[state.told]
            state.told += 1
            offset = 0 if index < n else n
            for side in range(2):
                graph, label = (a if index < n else b)[side], mix(2 * nodes[index].cell + side + 1)
                for edge in edges(graph, index - offset):
                    target = graph.targets[edge] + offset
                    nodes[target].colour += mix(label + graph.weights[edge])
                    visits += 1
                    if nodes[target].leader == FREE:
                        nodes[target].leader = partition.touched[state.touched] = target
                        state.touched += 1
        elif state.moved:
            # All colours are up to date, so split the cells.
            touched = partition.touched[: state.touched]
            state.moved = state.told = state.touched = 0
            visits += NODE_VISITS * len(touched)
            _split(partition, touched)
        elif guessing and state.unsettled < n:
            _pair(partition, state.unsettled, cells[nodes[state.unsettled].cell].first + 0)
            state.unsettled += 1
        else:
            state.outcome = STABLE
    return visits


@part
def _split(partition: Partition, touched: np.ndarray) -> None:
    """Split the touched nodes' cells by colour. The outcome is UNEQUAL if one graph has more nodes in a part."""
    state, nodes, cells, table = partition.state[0], partition.nodes, partition.cells, partition.table
    # Group the nodes by colour, in a hash table with linear probing that is at most half full.
    mask = 1
    while mask < 2 * len(touched) - 1:
        mask = 2 * mask + 1
    for slot in range(mask + 1):
        table[slot] = FREE
    for index in touched:
        node = nodes[index]
        slot = (node.colour >> 32) & mask
        while table[slot] != FREE and nodes[table[slot]].colour != node.colour:
            slot = (slot + 1) & mask
        if table[slot] == FREE:
            table[slot], node.followers = index, 0
        node.leader = table[slot]
        leader, cell = nodes[node.leader], cells[node.cell]
        leader.followers += 1
        leader.balance += 1 if 2 * index < len(nodes) else -1
        if cell.touched == 0 or leader.followers > nodes[cell.largest].followers:
            cell.largest = node.leader
        cell.touched += 1
    # One part of a cell stays in it: the untouched nodes or, if there are none, the largest part.
    for index in touched:
        node, cell = nodes[index], cells[nodes[index].cell]
        if node.balance:
            state.outcome = UNEQUAL
            return
        if 0 < cell.touched < cell["size"]:
            cell.largest = FREE
        cell.touched = 0
    # Every other part gets a new cell.
    for index in touched:  # a leader comes before its followers
        node = nodes[index]
        if node.leader != cells[node.cell].largest:
            state.cells += node.leader == index
            cell = state.cells - 1 if node.leader == index else nodes[node.leader].cell
            _move(partition, index + 0, cell)
        node.leader = FREE
