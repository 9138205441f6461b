"""Tables 6.1 and 6.2 of the RedInv-SA paper: gaps in percent, with the paper's in brackets.

python -m bench.papers.redinv [INSTANCE ...]
"""

import argparse
from functools import partial
from time import process_time

import numpy as np

import manychain
from bench.common import machine, print_header, print_row

# Tests, least and most steps at a temperature, mean gap, best gap, and the runs that reached the optimum.
PAPER = {
    "rou12": (9, 30, 50, 2.04, 0, 23),
    "had12": (9, 12, 36, 2.23, 0, 1),
    "nug12": (10, 10, 80, 5.01, 0, 39),
    "tai12a": (12, 12, 48, 7.36, 0, 17),
    "scr12": (12, 12, 36, 9.82, 0, 39),
    "chr12b": (9, 36, 108, 34.42, 0, 16),
    "chr12a": (16, 48, 480, 40.91, 5.73, 0),
    "had14": (9, 20, 70, 1.64, 0, 4),
    "tai15a": (16, 15, 120, 4.78, 0.20, 0),
    "nug15": (10, 10, 45, 4.81, 0, 12),
    "rou15": (9, 30, 90, 5.38, 0, 4),
    "scr15": (16, 30, 240, 15.90, 0, 2),
    "chr15a": (12, 135, 225, 58.61, 6.20, 0),
    "chr15b": (12, 45, 225, 83.40, 9.01, 0),  # our copy of the paper has five counts of tests for n = 15
    "esc16b": (9, 16, 48, 1.89, 0, 89),
    "nug16a": (14, 32, 128, 4.31, 0, 2),
    "esc16c": (12, 16, 48, 11.19, 0, 29),
    "had16": (16, 32, 112, 11.57, 0.05, 0),
    "esc16d": (9, 8, 32, 27.12, 0, 69),
    "had18": (16, 36, 126, 1.66, 0.15, 0),
    "nug18": (16, 36, 144, 4.94, 0, 1),
    "had20": (16, 40, 160, 1.64, 0.15, 0),
    "nug20": (9, 20, 300, 3.39, 0.15, 0),
    "rou20": (16, 80, 300, 3.84, 0.38, 0),
    "tai20a": (15, 40, 160, 5.59, 1.87, 0),
    "scr20": (15, 60, 240, 21.29, 0.02, 0),
    "tai25a": (18, 50, 250, 5.98, 1.71, 0),
    "chr25a": (12, 100, 400, 110.00, 50.31, 0),
    "nug30": (12, 60, 300, 8.53, 2.68, 0),
    "esc32a": (10, 32, 96, 51.33, 25.69, 0),
    "esc32b": (12, 64, 256, 49.75, 27.97, 0),
    "ste36a": (12, 36, 144, 52.82, 17.23, 0),
    "sko42": (18, 84, 672, 7.84, 3.74, 0),
    "tai60a": (9, 120, 360, 7.58, 5.43, 0),
    "sko81": (6, 81, 324, 8.57, 6.47, 0),
}


def row(name: str) -> list[object]:
    tests, fewest, most, mean_gap, best_gap, hits = PAPER[name]
    problem = manychain.load(name)
    runs, levels = (25, 5) if problem.n_items >= 60 else (50, 10)
    solve = partial(manychain.solve, problem, algorithm="redinv", chains=runs)
    lengths = np.linspace(fewest, most, tests).round().astype(int).tolist()
    results = [solve(level_steps=each, steps=levels * each, seed=seed) for seed, each in enumerate(lengths)]
    gaps = [100 * (cost / result.best_known - 1) for result in results for cost in result.chain_costs]
    # The last test again, stopped after its first temperature and before its last.
    last = results[-1]
    first, earlier = (solve(level_steps=most, steps=end, seed=last.seed) for end in (most, last.steps - most))
    accepted = first.accepted, last.accepted - earlier.accepted
    return [
        name,
        len(gaps),
        f"{fewest}–{most}",
        f"{np.mean(gaps):.2f} ({mean_gap:.2f})",
        f"{min(gaps):.2f} ({best_gap:.2f})",
        f"{gaps.count(0)} ({hits})",
        " → ".join(f"{count / (runs * most - count):.2f}" for count in accepted),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("instances", nargs="*", metavar="INSTANCE")
    names = parser.parse_args().instances or list(PAPER)
    if unknown := [name for name in names if name not in PAPER]:
        parser.error(f"the paper has no row for {unknown[0]}")
    print(machine(), end="\n\n")
    print_header("instance", "runs", "level steps", "mean gap", "best gap", "hits", "accepted / refused")
    for name in names:
        print_row(row(name))
    print(f"\n{process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
