"""RSA against logarithmic SA on the examples of Mendivil, Shonkwiler and Spruill; then many chains on each.

python -m bench.papers.rsa [paper] [many]      gr24 and kroA100 are found by name
"""

import bisect
import math
import sys
import time
from statistics import mean, median

import numpy as np

import manychain
from bench.common import machine, print_header, print_row
from examples.one_variable import lowest_point, random_function
from examples.permanent import SHORT_RUNS, largest_permanent

RUNS = 1001
SEEDS = range(1, 4)
UNIT = 10_000  # integer distances for the side of the unit square


def rsa(c, r):
    return manychain.RSA(t_start=c, patience=r, restarts="none")


def logarithmic(c):
    """T = c / ln(step + 1)."""
    return manychain.SA(cooling="logarithmic", t_start=c / math.log(2), restarts="none", order="random")


def best_costs(problem, method, steps, runs=RUNS, start=None):
    options = {"steps": steps, "chains": runs, "start": start, "seed": 1, "backend": "cpu"}
    return manychain.solve(problem, algorithm=method, **options).chain_costs


def median_steps(heights, method, cap, start=None):
    """The fewest steps after which half of the runs have seen the minimum."""
    problem = lowest_point(heights)

    def half_are_there(steps):
        return median(best_costs(problem, method, steps, start=start)) == min(heights)

    return 1 + bisect.bisect_left(range(1, cap), True, key=half_are_there)


def depth(heights):
    """Hajek's constant: the highest climb that any point needs to reach the minimum."""
    goal = int(np.argmin(heights))
    return int(max(max(heights[min(x, goal) : max(x, goal) + 1]) - heights[x] for x in range(len(heights))))


def compare_on_lines():
    three, rugged = np.array([-1, 1, 0]), random_function()
    for title, heights, c, cap, start, paper in [
        ("three states, from the local minimum", three, 1, 40, [2], (3, 40)),
        ("three states, from a random one", three, 1, 40, None, (3, 40)),
        ("one variable", rugged, depth(rugged), 221, None, (21, 221)),
    ]:
        ours = [median_steps(heights, method, cap, start) for method in (rsa(1, 1), logarithmic(c))]
        print_row([title, "median steps", ours[0], paper[0], ours[1], paper[1], "-"])


def compare_on_tours():
    points = np.random.RandomState(1).rand(100, 2)
    random_cities = np.rint(UNIT * np.linalg.norm(points[:, None] - points, axis=2))
    gr24, kro = manychain.load("gr24").distance, manychain.load("kroA100").distance
    for title, distance, unit, c, r, steps, paper in [
        ("gr24, 500 steps", gr24, 1, int(gr24.max()), 23, 500, (1632.5, 2350.5)),
        ("gr24, 1000 steps", gr24, 1, int(gr24.max()), 23, 1000, (1554.5, 2202)),
        ("kroA100 / 4000, 1000 steps", kro, 4000, 40, 100, 1000, (14.652, 35.89)),
        ("100 random cities, 1000 steps", random_cities, UNIT, 40, 100, 1000, (19.177, 43.14)),
    ]:
        problem = manychain.TSP(distance, nearest=0)
        methods = rsa(unit, r), logarithmic(c * unit), logarithmic(c * unit / 1000)
        ours = [f"{median(best_costs(problem, method, steps)) / unit:.4g}" for method in methods]
        print_row([title, "median length", ours[0], paper[0], ours[1], paper[1], ours[2]])


def compare_on_permanent():
    adjacent = largest_permanent(reach=1)
    methods = rsa(6, 159), logarithmic(6 * math.log(2))
    ours = [round(mean(best_costs(adjacent, method, 100_000, runs=10))) for method in methods]
    print_row(["permanent, 100,000 steps", "mean of 10", ours[0], "about 1500", ours[1], "about 1000", "-"])


def paper():
    print_header("example", "measure", "RSA", "paper", "logarithmic SA", "paper", "SA with C / 1000")
    compare_on_lines()
    compare_on_tours()
    compare_on_permanent()


def many():
    print_header("problem", "options", "goal", "reached", "costs", "slowest, s", "most CPU time, s")
    gr24, kro, permanent = manychain.load("gr24"), manychain.load("kroA100"), largest_permanent()
    for name, problem, target, options in [
        ("gr24", gr24, 1272, {}),
        ("gr24", gr24, 1272, {"algorithm": "rsa", "chains": 1024}),
        ("kroA100", kro, 21282, {}),
        ("kroA100", kro, 21282, {"chains": 1024}),
        ("permanent", permanent, 2017, SHORT_RUNS),
    ]:
        race(name, problem, target, options)


def race(name, problem, target, options):
    manychain.solve(problem, steps=1, chains=1, t_start=1, t_end=1, backend="cpu")  # compiles
    runs = [timed(problem, target=target, seed=seed, **options) for seed in SEEDS]
    results, cpu_seconds = zip(*runs, strict=True)
    reached = sum(result.stopped_by == "target" for result in results)
    print_row(
        [
            name,
            ", ".join(f"{key}={value}" for key, value in options.items()) or "defaults",
            target,
            f"{reached} of {len(results)}",
            ", ".join(map(str, sorted({result.cost for result in results}))),
            f"{max(result.search_seconds for result in results):.2f}",
            f"{max(cpu_seconds):.2f}",
        ]
    )


def timed(problem, **options):
    began = time.process_time()
    return manychain.solve(
        problem, time=10, backend="cpu", prove=False, **options
    ), time.process_time() - began


if __name__ == "__main__":
    print(machine())
    for part in paper, many:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            print()
            part()
