"""Legriel, Cotton and Maler's experiments on fronts. Needs the mqap collection.

python -m bench.papers.pareto [kc10] [kc20] [kc30] [--seeds N] [--plot FILE]
"""

import argparse
import statistics
import time
from pathlib import Path

import numpy as np

import manychain
from bench.common import machine, print_header, print_row
from manychain.commands.shared.outputs import save_figure
from manychain.instances.formats.mqap import load_front, load_mqap
from manychain.strategies.front.indicators import additive_epsilon, non_dominated

KINDS = ["1uni", "2uni", "3uni", "1rl", "2rl", "3rl", "4rl", "5rl"]
KC10_MOVES, KC20_MOVES, KC30_MOVES = 320_000, 50_000, 1_000_000
KC10_STRATEGIES = {"L^r": {}, "L_D 0.02": {"strategy": "ld", "epsilon": 0.02, "run_steps": 20, "noise": 0.5}}
STRATEGIES = {
    "L^r": {},
    "L^r, unit 1": {"run_steps": 1},
    **{f"L_D {each}": {"strategy": "ld", "epsilon": each, "run_steps": 1} for each in (0.1, 0.01, 0.001)},
    **{f"c = {each}": {"strategy": "constant", "run_steps": each} for each in (10, 100, 1000)},
}


def timed(problem, moves, seed, **settings):
    """A front by two chains, and the processor seconds of the whole call, in all threads."""
    manychain.pareto(problem, steps=1)  # loads the kernel
    began = time.process_time()
    front = manychain.pareto(problem, steps=moves // 2, chains=2, seed=seed, **settings)
    return front, time.process_time() - began


def kc10(options):
    problems = [load_mqap(f"KC10-2fl-{kind}") for kind in KINDS]
    exact = [set(load_front(problem.name, problem)) for problem in problems]
    print_header("strategy", "seed", f"points of {sum(map(len, exact))}", "search, s", "processor, s")
    for name, settings in KC10_STRATEGIES.items():
        for seed in range(1, options.seeds + 1):
            runs = [timed(problem, KC10_MOVES, seed, **settings) for problem in problems]
            found = sum(
                len(points & set(front.costs)) for (front, _), points in zip(runs, exact, strict=True)
            )
            search, processor = sum(front.search_seconds for front, _ in runs), sum(cpu for _, cpu in runs)
            print_row([name, seed, found, f"{search:.2f}", f"{processor:.2f}"])


def kc20(options):
    """One chain, as in the paper. The reference is the union of all fronts; ranges are over all fronts too."""
    print_header("instance", *STRATEGIES)
    rows = []
    for kind in KINDS:
        problem = load_mqap(f"KC20-2fl-{kind}")
        fronts = [
            [
                manychain.pareto(problem, steps=KC20_MOVES, chains=1, seed=seed, **settings).costs
                for seed in range(1, options.seeds + 1)
            ]
            for settings in STRATEGIES.values()
        ]
        points = np.array([point for runs in fronts for front in runs for point in front])
        reference, ranges = points[non_dominated(points.tolist())], np.ptp(points, axis=0)
        rows.append(
            [statistics.mean(additive_epsilon(f, reference, ranges) for f in runs) for runs in fronts]
        )
        print_row([problem.name, *(f"{value:.4f}" for value in rows[-1])])
    print_row(["mean", *(f"{value:.4f}" for value in np.mean(rows, axis=0))])


def kc30(options):
    print_header("instance", "points", "least of each cost", "processor, s")
    for name in "KC30-3fl-2uni", "KC30-3fl-2rl":
        front, seconds = timed(load_mqap(name), KC30_MOVES, seed=1)
        print_row([name, len(front), ", ".join(map(str, np.min(front.costs, axis=0))), f"{seconds:.1f}"])
        if options.plot:
            save_figure(front.plot(), options.plot.with_stem(f"{options.plot.stem}-{name}"))


def main():
    parts = {"kc10": kc10, "kc20": kc20, "kc30": kc30}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument(
        "--plot", type=Path, help="each KC30 front goes to this name with the instance's added"
    )
    options = parser.parse_args()
    print(machine())
    for name in options.parts or parts:
        print()
        parts[name](options)


if __name__ == "__main__":
    main()
