"""Would a GPU give a better answer than the CPU beside it? Its search is replayed, so these are no GPU's figures.

python -m bench.quality.replay [--time 1] [--seeds 5] [--devices 1 4] [INSTANCE ...]

bench/quality/replayed_gpu.py has the model. A replayed second takes the CPU up to twenty.
"""

import argparse
import statistics
from functools import partial
from unittest.mock import patch

import manychain
from bench.common import machine, print_header, print_row
from bench.quality.replayed_gpu import replaying
from bench.quality.solvers import disguise
from manychain.gpu import driver
from manychain.instances import best_known
from manychain.studies import repeated_runs

INSTANCES = ["tai50a", "tai100a", "sko100a", "tho150", "tai150b"]


def runs(name: str, backend: str, seconds: float, seeds: int) -> list[tuple[float, float]]:
    """The gaps and the proposals a second, on shuffled copies. The target only saves waiting."""
    problem = manychain.load(name)
    best, shuffled = best_known(problem), partial(disguise, problem, "shuffled")
    results = repeated_runs(shuffled, seeds, backend=backend, time=seconds, target=best)
    return [(100 * (each.cost - best) / best, each.proposals / each.search_seconds) for each in results]


def chosen(name: str) -> str:
    with replaying(), patch.object(driver, "cuda_version", lambda: (13, 0)):
        return manychain.solve(manychain.load(name), steps=1).backend


def cell(runs: list[tuple[float, float]]) -> str:
    gaps, speeds = zip(*runs, strict=True)
    hits = f", {gaps.count(0)}/{len(gaps)}" if 0 in gaps else ""
    return f"{statistics.mean(gaps):.3f} ({statistics.mean(speeds) / 1e9:.1f}{hits})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("instances", nargs="*", default=INSTANCES)
    parser.add_argument("--time", type=float, default=1)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--devices", type=int, nargs="*", default=[1, 4], help="sizes, in RTX 3060s")
    options = parser.parse_args()
    print(
        f"{machine()}; mean gap in % after {options.time} s (1e9 proposals a second, hits of the best known)"
    )
    print_header("", "CPU", *(f"{times} x RTX 3060, replayed" for times in options.devices), "auto takes")
    for name in options.instances:
        cells = [cell(runs(name, "cpu", options.time, options.seeds))]
        for times in options.devices:
            with replaying(times):
                cells.append(cell(runs(name, "cupy", options.time, options.seeds)))
        print_row([name, *cells, chosen(name)])


if __name__ == "__main__":
    main()
