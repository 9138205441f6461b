"""What each part of `auto` earns: the same search with one part taken out.

python -m bench.quality.ablation [SECONDS [SEEDS [INSTANCE ...]]]
"""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from unittest.mock import patch

import manychain
from bench.common import machine, print_header, print_row
from bench.quality.compare import SETS, describe
from bench.quality.solvers import Task, run_manychain
from manychain.chains.threads import usable_cores
from manychain.instances import best_known
from manychain.methods.annealers import Auto
from manychain.strategies.dense import strategy
from manychain.strategies.dense.auto import islands

NEVER = 2**61  # a charge that the other side never reaches


def changed(change: Callable[[islands.Islands], None]) -> AbstractContextManager:
    """Steering is compiled, so a part is taken out through what it is given."""
    begin = islands.Islands.__init__

    def begin_changed(search: islands.Islands, *arguments: object) -> None:
        begin(search, *arguments)
        change(search)

    return patch.object(islands.Islands, "__init__", begin_changed)


VARIANTS = {
    "auto": nullcontext,
    "breeders alone": lambda: changed(lambda search: search.islands["walkers_charge"].fill(NEVER)),
    "walkers alone": lambda: changed(lambda search: search.islands["breeders_charge"].fill(NEVER)),
    "no crossover": lambda: changed(lambda search: search.world.regions.fill(True)),
    "no clusters": lambda: patch.object(islands, "find_clusters", lambda _: []),
    "SA under Luby": lambda: patch.object(strategy, "DenseAuto", Auto),
}


def main(seconds: str = "1", seeds: str = "3", *names: str) -> None:
    print(f"{machine()}; mean gap in % after {seconds} s, over {seeds} seeds")
    print_header("", *VARIANTS)
    for name in names or SETS["tuning"]:
        problem, cells = manychain.load(name), []
        best = best_known(problem)
        tasks = [
            Task(name, problem, best, float(seconds), seed, usable_cores())
            for seed in range(1, int(seeds) + 1)
        ]
        for variant in VARIANTS.values():
            with variant():
                traces = [run_manychain({}, task) for task in tasks]
            cells.append(
                describe([[(time, 100 * (cost - best) / best) for time, cost in trace] for trace in traces])
            )
        print_row([name, *cells])


if __name__ == "__main__":
    main(*sys.argv[1:])
