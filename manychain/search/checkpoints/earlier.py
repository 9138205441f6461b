"""Put a checkpoint's arrays into a search, whichever release wrote them."""

from typing import Any

import numpy as np

from manychain.methods.search import SECOND_RUN, Search, State
from manychain.problems.errors import Notify
from manychain.problems.qap import QAP
from manychain.problems.rules.feasibility import layout_by_backtracking
from manychain.problems.rules.rule import all_rules
from manychain.search.checkpoints.file import Saved
from manychain.strategies.dense.auto.islands import Islands
from manychain.strategies.sparse.cycles.search import Levels


def restore_chains(search: Search, saved: Saved, notify: Notify) -> bool:
    """Whether the search goes on exactly where it was."""
    facts, arrays = saved
    if "islands.states" in arrays:
        assert isinstance(search, Islands)
        return _adopted(search, arrays, notify)
    if isinstance(search, Levels) and arrays["progress"].dtype.names != search.progress.dtype.names:
        return _adopted(search, arrays, notify)
    # The saved program, since the chains point into it.
    search.program = search.program._replace(segments=arrays["segments"], runs=arrays["runs"])
    arrays = search.state() | arrays  # what a method has come to remember since starts afresh
    search.restore(_from_format_1(facts["epoch"], arrays) if "epoch" in facts else arrays)
    np.minimum(search.work, search.due(np.arange(len(search.work))), out=search.work)
    return True


def unsaved_result(problem: Any, saved: Saved) -> list[int] | None:
    """Up to format 2, a result that no chain had found was not stored. Return the layout that it then was."""
    if saved.facts["format"] > 2 or not isinstance(problem, QAP) or not problem.fits_matrices:
        return None
    rules = [*all_rules(problem), *problem.bans]
    was_sought = problem.rules or problem.bans or problem.capacity is not None
    return layout_by_backtracking(problem, rules) if was_sought else None


def _adopted(search: Islands | Levels, arrays: State, notify: Notify) -> bool:
    notify("an earlier version of auto wrote this checkpoint; its solutions go on, with other bits")
    search.adopt(arrays)
    return False


def _from_format_1(epoch: int, arrays: State) -> State:
    """Independent chains. That format counted their work anew after the first run."""
    base = SECOND_RUN if epoch else 0
    arrays["records"]["work"] += base
    work = np.minimum(arrays["work"], SECOND_RUN) + base
    return arrays | {"work": work, "sizes": np.ones_like(work)}
