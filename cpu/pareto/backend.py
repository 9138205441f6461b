"""The search for a front as a back end. Each thread fills an archive of its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.chains.threads import ThreadedBackend
from manychain.cpu.pareto.archive import LEAST_ROOM, Archive, Points, archive_of, front_of, with_room
from manychain.cpu.pareto.chain import STACKED, Objectives, advance
from manychain.cpu.workspace import BAND, aligned, aligned_copy, new_workspace
from manychain.problems.integer.form import IntegerQAP


@dataclass
class _Thread:
    space: Objectives
    archive: Archive

    def advance(self, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
        while not advance(self.space, self.archive, program, chains, group, work_limit):
            self.archive = with_room(self.archive)


class ParetoBackend(ThreadedBackend):
    """The archives only record: no chain reads them, so a chain is still a pure function."""

    def __init__(self, forms: list[IntegerQAP], weighting: Any, threads: int) -> None:
        """`weighting` has a `net`, `gains` and `shifts`."""
        self._nothing = Points(np.zeros((0, len(forms)), np.int64), np.zeros((0, forms[0].size), np.int32))
        super().__init__(
            "cpu",
            _Thread.advance,
            lambda: _Thread(_new_objectives(forms, weighting), archive_of(self._nothing, LEAST_ROOM)),
            threads,
        )

    def front(self) -> Points:
        """The non-dominated ones among all states visited so far."""
        return front_of([self._nothing, *(thread.archive.points() for thread in self._workspaces)])

    def least_costs(self) -> list[int]:
        """Of each objective by itself. Some chain must have begun."""
        roots = [thread.archive.least[0] for thread in self._workspaces if thread.archive.filled[0]]
        return np.min(roots, axis=0).tolist()


def _new_objectives(forms: list[IntegerQAP], weighting: Any) -> Objectives:
    spaces = [new_workspace(form, update_price=0) for form in forms]
    stacked: dict[str, Any] = {
        name: aligned_copy(np.stack([getattr(each, name) for each in spaces])).reshape(
            len(forms), getattr(spaces[0], name).size
        )
        for name in STACKED
    }
    kinds = forms[0].kinds
    larger, smaller = np.tril_indices(len(kinds), -1)
    return Objectives(
        stack=spaces[0]._replace(**stacked),
        net=weighting.net,
        gains=weighting.gains,
        shifts=weighting.shifts,
        twin_swaps=np.flatnonzero(kinds[larger] == kinds[smaller]),
        factors=aligned(len(forms), np.int32),
        costs=aligned(len(forms), np.int64),
        sums=aligned(len(larger) + BAND, np.int64),
    )
