"""Compile the kernels that the host runs between anneals, so that a search's clock does not count that.

numba compiles a kernel at its first call, for the types of that call's arguments. So the values here mean
nothing, and the results are dropped. The *host* is the CPU, and a *level* is the sparse problem at one degree of
coarsening (manychain/strategies/sparse/chain/level.py).
"""

import numpy as np

from manychain.problems.graphs.adjacency import Adjacency
from manychain.strategies.sparse.chain import measures
from manychain.strategies.sparse.chain.level import (
    LINE,
    Capacities,
    Geometry,
    Level,
    Own,
    PlaceSets,
    Rules,
    SparseTerm,
    new_level,
    no_edges,
)
from manychain.strategies.sparse.cycles.coarsening import contracted
from manychain.strategies.sparse.cycles.grouping import grouped
from manychain.strategies.sparse.cycles.mending import mended
from manychain.strategies.sparse.cycles.obeying import obeying
from manychain.strategies.sparse.cycles.pairing import paired
from manychain.strategies.sparse.cycles.unloading import unloaded


def compile_cycles(like: Level) -> None:
    """Run each kernel that a search of the level `like` needs, on a problem of two items with the same types."""
    nothing, state = no_edges(2), np.arange(2, dtype=np.int32)
    rules = Rules(nothing, nothing)
    if len(like.rules.confined.targets):  # some items are allowed only at some places
        confined = Adjacency(np.array([0, 1, 1]), state[:1], np.ones(1, np.int64))
        rules = Rules(confined, nothing, open_places=PlaceSets(np.arange(2), np.array([1]), np.array([1])))
    terms = (SparseTerm(nothing, Geometry(LINE, nothing)),) * len(like.terms)
    level = new_level(terms, Own(nothing), rules, Capacities(), turns=2)
    contracted(nothing, paired(nothing, np.arange(2), None))
    if like.shares_places:
        grouped(nothing, np.arange(2), np.arange(2), None)
        measures.measure_edges(level, state, np.zeros(0, np.int64))
        unloaded(level._replace(room=Capacities(np.arange(2), np.arange(2))), np.tile(state, 2))
    mended(level, state)
    obeying(level._replace(rules=rules._replace(limits=like.rules.limits)), state)
    for measure in measures.cost, measures.strain, measures.is_solution:
        measure(level, state)
    if like.turns < like.size:  # dummy items fill spare places
        measures.breaches(level, state)
    measures.measure_hops(level, np.zeros(1, np.int64))
