"""One-thread Dask workers on loopback beside as many local threads, and what a round costs the scheduler.

python bench/cluster.py [--instance tai100a] [--time 10]
"""

import argparse
import pickle
import statistics
import time

import numpy as np
from common import machine, manychain, print_header, print_row
from distributed import Client, LocalCluster

from manychain.search.cluster import Cluster

WORKERS = 2


def throughput(problem: manychain.QAP, client: Client, algorithm: str, seconds: float) -> list[str]:
    """The cluster plans a timed run. Then each side does exactly that work, by turns."""
    planned = manychain.solve(problem, algorithm=algorithm, time=seconds, seed=1, client=client)
    flags = dict(zip(planned.repeat[::2], planned.repeat[1::2], strict=True))
    same = {"algorithm": algorithm, "seed": 1, "chains": planned.chains, "backend": "cpu"}
    same |= {"plan": int(flags["--plan"]), "stop_at": flags["--stop-at"]}
    sides = {"threads": WORKERS}, {"client": client}
    runs = [[manychain.solve(problem, **same, **side) for side in sides] for _ in range(3)]
    if any(run.chain_costs != planned.chain_costs for pair in runs for run in pair):
        raise SystemExit("the cluster and the threads disagree")
    local, remote = (
        statistics.median(run.proposals / run.search_seconds for run in side)
        for side in zip(*runs, strict=True)
    )
    return [
        algorithm,
        str(planned.chains),
        f"{local / 1e6:.0f}",
        f"{remote / 1e6:.0f}",
        f"{remote / local:.0%}",
    ]


def cost_of_a_round(problem: manychain.QAP, client: Client, chains: int) -> list[object]:
    """Rounds in which no chain has anything to do. The scheduler runs in this process."""
    advance, figures = Cluster.advance, []

    def advance_and_measure(cluster, program, state, group, work_limit):
        advance(cluster, program, state, group, work_limit)
        if not figures:
            everyone, began, cpu = np.arange(chains), time.perf_counter(), time.process_time()
            for _ in range(50):
                advance(cluster, program, state, everyone, 0)
            figures.extend([(time.perf_counter() - began) / 50, (time.process_time() - cpu) / 50])
            figures.append(len(pickle.dumps(state)))

    Cluster.advance = advance_and_measure
    try:
        manychain.solve(problem, algorithm="sa", steps=100, chains=chains, client=client)
    finally:
        Cluster.advance = advance
    wall, cpu, size = figures
    return [chains, f"{size / 1e3:.0f}", f"{1e3 * wall:.1f}", f"{1e3 * cpu / WORKERS:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--instance", default="tai100a")
    parser.add_argument("--time", type=float, default=10.0)
    options = parser.parse_args()
    problem = manychain.load(options.instance)
    manychain.solve(problem, steps=1, backend="cpu")
    print(f"{machine()}; {options.instance}")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=WORKERS, threads_per_worker=1, **loopback) as local, Client(local) as client:
        print_header("method", "chains", f"{WORKERS} threads, M/s", f"{WORKERS} workers, M/s", "share")
        for algorithm in "sa", "auto":
            print_row(throughput(problem, client, algorithm, options.time))
        print_header(
            "chains", "kB each way", "ms for an empty round", "CPU ms of scheduler and client, per worker"
        )
        for chains in 16, 256, 8192:
            print_row(cost_of_a_round(problem, client, chains))


if __name__ == "__main__":
    main()
