"""Would a GPU give a better answer than the CPU beside it? Its search is replayed, so these are no GPU's figures.

python -m bench.quality.replay [--time 1] [--seeds 5] [--devices 1 4] [INSTANCE ...]

bench/quality/replayed_gpu.py has the model. A replayed second takes the CPU up to twenty.
"""

import argparse
import statistics
from unittest.mock import patch

import manychain
from bench.common import machine, print_header, print_row
from bench.quality.replayed_gpu import replaying
from bench.quality.solvers import disguise
from manychain.gpu import driver
from manychain.instances import best_known

INSTANCES = ["tai50a", "tai100a", "sko100a", "tho150", "tai150b"]


def run(name: str, backend: str, seconds: float, seed: int) -> tuple[float, float]:
    """The gap and the proposals a second, on a shuffled copy. The target only saves waiting."""
    problem = manychain.load(name)
    best = best_known(problem)
    shuffled = disguise(problem, "shuffled", seed)
    result = manychain.solve(shuffled, backend=backend, time=seconds, seed=seed, target=best)
    return 100 * (result.cost - best) / best, result.proposals / result.search_seconds


def replayed(name: str, times: int, seconds: float, seed: int) -> tuple[float, float]:
    with replaying(times):
        return run(name, "cupy", seconds, seed)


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
    seeds = range(1, options.seeds + 1)
    print(
        f"{machine()}; mean gap in % after {options.time} s (1e9 proposals a second, hits of the best known)"
    )
    print_header("", "CPU", *(f"{times} x RTX 3060, replayed" for times in options.devices), "auto takes")
    for name in options.instances:
        cells = [cell([run(name, "cpu", options.time, seed) for seed in seeds])]
        for times in options.devices:
            cells.append(cell([replayed(name, times, options.time, seed) for seed in seeds]))
        print_row([name, *cells, chosen(name)])


if __name__ == "__main__":
    main()
