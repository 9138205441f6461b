"""The names under which the kernels for tours, few moves and floors are cached on disk.

These three share the chain loop of models. Each is known by its `Mechanics`, the functions that the loop calls.

A *model* is a problem given as functions (manychain/problems/model.py). *Few moves* is a QAP in which only a few
items may leave their present places, and a *floor* is a layout of rooms with given areas.
"""

from manychain.chains.models.mechanics import mechanics
from manychain.problems.tsp import TSP
from manychain.strategies.few_moves.chain import FEW_MOVES
from manychain.strategies.floor.chain import FLOOR

BUILT_IN = {mechanics(TSP([[0]]).functions): "tour", FEW_MOVES: "few_moves", FLOOR: "floor"}
