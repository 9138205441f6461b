"""One-thread Dask workers on loopback beside as many local threads, and what a round costs the scheduler.

python -m bench.speed.cluster [--instance tai100a]
"""

import argparse
import pickle
import time

import numpy as np
from distributed import Client, LocalCluster

import manychain
from bench.common import machine, print_header, print_row
from manychain.search.cluster.workers import Cluster

WORKERS = 2


def throughput(problem: manychain.QAP, client: Client, algorithm: str, seconds: float) -> list[object]:
    """A timed run on the cluster, and then exactly the same work on threads."""
    remote = manychain.solve(problem, algorithm=algorithm, time=seconds, seed=1, client=client, backend="cpu")
    flags = dict(zip(remote.repeat[::2], remote.repeat[1::2], strict=True))
    same = {"chains": remote.chains, "plan": int(flags["--plan"]), "stop_at": flags["--stop-at"]}
    local = manychain.solve(problem, algorithm=algorithm, seed=1, threads=WORKERS, backend="cpu", **same)
    if local.chain_costs != remote.chain_costs:
        raise SystemExit("the cluster and the threads disagree")
    rates = (f"{run.proposals / run.search_seconds / 1e6:.0f}" for run in (local, remote))
    return [algorithm, seconds, remote.chains, *rates, f"{local.search_seconds / remote.search_seconds:.0%}"]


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
    options = parser.parse_args()
    problem = manychain.load(options.instance)
    manychain.solve(problem, steps=1, backend="cpu")
    print(f"{machine()}; {options.instance}")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=WORKERS, threads_per_worker=1, **loopback) as local, Client(local) as client:
        print_header(
            "method", "seconds", "chains", f"{WORKERS} threads, M/s", f"{WORKERS} workers, M/s", "share"
        )
        for algorithm, seconds in ("sa", 10), ("auto", 10), ("auto", 60):
            print_row(throughput(problem, client, algorithm, seconds))
        print_header(
            "chains", "kB each way", "ms for an empty round", "CPU ms of scheduler and client, per worker"
        )
        for chains in 16, 256, 8192:
            print_row(cost_of_a_round(problem, client, chains))


if __name__ == "__main__":
    main()
