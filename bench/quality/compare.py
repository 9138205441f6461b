"""Run solvers side by side, with equal cores and time, and print mean gap, hits and time to the best known cost.

python -m bench.quality.compare manychain@1 manychain faq textbook 'mine:./mine {file} {seconds} {seed}'

A solver is manychain[,KEYWORD=VALUE...], faq, 2opt, textbook or LABEL:COMMAND; @SECONDS gives it its own time.
"""

import argparse
import json
import math
import re
import statistics
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import manychain
from bench.common import machine, print_header, print_row
from bench.quality.solvers import Task, Trace, parse_solver
from manychain.chains.cores import usable_cores
from manychain.instances import best_known, catalogue

SETS = {
    "tuning": ["tai50a", "tai100a", "sko100a", "tai80b", "tai150b", "tai256c", "dre56"],
    "further": ["tai80a", "sko81", "wil100", "tai100b", "tho150", "lipa90a", "tai75e01"],
    "hard": ["tai45e01", "tai75e01", "tai125e01", "tai175e01", "bl081", "dre90", "dre132"],
    "clusters": ["evoflow_stf100ep3_3_1", "evoflow_term75_4_1", "treeflow81_Dhyper_10", "squares81_Dhyper_8"],
    "qaplib": [entry.name for entry in catalogue() if entry.collection == "qaplib"],
}
Runs = dict[str, dict[str, list[Trace]]]  # by instance and solver; costs as gaps in percent


def gap_at(trace: Trace, seconds: float = math.inf) -> float:
    return min((gap for time, gap in trace if time <= seconds), default=math.inf)


def time_to_target(trace: Trace) -> float:
    return min((time for time, gap in trace if gap <= 0), default=math.inf)


def describe(traces: list[Trace]) -> str:
    gaps = [gap_at(trace) for trace in traces]
    if math.inf in gaps:
        return "no answer"
    hits, median = sum(gap <= 0 for gap in gaps), statistics.median(map(time_to_target, traces))
    when = f", {median:.2f} s" if median < math.inf else ""
    return f"{statistics.mean(gaps):.3f}" + (f" ({hits}/{len(gaps)}{when})" if hits else "")


def time_to_equal(solvers: dict[str, list[Trace]]) -> list[str]:
    """The best peer, and when the mean gap of manychain's longest runs is down to that peer's last."""
    peers = {
        label: statistics.mean(map(gap_at, each)) for label, each in solvers.items() if not is_ours(label)
    }
    peer = min(peers, key=peers.__getitem__)
    ours = [traces for label, traces in solvers.items() if is_ours(label)][-1]
    times = sorted(time for trace in ours for time, _ in trace)
    equal = (time for time in times if statistics.mean(gap_at(trace, time) for trace in ours) <= peers[peer])
    return [peer.partition(",")[0], next((f"{time:.2f} s" for time in equal), "never")]


def is_ours(label: str) -> bool:
    return label.startswith("manychain")


def plot(runs: Runs, path: Path) -> None:
    from matplotlib.figure import Figure

    columns = min(4, len(runs))
    rows = math.ceil(len(runs) / columns)
    figure = Figure(figsize=(3 * columns, 2.2 * rows + 0.6), layout="constrained")
    for place, (name, solvers) in enumerate(runs.items(), 1):
        axes = figure.add_subplot(rows, columns, place, title=name, xscale="log")
        end = max(time for traces in solvers.values() for trace in traces for time, _ in trace)
        times = np.geomspace(end / 1000, end, 100)
        for label, traces in solvers.items():
            axes.plot(
                times, [np.mean([gap_at(trace, time) for trace in traces]) for time in times], label=label
            )
        axes.set_yscale("symlog", linthresh=0.01)
        axes.set_ylim(bottom=0)
    figure.supxlabel("seconds")
    figure.supylabel("mean gap, %")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=6)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("solvers", nargs="+")
    parser.add_argument(
        "--instances", nargs="+", default=["tuning", "further"], help=f"names, or {', '.join(SETS)}"
    )
    parser.add_argument("--time", type=float, default=10.0)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--peer-seeds", type=int, help="default: as many as --seeds")
    parser.add_argument("--cores", type=int, default=usable_cores())
    parser.add_argument(
        "--log", type=Path, help="keeps every run as a line of JSON; those in it are not run again"
    )
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()

    lines = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    logged = {tuple(key): trace for key, trace in map(json.loads, lines)}
    runs: Runs = defaultdict(lambda: defaultdict(list))
    print(
        f"{machine()}; mean gap in %, over {options.seeds} seeds (hits of the best known cost, median time to it)"
    )
    with tempfile.TemporaryDirectory() as folder:
        solvers = []
        for text in options.solvers:
            solver, own_time = re.fullmatch(r"(.*?)(?:@([\d.]+))?", text).groups()
            solvers.append((*parse_solver(solver, Path(folder)), float(own_time or options.time)))
        has_both = len({is_ours(label) for label, *_ in solvers}) == 2
        titles = [f"{label}, {seconds:g} s" for label, _, seconds in solvers]
        print_header("", *titles, *["best peer", "time to equal it"] * has_both)
        for name in (name for each in options.instances for name in SETS.get(each, [each])):
            problem = manychain.load(name)
            best = best_known(problem)
            for seed in range(1, options.seeds + 1):
                for label, run, seconds in solvers:
                    if not is_ours(label) and seed > (options.peer_seeds or seed):
                        continue
                    key = label, name, seconds, seed, options.cores
                    if key not in logged:
                        logged[key] = run(Task(name, problem, best, seconds, seed, options.cores))
                        if options.log:
                            with options.log.open("a") as log:
                                print(json.dumps([key, logged[key]]), file=log)
                    gaps = [(time, 100 * (cost - best) / max(1, best)) for time, cost in logged[key]]
                    runs[name][f"{label}, {seconds:g} s"].append(gaps)
            print_row(
                [name, *map(describe, runs[name].values()), *(time_to_equal(runs[name]) if has_both else [])]
            )
    by_solver = zip(*(solvers.values() for solvers in runs.values()), strict=True)
    print_row(
        ["always hit", *(sum(all(gap_at(t) <= 0 for t in traces) for traces in each) for each in by_solver)]
    )
    if options.plot:
        plot(runs, options.plot)


if __name__ == "__main__":
    main()
