"""What each part of `auto` earns: the same search with one part taken out.

python -m bench.quality.ablation [SECONDS [SEEDS [INSTANCE ...]]]
"""

import statistics
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from unittest.mock import patch

import manychain
from bench.common import machine, print_header, print_row
from bench.quality.solvers import disguise
from manychain.instances import best_known
from manychain.strategies.dense.auto import islands, method
from manychain.studies import repeated_runs

INSTANCES = ["tai50a", "sko72", "tai80b", "tai75e01", "evoflow_term75_4_1"]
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
    "no walkers": lambda: changed(lambda search: search.islands["walkers_charge"].fill(NEVER)),
    "no breeders": lambda: changed(lambda search: search.islands["breeders_charge"].fill(NEVER)),
    "no hopper": lambda: patch.object(islands, "survey", lambda _: None),
    "no crossover": lambda: changed(lambda search: search.world.regions.fill(True)),
    "no trades": lambda: patch.object(method, "find_clusters", lambda _: []),
}


def cell(problem: manychain.QAP, seconds: float, seeds: int) -> str:
    """The mean gap and its standard error; where all runs reach the best known cost, their median time."""
    best, shuffled = best_known(problem), partial(disguise, problem, "shuffled")
    results = list(repeated_runs(shuffled, seeds, time=seconds, target=best, backend="cpu"))
    gaps = [100 * max(0, each.cost - best) / best for each in results]
    if not any(gaps):
        return f"0 in {statistics.median(each.found_seconds for each in results):.2f} s"
    return f"{statistics.mean(gaps):.3f} ± {statistics.stdev(gaps) / seeds**0.5:.3f}"


def main(seconds: str = "0.5", seeds: str = "12", *names: str) -> None:
    print(f"{machine()}; mean gap in % after {seconds} s, over {seeds} seeds")
    print_header("", *VARIANTS)
    for name in names or INSTANCES:
        cells = []
        for variant in VARIANTS.values():
            with variant():
                cells.append(cell(manychain.load(name), float(seconds), int(seeds)))
        print_row([name, *cells])


if __name__ == "__main__":
    main(*sys.argv[1:])
