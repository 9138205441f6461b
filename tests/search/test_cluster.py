"""A real scheduler and real worker processes, all on loopback."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from cases import bits, random_problem

import manychain
from manychain.commands.main import main

distributed = pytest.importorskip("distributed", reason='needs Dask: pip install ".[cluster]"')

import psutil  # noqa: E402

from manychain.search.cluster import client as cluster_client  # noqa: E402
from manychain.search.cluster import executor, pool  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]
PROBLEM = random_problem(14, 300, linear=True)
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
WORKER = """
import asyncio, sys, distributed, manychain
manychain.__version__ = sys.argv[2]
async def main():
    async with distributed.Worker(sys.argv[1], nthreads=1, name=sys.argv[3], **{loopback}) as worker:
        await worker.finished()
asyncio.run(main())
"""


class Farm:
    def __init__(self, client):
        self.client, self.address, self.workers = client, client.scheduler.address, []

    def add(self, count=1, version=manychain.__version__):
        expected = len(self.client.nthreads()) + count
        for _ in range(count):
            arguments = [WORKER.format(loopback=LOOPBACK), self.address, version, str(len(self.workers))]
            self.workers.append(
                subprocess.Popen([sys.executable, "-c", *arguments], cwd=ROOT, stderr=subprocess.DEVNULL)
            )
        self.client.wait_for_workers(expected, timeout=120)


def new_farm(folder):
    local = distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address="127.0.0.1:0",
        local_directory=str(folder),
    )
    with local, distributed.Client(local, set_as_default=False) as client:
        farm = Farm(client)
        try:
            yield farm
        finally:
            for worker in farm.workers:
                worker.kill()
                worker.wait()


@pytest.fixture
def empty(tmp_path):
    yield from new_farm(tmp_path)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    manychain.solve(PROBLEM, steps=1, backend="cpu")  # compile once, and not on each worker
    for farm in new_farm(tmp_path_factory.mktemp("pair")):
        farm.add(2)
        yield farm


@pytest.fixture(autouse=True)
def short_rounds(monkeypatch):
    monkeypatch.setattr(executor, "CALL_SECONDS", 0.005)
    monkeypatch.setattr(pool, "ROLL_CALL_SECONDS", 0.05)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (PROBLEM, {"steps": 50_000, "chains": 50}),
        (PROBLEM, {"algorithm": "rsa", "steps": 3000, "chains": 50}),
        (PROBLEM, {"algorithm": "hsa", "steps": 30_000, "chains": 1}),
        (manychain.TSP(manychain.load("tai20a").flow), {"steps": 5000, "chains": 3}),
        (manychain.QAP(np.eye(300, k=7, dtype=int), manychain.Grid(15, 20)), {"steps": 50_000, "chains": 3}),
    ],
)
def test_a_cluster_gives_the_bits_of_one_machine(problem, options, pair):
    result = manychain.solve(problem, seed=1, client=pair.client, **options)
    alone = manychain.solve(problem, seed=1, **options)
    assert bits(result) == bits(alone) and result.backend == alone.backend


def test_workers_that_fall_back_in_mid_run_are_reported(empty):
    def give_it_a_failing_gpu():
        from manychain.cpu_ref.backend import reference_backend
        from manychain.gpu import driver
        from manychain.gpu.cupy import backend as cupy_backend
        from manychain.gpu.numba_cuda import backend as numba_backend

        def short_lived(qap, threads):
            backend, lives = reference_backend(qap, threads), [None] * 5
            backend.name, backend.on_host, advance = "cupy", False, backend.advance
            backend.advance = lambda *arguments: lives.pop() or advance(*arguments)
            return backend

        driver.cuda_version, cupy_backend.cupy_backend = lambda: (13, 0), short_lived
        numba_backend.numba_cuda_backend = None

    empty.add(1)
    empty.client.run(give_it_a_failing_gpu)
    options, notices = {"steps": 400_000, "chains": 16, "seed": 1}, []
    result = manychain.solve(PROBLEM, client=empty.client, on_notice=notices.append, **options)
    assert result.backend == "cpu" and bits(result) == bits(
        manychain.solve(PROBLEM, backend="cpu", **options)
    )
    assert sum(notice.startswith("workers are trying") for notice in notices) == 2, notices


def test_a_model_of_the_users_own_travels(pair):
    def start(data, state, random):
        state[0] = random.below(1000)

    model = manychain.Model(
        1,
        start=start,
        cost=lambda data, state: abs(state[0] - data.goal),
        propose=lambda data, state, random: random.below(1000),
        delta=lambda data, state, move: abs(move - data.goal) - abs(state[0] - data.goal),
        apply=lambda data, state, move: state.fill(move),
        data={"goal": 77},
    )
    result = manychain.solve(model, steps=20_000, chains=2, seed=1, client=pair.client)
    assert (result.cost, result.permutation) == (0, [77])


def test_a_timed_run_saves_repeats_and_leaves_nothing_behind(pair, tmp_path, capsys):
    def run(*flags):
        assert main(["tai20a", "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    saving = ["--time", "0.5", "--checkpoint", str(tmp_path / "run")]
    timed = run("--scheduler", pair.address, *saving)
    for again in run(*timed["repeat"]), run(*saving):
        assert (again["chain_costs"], again["accepted"]) == (timed["chain_costs"], timed["accepted"])
    for _ in range(200):
        if not (kept := pair.client.who_has()):
            break
        time.sleep(0.05)
    assert not kept


def hold_back(client, seconds, workers=None):
    """Make each call of the workers' back ends take so long."""

    def patch():
        from manychain.chains.threads import ThreadedBackend

        advance = ThreadedBackend.honest = vars(ThreadedBackend).get("honest", ThreadedBackend.advance)
        ThreadedBackend.advance = lambda *arguments: time.sleep(seconds) or advance(*arguments)

    client.run(patch, workers=workers)


def test_workers_that_join_die_and_freeze_change_no_bit(empty, monkeypatch):
    options = {"steps": 10**6, "chains": 96, "seed": 1, "backend": "cpu"}
    expected, holders, round_ = manychain.solve(PROBLEM, **options), [0], executor.Cluster.round
    monkeypatch.setattr(pool, "SILENT_SECONDS", 2.0)
    empty.add(2)
    first = list(empty.client.nthreads())
    hold_back(empty.client, 0.5)

    def join():
        empty.add(1)
        hold_back(empty.client, 0.5)

    def freeze():
        hold_back(empty.client, 0, workers=list(set(empty.client.nthreads()) - set(first)))
        psutil.Process(empty.workers[1].pid).suspend()

    troubles = [(2, join), (3, empty.workers[0].kill), (2, freeze)]

    def round_into_trouble(self):
        holders.append(len(self._holders))
        if troubles and holders[-1] == troubles[0][0] and not self._recalled and not len(self._free):
            troubles.pop(0)[1]()
        return round_(self)

    monkeypatch.setattr(executor.Cluster, "round", round_into_trouble)
    assert bits(manychain.solve(PROBLEM, client=empty.client, **options)) == bits(expected)
    assert not troubles and holders[-2] == 1


def test_a_fast_worker_takes_over_from_a_slow_one(pair, monkeypatch):
    options = {"algorithm": "sa", "steps": 200_000, "chains": 400, "seed": 1, "backend": "cpu"}
    slow, dealt, ask = min(pair.client.nthreads()), [], pool.WorkerPool.ask

    def note_shares(self, worker, method, request, **more):
        if getattr(request, "share", None):
            dealt.append((worker.address == slow, len(worker.teams)))
        ask(self, worker, method, request, **more)

    monkeypatch.setattr(pool.WorkerPool, "ask", note_shares)
    hold_back(pair.client, 0.2, workers=[slow])
    try:
        result = manychain.solve(PROBLEM, client=pair.client, **options)
    finally:
        hold_back(pair.client, 0, workers=[slow])
    assert bits(result) == bits(manychain.solve(PROBLEM, **options))
    assert sorted(dealt[:2]) == [(False, 200), (True, 200)]
    assert max(count for is_slow, count in dealt[2:] if not is_slow) > 100


def test_a_cluster_that_loses_its_last_worker_returns_the_best_so_far(empty, monkeypatch):
    monkeypatch.setattr(executor, "DESERTED_SECONDS", 0.2)
    empty.add(1)
    notices = []
    result = manychain.solve(
        PROBLEM,
        steps=10**12,
        chains=2,
        algorithm="sa",
        client=empty.client,
        on_progress=lambda _: empty.workers[0].kill(),
        on_notice=notices.append,
    )
    assert result.stopped_by == "fault" and result.cost == PROBLEM.cost(result.permutation)
    assert "no usable worker left" in notices[-1]


def test_no_workers_and_another_version_are_refused(empty, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(manychain.BackendError, match="has no workers"):
        patch.setattr(executor, "FIRST_WORKER_SECONDS", 0.1)
        manychain.solve(PROBLEM, client=empty.client)
    empty.add(1, version="0.0.1")
    with pytest.raises(manychain.BackendError, match=r"tcp://127.0.0.1.* has manychain 0.0.1, but this is"):
        manychain.solve(PROBLEM, client=empty.client)


def test_a_scheduler_that_is_not_there_gets_one_line(monkeypatch, capsys):
    monkeypatch.setattr(cluster_client, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert main(["tai20a", "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}"]) == 1
    message = capsys.readouterr().err
    assert "no Dask scheduler answers" in message and message.count("\n") == 1


@pytest.mark.parametrize("client", ["", "nonsense://127.0.0.1:1", 8786])
def test_what_is_no_client_is_bad_input(client):
    with pytest.raises(manychain.InputError):
        manychain.solve(PROBLEM, client=client)


def test_teams_are_dealt_by_weight():
    parts = executor.deal(np.arange(100), [1, 4])
    assert [len(part) for part in parts] == [20, 80] and np.concatenate(parts).tolist() == list(range(100))
    assert [len(part) for part in executor.deal(np.arange(2), [2, 2, 2])] == [1, 1, 0]
    assert [len(part) for part in executor.deal(np.arange(9), [2000, 1])] == [8, 1]
