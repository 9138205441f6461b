"""A Dask cluster as an executor. Each worker keeps a share of the teams, and runs it at its own pace.

The client's copy of the search holds the state that each worker last sent. A worker sends it on beating the
best cost, and every few seconds. So that copy can always be read, and a lost worker's share goes on from there.

A *holder* is a worker that has a share. To *recall* one is to ask for its teams back, to deal them out anew.
A worker's `call` is its unanswered question, if any. Its `summary` is its last answer, or None if it is not ready
or is lost (pool.py).

A *team* is a single chain, or an island of chains, that needs nothing from any other. Its *work* is its
steps, plus fixed amounts for each acceptance and restart (manychain/methods/search.py). Its *ceiling* is the
work at which it must stop. A team is *free* if it is unfinished and no worker holds it.
manychain/search/executor.py describes the interface, with `width` and `crowd`.
"""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, wait
from dataclasses import replace
from time import perf_counter, sleep

import numpy as np

from manychain.chains.backend import Parallelism
from manychain.methods.method import Method, Setting
from manychain.methods.search import ALL, Search
from manychain.problems.errors import BackendError
from manychain.search.cluster.actor import Question
from manychain.search.cluster.pool import Worker, WorkerPool
from manychain.search.executor import NOBODY, Executor

FIRST_WORKER_SECONDS = 10.0  # the longest wait for a first worker
DESERTED_SECONDS = 120.0  # the time without any worker after which the search ends
# One worker is asked at this interval, and more often at first, so that a short search ends promptly.
POLL_SECONDS = 0.3
# Questions to all workers average at least this far apart, since each costs the scheduler and the client about
# 3 ms.
CALL_SECONDS = 0.04
STATE_SECONDS = 5.0  # the most work, in seconds, that a lost worker takes with it, unless polls are rarer
SETTLE_SECONDS = 3.0  # the wait for a worker's state, after which its older state will do
NAP_SECONDS = 0.02  # the longest that one wait for answers blocks
# An idle worker takes over another's last team only if it would run it more than this many times as fast.
MUCH_FASTER = 2


class Cluster(Executor):
    """The executor that deals teams out to a pool of workers, and polls them for their progress."""

    def __init__(self, pool: WorkerPool, check_interrupt: Callable[[], None]) -> None:
        self._pool, self._check_interrupt = pool, check_interrupt
        self._holders: list[Worker] = []
        self._recalled: set[Worker] = set()
        self._search: Search | None = None

    @property
    def unreported_steps(self) -> int:  # type: ignore[override]
        return sum(worker.unreported_steps for worker in self._holders)

    def muster(self) -> None:
        """Return once all present workers are ready. Those that come later join when they are."""
        pool, began = self._pool, perf_counter()
        while not pool.workers or len(pool.ready) < len(pool.workers):
            self._check_interrupt()
            pool.roll_call()
            if not pool.workers and perf_counter() > began + FIRST_WORKER_SECONDS:
                raise BackendError("the scheduler has no workers; start some with `dask worker ADDRESS`")
            self._listen(NAP_SECONDS)
        pool.is_strict = False  # From now on, a worker that fails is left out, and is no error.
        summaries = [worker.summary for worker in pool.ready if worker.summary]
        self.width, self.crowd = sum(each.width for each in summaries), sum(each.crowd for each in summaries)
        self.parallelism = combined([each.parallelism for each in summaries])

    def steps_in(self, seconds: float, method: Method, setting: Setting) -> int:
        """Return how many steps the cluster will take in `seconds`, from a short trial run on each worker."""
        pool, steps = self._pool, 0
        thermometer = setting.thermometer() if method.calibrates else None
        for worker in (asked := pool.ready):
            assert worker.summary is not None
            # Each worker gets chains in proportion to its width, rounded up. It has the form already.
            chains = -(-setting.chains * worker.summary.width // self.width)
            job = replace(setting, chains=chains, form=None, thermometer=None)  # type: ignore[arg-type]
            pool.ask(worker, "pilot", (seconds, job, thermometer))
        while calls := [worker.call for worker in asked if worker.call and worker.summary]:
            wait(calls, NAP_SECONDS)
            self._check_interrupt()
            pool.roll_call()
            steps += sum(pool.answer(worker) or 0 for worker in asked)
        # With fewer chains than workers, only that many workers will run.
        return max(1, steps * min(len(asked), setting.chains) // len(asked))

    def begin(self, search: Search, ceilings: np.ndarray | None = None) -> None:
        self._search, self._began, self._attended_at = search, perf_counter(), perf_counter()
        self._ceilings = np.full(len(search.work), ALL) if ceilings is None else ceilings
        self._free = self._unfinished(np.arange(len(search.work)))

    def round(self) -> np.ndarray | None:
        if not (self._holders or len(self._free)):
            return None
        pool, now = self._pool, perf_counter()
        pool.roll_call()
        if pool.ready:
            self._attended_at = now
        elif now > self._attended_at + DESERTED_SECONDS:
            raise BackendError("the cluster has no usable worker left")
        else:
            pool.say("no worker is left; waiting for one to join")
            self._check_interrupt()
        self._deal()
        period = max(CALL_SECONDS * len(self._holders), min(POLL_SECONDS, (now - self._began) / 20))
        for worker in self._holders:
            if worker.call is None and (now > worker.called_at + period or worker in self._recalled):
                self._poll(worker, wants_state=now > worker.saved_at + STATE_SECONDS)
        return self._listen(NAP_SECONDS)

    def settle(self) -> None:
        began = perf_counter()
        while perf_counter() < began + SETTLE_SECONDS + CALL_SECONDS * len(self._holders):
            if not (stale := [worker for worker in self._holders if worker.saved_at < began]):
                break
            for worker in stale:
                if worker.call is None:
                    self._poll(worker, wants_state=True)
            self._listen(NAP_SECONDS)

    def close(self) -> None:
        calls = []
        for worker in self._holders:
            if worker.summary is not None:
                self._pool.ask(worker, "stop", None)
                calls.append(worker.call)
        wait(filter(None, calls), SETTLE_SECONDS)
        self._holders.clear()
        self._pool.close()

    def _poll(self, worker: Worker, wants_state: bool) -> None:
        assert self._search is not None
        best = int(self._search.bests[0].min())
        self._pool.ask(worker, "answer", Question(None, best, wants_state, worker in self._recalled))

    def _listen(self, seconds: float) -> np.ndarray:
        """Take in the answers that come within `seconds`, and return the teams whose state is new.

        The unfinished teams of a worker that is lost or idle become free.
        """
        pool, news = self._pool, [NOBODY]
        if calls := [worker.call for worker in pool.workers.values() if worker.call]:
            wait(calls, seconds, FIRST_COMPLETED)
        else:
            sleep(seconds)
        for worker in list(pool.workers.values()):
            if (summary := pool.answer(worker)) is None:
                continue
            worker.summary = summary
            for notice in summary.notices:
                pool.say(f"workers are {notice}")
            self.name = "+".join(sorted({each.summary.name for each in pool.ready if each.summary}))
            if worker in self._holders and self._search is not None:
                search, worker.speed = self._search, summary.speed
                if summary.state is not None:
                    search.put(worker.teams, summary.state)
                    worker.saved_at = perf_counter()
                    news.append(worker.teams)
                known = int(search.chains.records["step"][search.chains_of(worker.teams)].sum())
                worker.unreported_steps = summary.steps - known
        for worker in [
            each for each in self._holders if each.summary is None or (each.summary.is_idle and not each.call)
        ]:
            self._holders.remove(worker)
            self._recalled.discard(worker)
            self._free = np.union1d(self._free, self._unfinished(worker.teams))
        return np.concatenate(news)

    def _deal(self) -> None:
        """Give free teams to idle workers, or recall a holder so that its teams can be dealt again.

        A holder is recalled where teams are free but no worker is idle, or where an idle worker could speed up
        what is left.
        """
        assert self._search is not None
        idle = [each for each in self._pool.ready if each not in self._holders and each.call is None]
        # Deal in proportion to the measured speeds, or to the workers' crowds while a speed is unknown.
        if idle and len(self._free):
            idle.sort(key=_speed_of_a_chain, reverse=True)
            speeds = [each.speed for each in idle]
            weights = speeds if all(speeds) else [each.summary.crowd for each in idle if each.summary]
            for worker, teams in zip(idle, deal(self._free, weights), strict=True):
                if len(teams):
                    worker.teams, worker.saved_at, worker.unreported_steps = teams, perf_counter(), 0
                    share = self._search.take(teams), self._ceilings[teams]
                    self._pool.ask(worker, "answer", Question(share))
                    self._holders.append(worker)
            self._free = NOBODY
        elif self._recalled or not self._holders:
            return
        elif len(self._free):
            # No worker is idle, so recall the holder of the fewest teams.
            self._recalled.add(min(self._holders, key=lambda each: len(each.teams)))
        elif idle:
            # No team is free. Of the holders that an idle worker could help, recall the one that would end
            # last.
            fastest = max(map(_speed_of_a_chain, idle))
            left = {each: len(self._unfinished(each.teams)) for each in self._holders if each.speed}
            worth_it = [
                each for each in left if left[each] > 1 or MUCH_FASTER * _speed_of_a_chain(each) < fastest
            ]
            if worth_it:
                self._recalled.add(max(worth_it, key=lambda each: left[each] / each.speed))

    def _unfinished(self, teams: np.ndarray) -> np.ndarray:
        """Return those of `teams` that have work left, and raise the `work` of the others to their ceilings."""
        assert self._search is not None
        search, ceilings = self._search, self._ceilings[teams]
        # `due` is the highest limit of work under which a team has nothing to do.
        is_due = search.due(teams) < ceilings
        search.work[teams] = np.where(is_due, search.work[teams], np.maximum(search.work[teams], ceilings))
        return teams[is_due]


def combined(workers: list[Parallelism]) -> Parallelism:
    """Return the parallelism of a cluster of these workers.

    Any worker may get any team, so teams are sized for the narrowest worker. A wider one runs more of them.
    """
    anneals, walks = min(each.anneals for each in workers), min(each.walks for each in workers)
    return Parallelism(sum(each.searches * each.anneals // anneals for each in workers), anneals, walks)


def deal(teams: np.ndarray, weights: list[float] | list[int]) -> list[np.ndarray]:
    """Split `teams` into a stretch for each weight: one team each while they last, and the rest in proportion."""
    # `least` is the one team, and `wanted` is what a weight's fair share exceeds that by. Rounding the
    # running sum, and not each part, keeps the total exact.
    least = (np.arange(len(weights)) < len(teams)).astype(np.int64)
    wanted = np.maximum(np.array(weights) / sum(weights) * len(teams) - least, 1e-9)
    ends = np.cumsum(least) + np.rint(np.cumsum(wanted) / wanted.sum() * (len(teams) - least.sum()))
    return np.split(teams, ends[:-1].astype(np.int64))


def _speed_of_a_chain(worker: Worker) -> float:
    """Return the steps a second of one chain on this worker, or 0 where that is not known."""
    return worker.speed / worker.summary.width if worker.summary else 0.0
