"""Put a checkpoint's arrays into a search, whichever release wrote them.

A *format* is a version of the file (file.py). A method's *revision* is its version number, which rises
whenever its results for a given seed change. `Islands` and `Levels` are the dense and the sparse search of
the default method, `auto`. A *program* is a method's temperatures and restarts, as arrays of segments and
runs (manychain/chains/program.py). Teams and their work are defined in manychain/methods/search.py.
"""

from typing import Any

import numpy as np

from manychain.chains.state import new_chains
from manychain.methods.search import SECOND_RUN, Search, State
from manychain.problems.errors import Notify
from manychain.problems.qap import QAP
from manychain.problems.rules.feasibility import layout_by_backtracking
from manychain.problems.rules.rule import all_rules
from manychain.search.checkpoints.file import Saved
from manychain.strategies.dense.auto.islands import Islands
from manychain.strategies.sparse.cycles.search import Levels


def restore_chains(search: Search, saved: Saved, notify: Notify) -> bool:
    """Put the saved state into `search`, and return whether it goes on with exactly the same bits."""
    facts, arrays = saved
    arrays = arrays | {"records": _with_all_fields(arrays["records"])}
    # An earlier revision of `auto` shows in the arrays or fields that its checkpoint lacks.
    if isinstance(search, Islands) and "walker_costs" not in arrays:
        return _adopted(search, arrays, notify)
    if isinstance(search, Levels) and arrays["progress"].dtype.names != search.progress.dtype.names:
        return _adopted(search, arrays, notify)
    # The chains point into the saved program, so that is kept unless the new one extends it for a larger budget.
    segments, runs, program = arrays["segments"], arrays["runs"], search.program
    if not (_begins_with(program.segments, segments) and _begins_with(program.runs, runs)):
        program = program._replace(segments=segments, runs=runs)
    search.program = program._replace(sample_bits=facts.get("sample_bits", program.sample_bits))
    arrays = search.state() | arrays  # An array that the checkpoint lacks keeps its fresh value.
    search.restore(_from_format_1(facts["epoch"], arrays) if "epoch" in facts else arrays)
    # A team that had come to its end may have work left under a larger budget.
    np.minimum(search.work, search.due(np.arange(len(search.work))), out=search.work)
    return True


def unsaved_result(problem: Any, saved: Saved) -> list[int] | None:
    """Return the layout that a run reported without storing it, or None.

    Formats 1 and 2 store only what chains found. A layout that came from backtracking is therefore sought
    again.
    """
    if saved.facts["format"] > 2 or not isinstance(problem, QAP) or not problem.fits_matrices:
        return None
    rules = [*all_rules(problem), *problem.bans]
    was_sought = problem.rules or problem.bans or problem.capacity is not None
    return layout_by_backtracking(problem, rules) if was_sought else None


def _adopted(search: Islands | Levels, arrays: State, notify: Notify) -> bool:
    """Carry the solutions of another revision of `auto` over into `search`, and return False: the bits differ."""
    notify("an earlier version of auto wrote this checkpoint; its solutions go on, with other bits")
    search.adopt(arrays)
    return False


def _from_format_1(epoch: int, arrays: State) -> State:
    """Return the arrays of format 1 in the present format.

    Format 1 holds independent chains, and counts their work anew after the first run. `epoch` is nonzero once
    they are past that run.
    """
    base = SECOND_RUN if epoch else 0
    arrays["records"]["work"] += base
    work = np.minimum(arrays["work"], SECOND_RUN) + base
    return arrays | {"work": work, "sizes": np.ones_like(work)}


def _with_all_fields(records: np.ndarray) -> np.ndarray:
    """Return the chains' records with every field of the present format.

    Formats up to 3 lack the number of a chain's starts, and the steps at which it reached its best cost and its
    target.
    """
    whole = new_chains(len(records), 0, 0).records
    whole["starts"], whole["best_step"] = records["run"], records["step"]
    for name in records.dtype.names or ():
        whole[name] = records[name]
    return whole


def _begins_with(array: np.ndarray, beginning: np.ndarray) -> bool:
    return np.array_equal(array[: len(beginning)], beginning)
