"""Greedy search on QAPLIB under Luby and constant restarts (Legriel, Cotton and Maler, section 5.1.2).

Each search stops at the best known cost or at the limit. It needs `python cli.py download qaplib`.
"""

import argparse
from statistics import fmean

import manychain
from bench.common import machine, print_header, print_row
from manychain.instances import catalogue


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    limit = parser.add_mutually_exclusive_group()
    limit.add_argument("--time", type=float, default=5, help="seconds for each instance (default: 5)")
    limit.add_argument("--steps", type=int, help="moves of one chain, which give the same costs anywhere")
    parser.add_argument("--restarts", nargs="+", default=["luby", "1024", "10000"])
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    budget = {"steps": options.steps, "chains": 1} if options.steps else {"time": options.time}
    most = f"{options.steps} moves" if options.steps else f"{options.time:g} s"

    problems = {
        entry.name: manychain.load(entry.name) for entry in catalogue() if entry.collection == "qaplib"
    }
    print(f"{len(problems)} instances, at most {most} each, on {machine()}\n")
    print_header("restarts", "best known cost reached", "mean gap of the rest", "moves in all")
    missed = {}
    for restarts in options.restarts:
        method = manychain.Greedy(restarts=int(restarts) if restarts.isdigit() else restarts)
        results = {
            name: manychain.solve(
                problem, algorithm=method, target="best", seed=options.seed, prove=False, **budget
            )
            for name, problem in problems.items()
        }
        gaps = {name: each.gap_percent for name, each in results.items() if each.cost > each.best_known}
        moves = sum(each.proposals for each in results.values())
        mean_gap = f"{fmean(gaps.values()):.2f}%" if gaps else ""
        print_row([restarts, len(results) - len(gaps), mean_gap, f"{moves:.2g}"])
        missed[restarts] = gaps
    for restarts, gaps in missed.items():
        print(f"\nMissed under {restarts}: " + ", ".join(f"{name} {gap:.3f}%" for name, gap in gaps.items()))


if __name__ == "__main__":
    main()
