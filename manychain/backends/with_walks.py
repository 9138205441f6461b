"""Two back ends as one, for a search whose chains both anneal and walk."""

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import Program
from manychain.chains.state import Chains


class WithWalks(Backend):
    """A back end that sends tabu walks to `walks` and all else to `anneals`, whose name and width it takes."""

    def __init__(self, anneals: Backend, walks: Backend) -> None:
        self.anneals, self.walks = anneals, walks
        self.take_after(anneals)
        self.walk_width = walks.width

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        # Only the program of a tabu walk has a `span`, which is its longest tenure.
        (self.walks if program.span else self.anneals).advance(program, chains, group, work_limit, in_full)
