"""A map of the space between the tuned points: where does a change that should be harmless do harm?

python -m bench.quality.cliffs [--seed N] [--time 1] [--kinds WORD ...] [--changes WORD ...] [--ctrl-c]

It draws new problems, solves each, and solves it again with one thing changed. A case that looks much worse is
run with two more seeds on both sides, and listed if the medians agree. With --ctrl-c it interrupts each case
instead, and lists those that are slow to stop.
"""

import argparse
import secrets
import signal
import statistics
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

import manychain
from bench.common import machine, print_header, print_row
from bench.quality.cliff_cases import CHANGES, KINDS, Case, Change

LEAST_SPEED = 0.5  # of the unchanged case's
MOST_LOSS = 0.03  # of the cost, or of what the search gains over a random solution if that is less
MOST_OVERRUN = 1.3  # times the limit
MOST_SET_UP = 2.0  # further seconds outside the search
MOST_CELLS = 2**27  # of all chains
MOST_DELAY = 1.0  # seconds from Ctrl-C to the result
SEEDS = (1, 2, 3)


class Outcome(NamedTuple):
    cost: float  # in the units of the unchanged case; less is better
    speed: float  # proposals a second for each core; 0 if the search ended by itself
    overrun: float
    set_up: float
    is_warned: bool  # a notice said that fewer chains would do better
    permutation: list[int]


def outcome(case: Case, seed: int) -> Outcome:
    began, notices = perf_counter(), list[str]()
    options = {"prove": False, "on_notice": notices.append} | case.options
    result = manychain.solve(case.problem(), seed=seed, backend="cpu", **options)
    seconds = result.search_seconds
    speed = result.proposals / seconds / case.cores if result.stopped_by == "time" else 0.0
    set_up = perf_counter() - began - seconds
    overrun, is_warned = seconds / case.options["time"], any("fewer chains" in each for each in notices)
    return Outcome(case.comparable(result.cost), speed, overrun, set_up, is_warned, result.permutation)


def delay_of_ctrl_c(case: Case, moment: float) -> float:
    problem, pressed = case.problem(), []

    def press() -> None:
        pressed.append(perf_counter())
        signal.raise_signal(signal.SIGINT)

    timer = threading.Timer(moment, press)
    timer.start()
    with suppress(KeyboardInterrupt, manychain.InputError):  # there may be no layout to return yet
        manychain.solve(problem, seed=1, backend="cpu", **case.options | {"time": 60})
    timer.cancel()
    return perf_counter() - pressed[0] if pressed else 0.0


def median(outcomes: list[Outcome]) -> Outcome:
    figures = zip(*(each[:-1] for each in outcomes), strict=True)
    return Outcome(*map(statistics.median, figures), outcomes[0].permutation)


def harms(plain: Outcome, changed: Outcome, random_cost: float, change: Change) -> list[str]:
    found = []
    if change.keeps_speed and not changed.is_warned and 0 < changed.speed < LEAST_SPEED * plain.speed:
        found.append(f"{changed.speed / plain.speed:.2f} of the speed")
    scale = min(abs(plain.cost), random_cost - plain.cost)
    if changed.cost - plain.cost > MOST_LOSS * change.tolerance * scale and not changed.is_warned:
        found.append(f"cost {changed.cost:,.0f} for {plain.cost:,.0f}")
    if changed.overrun > MOST_OVERRUN:
        found.append(f"{changed.overrun:.1f} times the limit")
    if changed.set_up > plain.set_up + MOST_SET_UP:
        found.append(f"{changed.set_up:.0f} s of set-up")
    return found


def cliff(run_plain: Callable[[int], Outcome], case: Case, random_cost: float, change: Change) -> list[str]:
    try:
        first = outcome(case, SEEDS[0])
        if not harms(run_plain(SEEDS[0]), first, random_cost, change):
            return []
        changed = median([first, *(outcome(case, seed) for seed in SEEDS[1:])])
    except (manychain.InputError, MemoryError) as error:
        return [f"refused: {error}"]
    return harms(median([run_plain(seed) for seed in SEEDS]), changed, random_cost, change)


def is_refused_by_design(case: Case, size: int) -> bool:
    """Only auto takes sizes, and the chains must fit."""
    has_sizes = "sizes" in case.keywords and "algorithm" in case.options
    return has_sizes or case.options.get("chains", 1) * size > MOST_CELLS


def _unsearched(
    problem: manychain.QAP | manychain.TSP | manychain.Floor, rng: np.random.Generator
) -> list[int]:
    if isinstance(problem, manychain.Floor):
        return problem.plain_solution()
    places = problem.n_places if isinstance(problem, manychain.QAP) else problem.size
    return rng.permutation(np.arange(problem.size) % places).tolist()


def map_kind(kind: str, changes: list[str], seed: int, seconds: float, ctrl_c: bool) -> int:
    """Prints its cliffs, and returns the number of changes that it tried."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    case = KINDS[kind](rng).with_options(time=seconds)
    problem = case.problem()
    random_cost = case.comparable(problem.cost(_unsearched(problem, rng)))
    run_plain, tried = cache(partial(outcome, case)), 0
    if (overrun := run_plain(SEEDS[0]).overrun) > MOST_OVERRUN:
        print_row([kind, "none", f"{overrun:.1f} times the limit"])
    for name in changes:
        if (changed := CHANGES[name].apply(case, run_plain(SEEDS[0]).permutation)) is None:
            continue
        if is_refused_by_design(changed, problem.size):
            continue
        tried += 1
        if ctrl_c:
            if (delay := delay_of_ctrl_c(changed, rng.uniform(0, seconds))) > MOST_DELAY:
                print_row([kind, name, f"Ctrl-C took {delay:.1f} s"])
            continue
        baseline = run_plain
        if algorithm := changed.options.get("algorithm"):
            baseline = cache(partial(outcome, case.with_options(algorithm=algorithm)))
        if found := cliff(baseline, changed, random_cost, CHANGES[name]):
            print_row([kind, name, "; ".join(found)])
    return tried


def _named(names: list[str], words: list[str]) -> list[str]:
    return [name for name in names if any(word in name for word in words)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=secrets.randbits(16), help="of the problems")
    parser.add_argument("--time", type=float, default=1.0, help="of each run")
    parser.add_argument("--kinds", nargs="+", default=[""], help=f"words from: {'; '.join(KINDS)}")
    parser.add_argument("--changes", nargs="+", default=[""], help=f"words from: {'; '.join(CHANGES)}")
    parser.add_argument("--ctrl-c", action="store_true", help="at a random moment within --time")
    options = parser.parse_args()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    warnings.filterwarnings("ignore", "distance is a graph")  # a matching with its signs turned means that
    print(f"{machine()}; --seed {options.seed} --time {options.time}")
    print_header("problem", "change", "cliff")
    began, changes = perf_counter(), _named(list(CHANGES), options.changes)
    tried = sum(
        map_kind(kind, changes, options.seed, options.time, options.ctrl_c)
        for kind in _named(list(KINDS), options.kinds)
    )
    print(f"{tried} cases in {perf_counter() - began:.0f} s")


if __name__ == "__main__":
    main()
