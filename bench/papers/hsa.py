"""Shahrin and Hussin's Tables 1 to 3: mean gaps in percent, with the paper's in brackets.

python -m bench.papers.hsa [--tables qaplib|generated|defaults] [--runs N] [--threads N] [INSTANCE ...]
"""

import argparse
from statistics import mean
from time import process_time

import numpy as np

import manychain
from bench.common import machine, print_header, print_row

METHODS = {"fast": "sa-fast", "medium": "sa-medium", "slow": "sa-slow", "HSA": "hsa-paper"}
# The cost that the paper measures against, then its gaps for the four methods.
TABLES_1_AND_2 = {
    "tai50a": (4938796, 1.448, 1.921, 1.797, 1.365),
    "tai60a": (7205962, 1.453, 2.069, 1.928, 1.463),
    "tai80a": (13499184, 1.591, 2.217, 2.016, 1.538),
    "tai100a": (21052466, 1.347, 2.132, 2.007, 1.447),
    "sko72": (66256, 0.085, 0.118, 0.078, 0.068),
    "sko81": (90998, 0.076, 0.114, 0.085, 0.078),
    "sko90": (115534, 0.116, 0.146, 0.108, 0.109),
    "sko100a": (152002, 0.138, 0.147, 0.114, 0.134),
    "kra30a": (88900, 0.268, 0.000, 0.000, 0.000),
    "kra30b": (91420, 0.000, 0.000, 0.003, 0.000),
    "ste36a": (9526, 0.008, 0.003, 0.003, 0.000),
    "ste36b": (15852, 0.000, 0.000, 0.000, 0.000),
    "tai50b": (458821517, 0.699, 0.119, 0.007, 0.005),
    "tai60b": (608215054, 1.064, 0.001, 0.001, 0.008),
    "tai80b": (818415043, 0.855, 0.103, 0.055, 0.140),
    "tai100b": (1185996137, 0.377, 0.086, 0.070, 0.172),
}
ZEROS = (0, 33, 66, 90)  # percent of the flows
# For each size and share of zeros, the paper's gaps for slow SA and HSA.
TABLE_3 = {
    40: [(1.525, 0.516), (1.900, 0.281), (1.308, 0.738), (0.795, 0.605)],
    50: [(1.511, 1.501), (2.408, 1.490), (3.353, 1.944), (8.572, 7.862)],
    60: [(2.101, 0.958), (1.836, 0.789), (4.668, 1.410), (6.175, 4.616)],
    80: [(2.962, 1.546), (2.625, 1.198), (5.301, 3.470), (5.585, 2.859)],
}


def euclidean_instance(size: int, zeros: int) -> manychain.QAP:
    """Rounded distances of random points in a square of side 100; symmetric flows from 1 to 99, or 0."""
    rng = np.random.default_rng([size, zeros])
    points = rng.uniform(0, 100, (size, 2))
    distance = np.rint(np.linalg.norm(points[:, None] - points, axis=2)).astype(int)
    flow = np.triu(rng.integers(1, 100, (size, size)) * (rng.random((size, size)) >= zeros / 100), 1)
    return manychain.QAP(flow + flow.T, distance)


def costs(
    problem: manychain.QAP, algorithm: str, runs: int, threads: int | None, **settings: str
) -> list[int]:
    """The chains of one search are independent runs."""
    steps = problem.n_items * 10**6
    return manychain.solve(
        problem,
        algorithm=algorithm,
        chains=runs,
        steps=steps,
        seed=1,
        backend="cpu",
        threads=threads,
        **settings,
    ).chain_costs


def cell(found: list[int], best: int, paper: float) -> str:
    return f"{100 * (mean(found) - best) / best:.3f} ({paper:.3f})"


def qaplib_tables(names: list[str], runs: int, threads: int | None) -> None:
    print(f"\nTables 1 and 2: {runs} runs of n·10⁶ steps\n")
    print_header("instance", *METHODS)
    for name in names:
        problem, (best, *paper) = manychain.load(name), TABLES_1_AND_2[name]
        found = [costs(problem, algorithm, runs, threads) for algorithm in METHODS.values()]
        print_row([name, *(cell(ours, best, theirs) for ours, theirs in zip(found, paper, strict=True))])


def defaults_table(names: list[str], runs: int, threads: int | None) -> None:
    print(f"\nTable 2, by `hsa` with its defaults: {runs} runs of n·10⁶ steps\n")
    print_header("instance", "Luby restarts", "no restarts", "paper")
    for name in names:
        problem, (best, *_, paper) = manychain.load(name), TABLES_1_AND_2[name]
        found = (costs(problem, "hsa", runs, threads, restarts=each) for each in ("luby", "none"))
        print_row([name, *(f"{100 * (mean(each) / best - 1):.3f}" for each in found), f"{paper:.3f}"])


def generated_table(runs: int, threads: int | None) -> None:
    print(f"\nTable 3: {runs} runs of n·10⁶ steps, against the best cost of any run\n")
    print_header("n", "zeros", "best found", "slow", "HSA")
    for size, rows in TABLE_3.items():
        for zeros, paper in zip(ZEROS, rows, strict=True):
            problem = euclidean_instance(size, zeros)
            found = [costs(problem, METHODS[method], runs, threads) for method in ("slow", "HSA")]
            best = min(map(min, found))
            cells = (cell(ours, best, theirs) for ours, theirs in zip(found, paper, strict=True))
            print_row([size, f"{zeros}%", best, *cells])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("instances", nargs="*", metavar="INSTANCE", help="rows of Tables 1 and 2")
    parser.add_argument("--tables", choices=["qaplib", "generated", "defaults"], help="default: all")
    parser.add_argument(
        "--runs", type=int, help="default: 30; 5 for the generated instances, and 16 for the defaults"
    )
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    if unknown := [name for name in options.instances if name not in TABLES_1_AND_2]:
        parser.error(f"the paper has no row for {unknown[0]}")
    print(machine())
    if options.tables in (None, "defaults"):
        defaults_table(options.instances or list(TABLES_1_AND_2), options.runs or 16, options.threads)
    if options.tables in (None, "qaplib"):
        qaplib_tables(options.instances or list(TABLES_1_AND_2), options.runs or 30, options.threads)
    if options.tables in (None, "generated"):
        generated_table(options.runs or 5, options.threads)
    print(f"\n{process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
