"""The package's own mechanics of the chain loop. Their kernels are kept on disk, under these names."""

from manychain.chains.models.mechanics import mechanics
from manychain.problems.tsp import TSP
from manychain.strategies.few_moves.chain import FEW_MOVES
from manychain.strategies.floor.chain import FLOOR

BUILT_IN = {mechanics(TSP([[0]]).functions): "tour", FEW_MOVES: "few_moves", FLOOR: "floor"}
