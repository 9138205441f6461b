"""Dask workers on loopback: two beside as many threads, and many that wait in place of computing.

python -m bench.speed.cluster [--instance tai100a] [--waiting 64]
"""

import argparse
import time

import numpy as np
from distributed import Client, LocalCluster

import manychain
from bench.common import machine, print_header, print_row
from manychain.chains.program import Program
from manychain.chains.state import Chains

WORKERS, SECONDS = 2, 10
PROCESSES = 4  # that the waiting workers live in
WAITING_SPEED = 5e6  # steps a second; low, so that the steering of all fits this machine's cores
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def beside_threads(problem: manychain.QAP, client: Client, algorithm: str) -> list[object]:
    """A timed run on the cluster, and then exactly the same work on threads."""
    remote = manychain.solve(problem, algorithm=algorithm, time=SECONDS, seed=1, client=client, backend="cpu")
    flags = dict(zip(remote.repeat[::2], remote.repeat[1::2], strict=True))
    same = {"chains": remote.chains, "plan": int(flags["--plan"]), "stop_at": flags["--stop-at"]}
    same |= {"revision": int(flags["--revision"]), "cut_short": flags.get("--cut-short")}
    local = manychain.solve(problem, algorithm=algorithm, seed=1, threads=WORKERS, backend="cpu", **same)
    if local.chain_costs != remote.chain_costs:
        raise SystemExit("the cluster and the threads disagree")
    rates = (f"{run.proposals / run.search_seconds / 1e6:.0f}" for run in (local, remote))
    return [algorithm, remote.chains, *rates, f"{local.search_seconds / remote.search_seconds:.0%}"]


def wait_in_place_of_computing() -> None:
    """In a worker's process. A chain stays where it starts, with its true cost."""
    from manychain.chains.threads import ThreadedBackend

    honest = ThreadedBackend.advance

    def advance(
        self: ThreadedBackend, program: Program, chains: Chains, group: np.ndarray, limit: int, *_: bool
    ) -> None:
        began, records = time.perf_counter(), chains.records
        for chain in group[records["run_left"][group] == 0]:
            honest(self, program, chains, np.array([chain]), min(limit, records["work"][chain] + 1))
        steps = np.minimum(
            records["goal"][group] - records["step"][group], limit - records["work"][group]
        ).clip(0)
        records["step"][group] += steps
        records["work"][group] += steps
        time.sleep(max(0.0, steps.sum() / WAITING_SPEED - (time.perf_counter() - began)))

    ThreadedBackend.advance, ThreadedBackend.round_seconds = advance, 0.2


async def join(address: str, count: int) -> None:
    """More workers in this worker's process, which saves memory."""
    import distributed

    distributed.guests = [await distributed.Worker(address, nthreads=1, **LOOPBACK) for _ in range(count)]


def with_waiting_workers(problem: manychain.QAP, workers: int, seconds: float) -> list[object]:
    """The scheduler runs in this process, so its processor time is the scheduler's and the client's."""
    with (
        LocalCluster(n_workers=PROCESSES, threads_per_worker=1, **LOOPBACK) as local,
        Client(local) as client,
    ):
        client.run(wait_in_place_of_computing)
        client.run(join, local.scheduler_address, workers // PROCESSES - 1)
        client.wait_for_workers(workers)
        began = time.process_time()
        time.sleep(3)
        at_rest, marks = (time.process_time() - began) / 3, []
        result = manychain.solve(
            problem,
            time=seconds,
            client=client,
            backend="cpu",
            on_progress=lambda now: marks.append((now.seconds, time.process_time())),
        )
    (first, cpu_first), (last, cpu_last) = marks[0], marks[-1]
    lost = 1 - result.proposals / (workers * WAITING_SPEED * result.search_seconds)
    load = (cpu_last - cpu_first) / (last - first)
    return [workers, f"{result.search_seconds:.1f}", f"{lost:.1%}", f"{load:.1%}", f"{at_rest:.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--instance", default="tai100a")
    parser.add_argument("--waiting", type=int, default=64)
    options = parser.parse_args()
    problem = manychain.load(options.instance)
    manychain.solve(problem, steps=1, backend="cpu")
    print(f"{machine()}; {options.instance}")
    with LocalCluster(n_workers=WORKERS, threads_per_worker=1, **LOOPBACK) as local, Client(local) as client:
        print_header("method", "chains", f"{WORKERS} threads, M/s", f"{WORKERS} workers, M/s", "share")
        for algorithm in "sa", "auto":
            print_row(beside_threads(problem, client, algorithm))
    print_header(
        "waiting workers", "seconds", "workers' time lost", "a core's time, scheduler and client", "at rest"
    )
    print_row(with_waiting_workers(problem, options.waiting, 30))


if __name__ == "__main__":
    main()
