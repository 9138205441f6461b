"""Good solutions that really differ. A search ends with copies of its best, so short anneals look further."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import combinations, islice
from operator import attrgetter
from time import perf_counter

import numpy as np

from manychain.backends.choice import open_backend
from manychain.backends.first_start import Hurry
from manychain.chains.program import FOREVER, assemble
from manychain.chains.state import new_chains
from manychain.methods.auto.menu import RUNGS, one_anneal
from manychain.methods.method import Setting
from manychain.problems.errors import ignore
from manychain.problems.integer.form import IntegerQAP
from manychain.problems.landscape import Landscape
from manychain.problems.likeness import Likeness
from manychain.problems.qap import QAP
from manychain.search.interrupts import Interrupts
from manychain.search.options import Options
from manychain.search.outcome.referee import Referee
from manychain.search.planning import lazy_thermometer
from manychain.search.result import Alternative, Result, gap_percent

ANNEALS_EACH = 12  # for each alternative that is asked for
STEP_SHARE = 0.06  # of the search's proposals; these anneals are warmer, and so their steps are dearer
MOST_STEPS = 3 * 10**8  # in all, since a CPU runs them even after a GPU's search
LEAST_STEPS = 2000
SLICE = 10**6  # of all chains' work, between looks at Ctrl-C
SMALL = 16  # items; so few may have just one local optimum, and then its neighbours are the next best


def with_alternatives(
    result: Result,
    referee: Referee,
    landscape: Landscape,
    options: Options,
    states: Iterable[np.ndarray],
    interrupts: Interrupts,
) -> Result:
    """`states` are the search's own best. One of the anneals may even improve on the result."""
    if (count := options.alternatives) is None:
        return result
    began = perf_counter()
    pool = [result.permutation, *map(landscape.decode, islice(states, ANNEALS_EACH * (count - 1)))]
    if (
        count > 1
        and isinstance(landscape, IntegerQAP)
        and landscape.moves
        and result.stopped_by != "interrupt"
    ):
        with suppress(KeyboardInterrupt):
            pool += map(landscape.decode, _annealed(landscape, result, options, interrupts))
        if landscape.size <= SMALL:
            pool += [
                each
                for near in _distinct(referee, pool, count)
                for each in _neighbours(landscape, near.permutation)
            ]
    found = _distinct(referee, pool, count)
    best = found[0]
    return replace(
        result,
        cost=best.cost,
        permutation=best.permutation,
        gap_percent=gap_percent(best.cost, result.best_known),
        alternatives=found,
        search_seconds=result.search_seconds + perf_counter() - began,
    )


def _annealed(qap: IntegerQAP, result: Result, options: Options, interrupts: Interrupts) -> np.ndarray:
    """From the best solution, at every temperature: a cool anneal ends near it, and a hot one anywhere."""
    count, seed = ANNEALS_EACH * (options.alternatives or 1), options.seed ^ 1
    steps = max(LEAST_STEPS, min(int(STEP_SHARE * result.proposals), MOST_STEPS) // count)
    with ExitStack() as stack:
        backend = open_backend(
            "auto", qap, options.threads, ignore, hurry=Hurry.SHORT, gpus=False, stack=stack
        )
        thermometer = lazy_thermometer(qap, seed, backend, interrupts.check)
        setting = Setting(qap, seed, count, steps, steps, None, thermometer)
        schedules = [one_anneal(setting, steps, rung) for rung in range(RUNGS)]
        program = assemble(schedules, [FOREVER] * RUNGS, size=qap.size, seed=seed)
        chains = new_chains(count, qap.size, steps, qap.encode(result.permutation))
        chains.records["run"] = np.arange(count) % RUNGS
        level = 0
        while (chains.records["step"] < steps).any():
            interrupts.check()
            level += max(SLICE // count, 16 * qap.moves)
            backend.advance(program, chains, np.arange(count), level)
    return chains.current


def _neighbours(qap: IntegerQAP, solution: list[int]) -> Iterator[list[int]]:
    for r, s in combinations(range(qap.size), 2):
        state = qap.encode(solution)
        state[[r, s]] = state[[s, r]]
        yield qap.decode(state)


def _distinct(referee: Referee, pool: list[list[int]], count: int) -> list[Alternative]:
    problem = referee.problem
    kept = [list(each) for each in dict.fromkeys(map(tuple, pool)) if not referee.broken(list(each))]
    ranked = sorted(
        (Alternative(problem.cost(each), each) for each in kept),
        key=attrgetter("cost"),
        reverse=problem.maximize,
    )
    likeness = Likeness(problem, ranked[0].permutation)
    found: list[Alternative] = []
    profiles: list[np.ndarray] = []
    for candidate in ranked:
        profile = likeness.profile(candidate.permutation)
        # A model's symmetries are unknown, and an equal cost most often shows one.
        is_tied = not isinstance(problem, QAP) and any(candidate.cost == each.cost for each in found)
        if not is_tied and not any(likeness.are_alike(profile, other) for other in profiles):
            found.append(candidate)
            profiles.append(profile)
        if len(found) == count:
            break
    return found
