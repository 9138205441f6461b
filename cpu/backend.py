"""The tuned back end for annealing a dense form, which is a QAP as square matrices of integers.

A chain is hot while it accepts many proposals. Hot chains run in lockstep, one in each lane of a vector
(cpu/lockstep.py), and the others run singly (cpu/chain.py). Ties are rules on pairs of items (cpu/ties.py). A
variant is the choice of integer types and techniques that a kernel is compiled for (cpu/variant.py).
"""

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

# Each call multiplies the temperature that was too cold for lockstep by this, so that chains try it again.
FORGETTING = 0.995


def cpu_backend(
    form: DenseForm, threads: int, update_price: int | None = None, in_lockstep: bool = True
) -> Backend:
    """Return the tuned back end for a dense form.

    A chain may keep a table from which it reads its deltas, and which each accepted swap must update.
    `update_price` overrides what that update is taken to cost, and so when a chain keeps a table. With
    `in_lockstep` false, every chain runs singly. Both options change only the speed.
    """
    plain, ties = split(form)
    space = new_workspace(plain, choose_variant(plain, ties.are_present), ties)
    if update_price is not None:
        space = space._replace(update_price=update_price)
    kernel = advance if in_lockstep and space.has_lanes else advance_singly
    return ThreadedBackend("cpu", kernel, lambda: Packed(with_own_scratch(space)), threads, LANES)


def advance(space: Packed, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
    """Run hot chains in lockstep and the others singly, in turns. Once too few are hot, finish all singly."""
    # `too_cold` is one number, which lockstep raises: chains up to that temperature run singly.
    arguments, too_cold = (space, program, chains, group, work_limit), space.fields.lanes.too_cold
    is_idle = work_limit == 0  # a call that is made only to compile the kernels
    # Lockstep needs at least FEWEST chains, which propose their swaps in a fixed order.
    if is_idle or (not program.random_order and len(group) >= FEWEST):
        # Single chains stop once they are hotter than `too_cold`, as after a restart, and rejoin lockstep.
        too_cold *= FORGETTING
        run_in_lockstep(*arguments)
        run_singly(*arguments, float(too_cold[0]))
        while run_in_lockstep(*arguments):
            run_singly(*arguments, float(too_cold[0]))
    advance_singly(*arguments)


def advance_singly(*arguments: Any) -> None:
    """Run all chains one after the other, however hot they are."""
    run_singly(*arguments, math.inf)


def variant_of(form: DenseForm) -> Variant:
    plain, ties = split(form)
    return choose_variant(plain, ties.are_present)


def idle_calls(variant: Variant) -> list[tuple[Any, ...]]:
    """Return the calls that compile this variant, each as a kernel and its arguments, with no chain to run."""
    # Only the arguments' types matter, so a problem of two items will do.
    entries, deltas = np.ones((1, 2, 2), variant.entry_type), np.zeros((0, 0), variant.delta_type)
    space = new_workspace(Matrices(entries, entries, deltas, np.zeros(2, np.int16)), variant)
    space = space._replace(ties=space.ties._replace(are_present=variant.has_ties))
    program = assemble([hold(1)], [FOREVER], size=2, seed=0)
    arguments = Packed(space), program, new_chains(0, 2, 0), np.arange(0), 0
    calls: list[tuple[Any, ...]] = [(run_singly, *arguments, 0.0)]
    if variant.has_lanes:
        calls.append((run_in_lockstep, *arguments))
    return calls
