"""The tables of a recorded search: a row for each chain, and a trace of all chains by step.

Kernels write a *sample* of each chain at equally spaced steps (manychain/chains/samples.py). A *segment* is a
stretch of steps at one temperature. The *form* is the problem as chains see it: in integers, and minimised.
"""

import numpy as np

from manychain.chains.acceptance import COLDEST, temperatures_of
from manychain.chains.samples import SAMPLE_CELLS, SAMPLED_FIELDS
from manychain.chains.state import NO_COST
from manychain.methods.search import Search
from manychain.problems.form import Form

Table = dict[str, np.ndarray]
_QUARTILES = "cost_q1", "cost_median", "cost_q3"


def chain_records(search: Search, form: Form, costs: list[int | float]) -> Table:
    """Return a row for each chain that has begun. `costs` are their best costs in the user's units."""
    begun = np.flatnonzero(search.chains.records["best_cost"] < NO_COST)
    records = search.chains.records[begun]
    return {
        "cost": np.array(costs),
        "permutation": np.array([form.decode(search.chains.best[chain]) for chain in begun], np.int32),
        "steps": records["step"].copy(),
        "accepted": records["accepted"].copy(),
        "restarts": records["starts"] - 1,
        "best_step": records["best_step"].copy(),
        "target_step": records["target_step"].copy(),
    }


def trace(search: Search, form: Form) -> Table:
    """Return a row for each sampled step, and one for the end. A chain that has stopped keeps its last sample."""
    begun = np.flatnonzero(search.chains.records["best_cost"] < NO_COST)
    records, spacing = search.chains.records[begun], 1 << search.program.sample_bits
    count = min(search.chains.samples.shape[1] // SAMPLE_CELLS, (int(records["step"].max()) - 1) // spacing)
    steps = np.append(spacing * np.arange(1, count + 1), records["step"].max())

    def sampled(field: str) -> np.ndarray:
        """Return the field with a row for each of `steps`, and a column for each chain."""
        # Begin with each chain's final value, and overwrite it at the steps that the chain has passed. Field
        # f of sample k is at the index k·SAMPLE_CELLS + f of the chain's row.
        values = np.tile(records[field], (count + 1, 1))
        taken = search.chains.samples[:, SAMPLED_FIELDS.index(field) : count * SAMPLE_CELLS : SAMPLE_CELLS]
        np.copyto(values[:count], taken[begun].T, where=steps[:count, None] < records["step"])
        return values

    def in_user_units(costs: np.ndarray) -> np.ndarray:
        return np.array([form.user_cost(cost) for cost in costs.tolist()])

    ranks = [k * (len(begun) - 1) // 4 for k in (1, 2, 3)]
    costs = np.sort(sampled("cost"), axis=1)
    if form.user_cost(2**40) < form.user_cost(0):  # the user maximises
        costs = costs[:, ::-1]
    temperatures = temperatures_of(search.program.segments)
    temperatures = np.where(temperatures > COLDEST, temperatures * form.unit, 0.0)
    proposals = np.diff(np.minimum(steps[:, None], records["step"]).sum(axis=1), prepend=0)
    return {
        "step": steps,
        "temperature": np.sort(temperatures[sampled("segment")], axis=1)[:, ranks[1]],
        "accepted_share": np.diff(sampled("accepted").sum(axis=1), prepend=0) / proposals,
        **{name: in_user_units(costs[:, rank]) for name, rank in zip(_QUARTILES, ranks, strict=True)},
        "best": in_user_units(sampled("best_cost").min(axis=1)),
    }
