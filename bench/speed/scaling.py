"""How time and memory grow with n, and how the cost compares with that of SciPy's FAQ.

python -m bench.speed.scaling [--sizes 100 300 1000 2000 4000] [--kinds dense grid euclidean] [--time 10]

Each search has a process of its own, whose peak memory includes Python, numba and the making of the problem.
"""

import argparse
import math
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

import manychain
from bench.common import machine, print_header, print_row


def dense(n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Both symmetric, with entries from 0 to 99."""
    flow, distance = (np.triu(rng.integers(0, 100, (n, n), np.int16), 1) for _ in range(2))
    return flow + flow.T, distance + distance.T


def grid(n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """About 6 flows an item, and Manhattan distances on a grid."""
    flow = np.zeros((n, n), np.int16)
    flow[tuple(rng.integers(0, n, (2, 3 * n)))] = rng.integers(1, 10, 3 * n)
    np.fill_diagonal(flow, 0)
    y, x = np.divmod(np.arange(n, dtype=np.int16), math.isqrt(n))
    return flow + flow.T, abs(x - x[:, None]) + abs(y - y[:, None])


def euclidean(n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Dense flows, and the distances between random points as floats."""
    x, y = rng.random((2, n))
    return dense(n, rng)[0], np.hypot(x - x[:, None], y - y[:, None])


KINDS = {"dense": dense, "grid": grid, "euclidean": euclidean}


def search(kind: str, n: int, seconds: float) -> tuple[float, float, float, float]:
    """The cost, the seconds of search, those of all else, and the peak megabytes."""
    matrices = KINDS[kind](n, np.random.default_rng(n))
    solve = manychain.solve  # imports numba
    began = time.perf_counter()
    result = solve(manychain.QAP(*matrices), time=seconds, seed=1)
    rest = time.perf_counter() - began - result.search_seconds
    return result.cost, result.search_seconds, rest, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def faq(kind: str, n: int) -> tuple[float, float]:
    from scipy.optimize import quadratic_assignment

    flow, distance = KINDS[kind](n, np.random.default_rng(n))
    began = time.perf_counter()
    result = quadratic_assignment(flow.astype(float), distance.astype(float))
    return float(result.fun), time.perf_counter() - began


def in_new_process(function: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 300, 1000, 2000, 4000])
    parser.add_argument("--kinds", choices=KINDS, nargs="+", default=list(KINDS))
    parser.add_argument("--time", type=float, default=10)
    parser.add_argument("--faq-up-to", type=int, default=2000, help="the largest n at which FAQ runs")
    options = parser.parse_args()
    print(machine())
    print_header("problem", "n", "set-up, s", "search, s", "peak MB", "cost", "against FAQ", "FAQ, s")
    for kind in options.kinds:
        for n in options.sizes:
            cost, seconds, rest, peak = in_new_process(search, kind, n, options.time)
            compared = ["", ""]
            if n <= options.faq_up_to:
                faq_cost, faq_seconds = in_new_process(faq, kind, n)
                compared = [f"{cost / faq_cost - 1:+.2%}", f"{faq_seconds:.2f}"]
            print_row([kind, n, f"{rest:.1f}", f"{seconds:.2f}", f"{peak:.0f}", f"{cost:,.0f}", *compared])


if __name__ == "__main__":
    main()
