"""What would a GPU add to the cores beside it? Its search is replayed, so these are no GPU's figures.

python -m bench.quality.replay [INSTANCE ...] [--device h100] [--time 0.5] [--cpu-time 2.5] [--seeds 3] [--json]

bench/quality/replayed_gpu.py has the model. A replayed second of an H100 takes two cores one to three minutes.
"""

import argparse
import json
import statistics
from typing import Any

import manychain
from bench.common import machine, print_header, print_row
from bench.quality.replayed_gpu import MACHINES, Machine, replaying
from bench.quality.solvers import disguise
from manychain.instances import best_known

INSTANCES = ["tai100a", "tho150", "tai150b"]


def replay(name: str, seed: int, replayed: Machine, with_device: bool, **options: Any) -> dict[str, Any]:
    """Return the figures of one search of a shuffled copy. It ends at the best known cost, to save waiting."""
    problem = manychain.load(name)
    best, shuffled = best_known(problem), disguise(problem, "shuffled", seed)
    target = best if options.get("algorithm", "auto") == "auto" else None
    with replaying(replayed, with_device) as model:
        result = manychain.solve(
            shuffled, seed=seed, threads=replayed.cores, target=target, prove=False, **options
        )
    seconds = model.now - model.opened_at
    return {
        "instance": name,
        "seed": seed,
        "device": replayed.limits.name if with_device else None,
        "cores": replayed.cores,
        "seconds": result.search_seconds,
        "cost": result.cost,
        "gap": None if best is None else 100 * (result.cost - best) / best,
        "proposals": result.proposals,
        "host_share": model.host_seconds / seconds if with_device else 0.0,
        "capacity_used": model.useful_seconds / seconds,
    }


def mean(runs: list[dict[str, Any]], figure: str) -> str:
    values = [run[figure] for run in runs]
    return "" if not values or None in values else f"{statistics.mean(values):.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("instances", nargs="*", default=INSTANCES)
    parser.add_argument("--device", choices=MACHINES, default="rtx3060")
    parser.add_argument("--time", type=float, default=0.5)
    parser.add_argument(
        "--cpu-time", type=float, help="of the cores alone; default: --time; 0 leaves them out"
    )
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--chains", type=int)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    replayed, seeds = MACHINES[options.device], range(1, options.seeds + 1)
    cpu_time = options.time if options.cpu_time is None else options.cpu_time
    method = {"algorithm": options.algorithm, "chains": options.chains}
    title = f"{replayed.limits.name} and {replayed.cores} cores, replayed on {machine()}"
    if not options.json:
        print(title)
        alone = f"the cores alone, {cpu_time} s"
        print_header(
            "", f"gap in %, {options.time} s", "seconds", "host share", "capacity used", alone, "seconds"
        )
    report: dict[str, Any] = {"replayed": title, "runs": [], "runs_without_device": []}
    for name in options.instances:
        runs = [replay(name, seed, replayed, True, time=options.time, **method) for seed in seeds]
        others = [replay(name, seed, replayed, False, time=cpu_time, **method) for seed in seeds if cpu_time]
        report["runs"] += runs
        report["runs_without_device"] += others
        if not options.json:
            figures = [mean(runs, figure) for figure in ("gap", "seconds", "host_share", "capacity_used")]
            print_row([name, *figures, mean(others, "gap"), mean(others, "seconds")])
    if options.json:
        print(json.dumps(report))


if __name__ == "__main__":
    main()
