"""Floors beside the best known costs of the unequal-area layout problem, renumbered for each seed.

    python -m bench.quality.floors [NAME ...] [--seeds 5]

MANYCHAIN_DATA must hold floors/best_known.csv, with the columns name and best_known, and floors/NAME.txt: the
lines `departments n`, `floor W H`, `metric NAME`, `fillers COUNT AREA` and `flows m`; then n lines of number,
area, greatest aspect and least side (0 for none); then m lines of two numbers and their flow.
"""

import argparse
import csv
from pathlib import Path

import numpy as np

import manychain
from bench.common import find, machine, print_header, print_row

SMALL = 14  # departments, which get 2 s and not 10


def read_floor(path: Path, seed: int) -> manychain.Floor:
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
    n, (width, height) = int(lines[0][1]), map(float, lines[1][1:])
    order = np.random.default_rng(seed).permutation(n)
    _, areas, aspects, sides = np.array(lines[5 : 5 + n], float)[order].T
    flow = np.zeros((n, n))
    for one, other, amount in lines[5 + n :]:
        flow[int(one) - 1, int(other) - 1] += float(amount)
    metric = "euclidean" if lines[2][1] == "euclidean" else "manhattan"
    return manychain.Floor(
        flow[np.ix_(order, order)], areas, width, height, max_aspect=aspects, min_side=sides, metric=metric
    )


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seeds", type=int, default=5)
    options, folder = parser.parse_args(), find("floors")
    with open(folder / "best_known.csv") as file:
        known = {row["name"]: float(row["best_known"]) for row in csv.DictReader(file)}
    print(machine())
    print_header("instance", "seconds", "median gap %", "worst", "M proposals/s")
    for name in options.names or known:
        floors = [read_floor(folder / f"{name}.txt", seed) for seed in range(options.seeds)]
        seconds = 2 if floors[0].n_items <= SMALL else 10
        results = [manychain.solve(floor, time=seconds, seed=seed) for seed, floor in enumerate(floors)]
        gaps = [100 * (result.cost / known[name] - 1) for result in results]
        speed = np.median([result.proposals / result.search_seconds for result in results]) / 1e6
        print_row([name, seconds, f"{np.median(gaps):.3f}", f"{max(gaps):.3f}", f"{speed:.1f}"])


if __name__ == "__main__":
    main()
