"""Which of QAPLIB's instances are proved, how soon, and how far the others' bounds lie below the best known.

python -m bench.quality.proofs [--time 20] [--default] [--up-to N] [INSTANCE ...]

Each is a shuffled copy, whose incumbent the chains must find. It fails if a bound passes the best known cost.
"""

import argparse
import resource
from functools import partial

import manychain
from bench.common import machine, print_header, print_row
from bench.quality.compare import SETS
from bench.quality.solvers import disguise
from manychain.instances import best_known
from manychain.studies import repeated_runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("instances", nargs="*", default=SETS["qaplib"])
    parser.add_argument("--time", type=float, default=20)
    parser.add_argument("--default", action="store_true", help="without --prove")
    parser.add_argument("--up-to", type=int, default=256, help="the largest n")
    options = parser.parse_args()
    print(machine())
    print_header("", "seconds", "bound, % under the best known")
    proved = 0
    for name in options.instances:
        problem = manychain.load(name)
        if problem.size > options.up_to:
            continue
        best, prove = best_known(problem), None if options.default else True
        (result,) = repeated_runs(partial(disguise, problem, "shuffled"), 1, time=options.time, prove=prove)
        if result.bound is not None and result.bound > best:
            raise SystemExit(f"{name}: the bound {result.bound} passes the best known cost, {best}")
        gap = "none" if result.bound is None else f"{100 * (best - result.bound) / max(1, best):.2f}"
        print_row([name, f"{result.search_seconds:.2f}", "proved" if result.optimal else gap])
        proved += result.optimal
    print(f"{proved} proved; {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB at the peak")


if __name__ == "__main__":
    main()
