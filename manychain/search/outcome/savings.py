"""What each further move saves: a short search under each limit on the moves, all side by side.

A *move* here is an item that leaves its place in the current layout. It is not a step of a chain.
"""

from contextlib import closing

import numpy as np

from manychain.backends.table import build_backend
from manychain.chains.cores import usable_cores
from manychain.findings import Saving
from manychain.methods.annealers import Auto
from manychain.methods.method import Setting, full_anneal
from manychain.problems.qap import QAP
from manychain.problems.rules.moves import count_moves, nearest_layout
from manychain.search.clock import Clock
from manychain.search.context import open_context
from manychain.search.executor import Threads
from manychain.search.outcome.checker import Checker
from manychain.search.outcome.standings import Standings
from manychain.search.pilots import lazy_thermometer
from manychain.search.run import Limits, Run
from manychain.strategies.few_moves.strategy import few_moves_kernels

EACH_UP_TO = 12  # the number of moves up to which every limit is searched
FURTHER_LIMITS = 10  # the number of larger limits, which are spaced geometrically
CHAINS_EACH = 4  # the chains for each limit
OPERATIONS = 4 * 10**9  # the budget of all chains together, which takes about two seconds
LEAST_STEPS = 100_000  # the steps that a chain gets if the budget allows; on a tiny problem, several restarts
LARGEST = 1000  # the most places; on more, so short a search would understate the savings


def savings(problem: QAP, solution: list[int], seed: int) -> list[Saving]:
    """Return the best layouts by rising number of moves, up to that of `solution`, each better than the last."""
    checker = Checker(problem)
    found = [solution, *_searched(checker, problem, count_moves(problem, solution), seed)]
    kept = [
        Saving(count_moves(problem, each), problem.cost(each), each)
        for each in found
        if not checker.broken(each)
    ]
    sign = -1 if problem.maximize else 1
    rising: list[Saving] = []
    for each in sorted(kept, key=lambda each: (each.moves, sign * each.cost)):
        if not rising or sign * (rising[-1].cost - each.cost) > _noise(each.cost):
            rising.append(each)
    return rising


def _noise(cost: int | float) -> float:
    """Return the largest difference from `cost` that may be mere rounding."""
    return 0 if isinstance(cost, int) else 1e-12 * abs(cost)


def _searched(checker: Checker, problem: QAP, most: int, seed: int) -> list[list[int]]:
    """Return a layout with the fewest moves, and the chains' best layouts under limits below `most` moves."""
    if not problem.fits_matrices:
        return []
    nearest = nearest_layout(problem)
    further = np.geomspace(EACH_UP_TO, max(most, EACH_UP_TO), FURTHER_LIMITS + 1).round().astype(int).tolist()
    least = count_moves(problem, nearest)
    limits = sorted(
        {limit for limit in (*range(EACH_UP_TO), *further) if least <= limit < most}, reverse=True
    )
    if not limits or problem.size > LARGEST:
        return [nearest]
    # The chains take the limits in turn. `form.effort.step` is the operations of one of their steps.
    kernels = few_moves_kernels(problem, limits)
    form, chains = kernels.form, CHAINS_EACH * len(limits)
    steps = min(max(full_anneal(form), LEAST_STEPS), OPERATIONS // form.effort.step // chains)
    backend = build_backend(kernels, "cpu", usable_cores())
    search = Auto().begin(
        Setting(form, seed, chains, steps, steps, None, lazy_thermometer(form, backend, budget=steps))
    )
    standings = Standings(checker, form, search)
    with open_context() as context, closing(Threads(backend, form.effort)) as threads:
        if Run(standings, threads, Limits(steps=steps), Clock(), context).until_stopped() == "interrupt":
            raise KeyboardInterrupt
    return [nearest, *map(form.decode, standings.ranked())]
