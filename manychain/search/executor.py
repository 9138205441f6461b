"""Whoever runs a search: the threads of this machine, or the workers of a cluster."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np

from manychain.chains.backend import Backend, Parallelism
from manychain.methods.search import Search
from manychain.problems.form import Effort
from manychain.search.rounds import Pacer

NOBODY = np.zeros(0, np.int64)
# A search of fewer operations runs in the caller's thread, since it ends before another would have started.
BRIEF_OPERATIONS = 5 * 10**7


class Executor(ABC):
    name: str  # of the back end
    width: int  # the chains that run at once
    crowd: int  # that must be ready to run, to keep it so
    parallelism: Parallelism
    work_per_step = 1.0  # in the last pilot run, where that is known
    unreported_steps = 0  # taken elsewhere, and not yet in the search's own arrays

    @property
    def is_provisional(self) -> bool:
        """Whether its kernels stand in for others that are being compiled."""
        return False

    @abstractmethod
    def begin(self, search: Search, ceilings: np.ndarray | None = None) -> None:
        """Share out the teams, to be run to their ends or until they have done this much work."""

    @abstractmethod
    def round(self) -> np.ndarray | None:
        """Run until there is news, and return the teams that it is of. None once all are done.

        Those teams may be read until the next call. The others run on.
        """

    @abstractmethod
    def settle(self) -> None:
        """Make the search fit to be read, with each team exactly at its `work`. `round` goes on from there."""

    @abstractmethod
    def close(self) -> None:
        """Afterwards nothing writes to the search."""


class Share:
    """Some neighbouring teams, and the thread that runs them at its own pace."""

    def __init__(self, pacer: Pacer) -> None:
        self.pacer, self.thread = pacer, ThreadPoolExecutor(1, thread_name_prefix="manychain share")
        self.teams = NOBODY
        self.rounds: Iterator[np.ndarray] | None = None  # None once it is done
        self.running: Future[np.ndarray | None] | None = None


class Threads(Executor):
    """No thread waits for another. One that has done its share helps the rest, through the back end."""

    def __init__(self, backend: Backend, effort: Effort, device: Backend | None = None) -> None:
        """`device` is a GPU beside the back end, which runs the search's wide teams and no others."""
        self.backend, self._effort, self.device = backend, effort, device
        self._hired: list[Share] = []
        self._shares: list[Share] = []
        self.width, self.crowd = backend.width, backend.crowd
        self.parallelism = device.parallelism._replace(cores=backend.width) if device else backend.parallelism

    @property
    def name(self) -> str:  # type: ignore[override]
        return (self._shares[-1].pacer.backend if self._shares else self.backend).name

    @property
    def is_provisional(self) -> bool:
        return self.backend.is_provisional

    def begin(self, search: Search, ceilings: np.ndarray | None = None) -> None:
        self._search, self._ceilings = search, ceilings
        backend, teams = self.backend, len(search.work)
        self._is_brief = backend.on_host and search.most_steps * self._effort.step < BRIEF_OPERATIONS
        first_wide = teams - search.wide_teams if self.device else teams
        self._shares = self._share_out(backend, np.arange(first_wide))
        self._shares += self._share_out(self.device, np.arange(first_wide, teams)) if self.device else []
        self._aim_at(ceilings)

    def round(self) -> np.ndarray | None:
        if self._is_brief:
            return next(self._shares[0].rounds or iter(()), None)
        while busy := [share for share in self._shares if share.rounds is not None]:
            for share in busy:
                if share.running is None and share.rounds is not None:
                    share.pacer.callers = sum(each.pacer.backend is share.pacer.backend for each in busy)
                    share.running = share.thread.submit(next, share.rounds, None)
            ended = wait([share.running for share in busy if share.running], return_when=FIRST_COMPLETED).done
            if len(teams := np.concatenate([self._news(share) for share in busy if share.running in ended])):
                return teams
        return None

    def settle(self) -> None:
        self.halt()
        self._aim_at(self._search.work.copy())
        while self.round() is not None:
            pass
        self._aim_at(self._ceilings)

    def halt(self) -> None:
        """Only wait for the rounds that are under way."""
        wait([share.running for share in self._shares if share.running])
        for share in self._shares:
            self._news(share)

    def forget_pace(self) -> None:
        for share in self._hired:
            share.pacer.forget()

    def close(self) -> None:
        for share in self._hired:
            share.thread.shutdown()

    def _share_out(self, backend: Backend, teams: np.ndarray) -> list[Share]:
        """Return a share of the teams for each thread that is to call this back end."""
        if not len(teams):
            return []
        count = backend.width if backend.on_host else backend.callers
        would_fill_little = (
            not backend.on_host and len(teams) * self._search.breadth(teams) * count < backend.width
        )
        count = 1 if self._is_brief or would_fill_little else min(len(teams), count)
        shares = [share for share in self._hired if share.pacer.backend is backend][:count]
        newcomers = [Share(Pacer(backend, self._effort)) for _ in range(count - len(shares))]
        self._hired += newcomers
        for share, own in zip(shares + newcomers, np.array_split(teams, count), strict=True):
            share.teams = own
        return shares + newcomers

    def _aim_at(self, ceilings: np.ndarray | None) -> None:
        for share in self._shares:
            share.rounds = share.pacer.rounds(self._search, share.teams, ceilings)

    def _news(self, share: Share) -> np.ndarray:
        running, share.running = share.running, None
        if running is None:
            return NOBODY
        if (teams := running.result()) is None:
            share.rounds = None
        return NOBODY if teams is None else teams
