"""The tuned path as a back end."""

import math
from typing import Any

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.packing import Packed
from manychain.chains.program import FOREVER, Program, assemble, hold
from manychain.chains.state import Chains, new_chains
from manychain.chains.threads import ThreadedBackend
from manychain.cpu.chain import run_singly
from manychain.cpu.lockstep import FEWEST, run_in_lockstep
from manychain.cpu.ties import split
from manychain.cpu.variant import Variant, choose_variant
from manychain.cpu.workspace import LANES, new_workspace, with_own_scratch
from manychain.cpu_ref.chain import Matrices
from manychain.strategies.dense.integers.form import DenseForm

FORGETTING = 0.995  # of the temperature that was too cold for lanes, in each call


def cpu_backend(
    form: DenseForm, threads: int, update_price: int | None = None, in_lockstep: bool = True
) -> Backend:
    """`update_price` overrides the choice between table and direct deltas. Both options change only the speed."""
    plain, ties = split(form)
    space = new_workspace(plain, choose_variant(plain, ties.are_present), ties)
    if update_price is not None:
        space = space._replace(update_price=update_price)
    kernel = advance if in_lockstep and space.has_lanes else advance_singly
    return ThreadedBackend("cpu", kernel, lambda: Packed(with_own_scratch(space)), threads, LANES)


def advance(space: Packed, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
    """Hot chains go in lockstep and the others singly, in turns, until too few are hot."""
    arguments, too_cold = (space, program, chains, group, work_limit), space.fields.lanes.too_cold
    is_idle = work_limit == 0  # such a call is there to compile
    if is_idle or (not program.random_order and len(group) >= FEWEST):
        too_cold *= FORGETTING
        run_in_lockstep(*arguments)
        run_singly(*arguments, float(too_cold[0]))
        while run_in_lockstep(*arguments):
            run_singly(*arguments, float(too_cold[0]))
    advance_singly(*arguments)


def advance_singly(*arguments: Any) -> None:
    run_singly(*arguments, math.inf)


def variant_of(form: DenseForm) -> Variant:
    plain, ties = split(form)
    return choose_variant(plain, ties.are_present)


def idle_calls(variant: Variant) -> list[tuple[Any, ...]]:
    """Each kernel that a problem of this variant needs, and arguments of its types with no chain to run."""
    entries, deltas = np.ones((1, 2, 2), variant.entry_type), np.zeros((0, 0), variant.delta_type)
    space = new_workspace(Matrices(entries, entries, deltas, np.zeros(2, np.int16)), variant)
    space = space._replace(ties=space.ties._replace(are_present=variant.has_ties))
    program = assemble([hold(1)], [FOREVER], size=2, seed=0)
    arguments = Packed(space), program, new_chains(0, 2, 0), np.arange(0), 0
    return [(run_singly, *arguments, 0.0), *[(run_in_lockstep, *arguments)] * variant.has_lanes]
