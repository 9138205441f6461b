"""`quadratic_assignment` with its defaults beside SciPy's, on QAPLIB and on generated pairs of graphs.

python -m bench.quality.beside_scipy [qaplib] [N ...]

A case is slow if both reach the best known or planted cost, and ours takes over 0.5 s and twice SciPy's time.
"""

import itertools
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.optimize

import manychain
from bench.common import machine, print_header, print_row
from manychain.instances import catalogue

SIZES = ["50", "200", "500", "1000", "2000"]
NOISE, SEEDS = 0.1, 0.05  # the shares of edges that a noisy copy loses, and of nodes that are given
FULL_SIZE = 500  # above it the kinds of copies take turns, since SciPy takes a minute for each

Case = tuple[str, np.ndarray, np.ndarray, dict[str, Any], float]  # with the cost to reach, lower is better


def qaplib() -> Iterator[Case]:
    for entry in catalogue():
        if entry.collection == "qaplib":
            problem = manychain.load(entry.name)
            yield entry.name, problem.flow, problem.distance, {}, entry.best_known


def generated(n: int) -> Iterator[Case]:
    rng = np.random.default_rng(n)
    group = np.arange(n) * 5 // n
    chances = {"sparse": 8 / n, "random": 0.1, "clustered": np.where(group[:, None] == group, 0.2, 0.01)}
    copies = list(itertools.product([False, True], repeat=2))
    for turn, kind in enumerate([*chances, "weighted"]):
        for is_noisy, has_seeds in copies if n <= FULL_SIZE else [copies[(turn + n // 1000) % 4]]:
            weights = rng.integers(1, 100, (n, n)) if kind == "weighted" else 1
            a = np.triu((rng.random((n, n)) < chances.get(kind, 0.1)) * weights, 1)
            b, order = a * (rng.random((n, n)) >= NOISE * is_noisy), rng.permutation(n)
            planted, a, b = 2 * int((a * b).sum()), a + a.T, (b + b.T)[np.ix_(order, order)]
            options: dict[str, Any] = {"maximize": True}
            if has_seeds:
                given = np.sort(rng.choice(n, int(SEEDS * n), replace=False))
                options["partial_match"] = np.stack([given, np.argsort(order)[given]], axis=1)
            yield kind + " noisy" * is_noisy + " seeded" * has_seeds, a, b, options, -planted


def compare(title: str, cases: Iterator[Case]) -> list[object]:
    count, better, totals, worse, slow = 0, 0, np.zeros(2), [], []
    for name, a, b, options, goal in cases:
        costs, seconds = [], []
        for solver in manychain.quadratic_assignment, scipy.optimize.quadratic_assignment:
            began = time.perf_counter()
            found = solver(
                a.astype(float), b.astype(float), options=options | {"rng": np.random.default_rng(1)}
            )
            seconds.append(time.perf_counter() - began)
            costs.append(-found.fun if options else found.fun)
        count, better, totals = count + 1, better + (costs[0] < costs[1]), totals + seconds
        worse += [name] * bool(costs[0] > costs[1])
        if max(costs) <= goal and seconds[0] > max(0.5, 2 * seconds[1]):
            slow.append(f"{name} ({seconds[0]:.2f} s, SciPy {seconds[1]:.2f} s)")
    lists = (", ".join(each) or "none" for each in (worse, slow))
    return [title, count, better, *lists, *(f"{total:.1f}" for total in totals)]


def main() -> None:
    print(machine())
    for size in 60, 300:  # compile, so that no case pays for it
        for _, a, b, options, _ in generated(size):
            manychain.solve(manychain.QAP(a, b, maximize=options["maximize"]), steps=10**5, backend="cpu")
    print_header("", "cases", "better", "worse", "slow", "ours, s", "SciPy, s")
    for part in sys.argv[1:] or ["qaplib", *SIZES]:
        print_row(
            compare("QAPLIB", qaplib()) if part == "qaplib" else compare(f"n = {part}", generated(int(part)))
        )


if __name__ == "__main__":
    main()
