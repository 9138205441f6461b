"""Speed and quality with thousands of chains, beside the default's.

python -m bench.speed.chains [--time 1] [--seeds 3] [--algorithm auto] [--chains N ...] [INSTANCE ...]
"""

import argparse
import statistics

import manychain
from bench.common import machine, print_header, print_row

INSTANCES = ["tai12a", "nug30", "sko64", "tai100a", "tai150b", "tai256c"]


def speed(results: list[manychain.Result]) -> float:
    return statistics.mean(each.proposals / each.search_seconds for each in results)


def gap(results: list[manychain.Result]) -> float:
    return statistics.mean(each.gap_percent for each in results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("instances", nargs="*", default=INSTANCES)
    parser.add_argument("--time", type=float, default=1)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--chains", type=int, nargs="+", default=[4096, 16_384, 65_536])
    options = parser.parse_args()
    settings = {"time": options.time, "algorithm": options.algorithm, "backend": "cpu", "prove": False}
    print(f"{machine()}; mean gap in % after {options.time} s")
    print_header(
        "",
        "default (M proposals/s)",
        *(f"{count:,} chains (share of that speed)" for count in options.chains),
    )
    for name in options.instances:
        problem = manychain.load(name)
        runs: dict[int | None, list[manychain.Result]] = {count: [] for count in (None, *options.chains)}
        for seed in range(1, options.seeds + 1):  # in turns, so that a slow minute falls on all
            for count, results in runs.items():
                results.append(manychain.solve(problem, chains=count, seed=seed, **settings))
        usual = runs.pop(None)
        cells = [f"{gap(results):.3f} ({speed(results) / speed(usual):.2f})" for results in runs.values()]
        print_row([name, f"{gap(usual):.3f} ({speed(usual) / 1e6:.0f})", *cells])


if __name__ == "__main__":
    main()
