"""Executors, which run the teams of a search: their interface, and the one that uses this machine's threads.

A *share* is the teams that one thread or worker runs. A team's *ceiling* is the work at which it must stop. A
*wide* team is one that is sized for a GPU.

A *team* is a single chain, or an island of chains, that needs nothing from any other. Its *work* is its
steps, plus fixed amounts for each acceptance and restart (manychain/methods/search.py). A *round* is a slice
of the search, a fraction of a second long. A `Pacer` sizes the rounds of one thread (rounds.py). The *host*
is the CPU, and a *device* is a GPU.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np

from manychain.chains.backend import Backend, Parallelism
from manychain.methods.search import Search
from manychain.problems.form import Effort
from manychain.search.rounds import Pacer

NOBODY = np.zeros(0, np.int64)  # an empty array of teams
# A search of fewer operations runs in the caller's thread, since it ends before another would have started.
BRIEF_OPERATIONS = 5 * 10**7


class Executor(ABC):
    """The interface by which a `Run` drives a search, on this machine's threads or on a cluster."""

    name: str  # the back end's name
    width: int  # the number of chains that run at once
    crowd: int  # the number of chains that must be ready to run, to keep all of that width busy
    parallelism: Parallelism
    work_per_step = 1.0  # the mean work of a step in the last pilot, a short timed trial, if known
    unreported_steps = 0  # the steps that workers have taken, but that the search's own arrays lack

    @property
    def is_provisional(self) -> bool:
        """Whether the plain, slow back end stands in for tuned kernels that are being compiled."""
        return False

    @abstractmethod
    def begin(self, search: Search, ceilings: np.ndarray | None = None) -> None:
        """Share out the teams, each to be run to its end or until its work reaches its ceiling."""

    @abstractmethod
    def round(self) -> np.ndarray | None:
        """Run for a short while, and return the teams whose state is new, or None once all are done.

        Those teams may be read until the next call. The others run on.
        """

    @abstractmethod
    def settle(self) -> None:
        """Bring each team to rest exactly at its `work`, so that the whole search can be read or saved.

        A later call of `round` goes on from there.
        """

    @abstractmethod
    def close(self) -> None:
        """Release the threads or workers. Afterwards nothing writes to the search."""


class Share:
    """Some neighbouring teams, and the thread that runs them at its own pace."""

    def __init__(self, pacer: Pacer) -> None:
        self.pacer, self.thread = pacer, ThreadPoolExecutor(1, thread_name_prefix="manychain share")
        self.teams = NOBODY
        self.rounds: Iterator[np.ndarray] | None = None  # None once the share is done
        self.running: Future[np.ndarray | None] | None = None


class Threads(Executor):
    """The executor for this machine, in which each thread runs a share and waits for no other.

    When a share is done, the remaining ones give the back end more chains at a time, so no core stays idle.
    """

    def __init__(self, backend: Backend, effort: Effort, device: Backend | None = None) -> None:
        """Run on `backend`. `device` is a GPU beside it, which runs the search's wide teams and no others."""
        self.backend, self._effort, self.device = backend, effort, device
        self._hired: list[Share] = []  # every share that was made, kept for its thread and its pace
        self._shares: list[Share] = []  # the shares of the present search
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
        if self.device:
            self._shares += self._share_out(self.device, np.arange(first_wide, teams))
        self._aim_at(ceilings)

    def round(self) -> np.ndarray | None:
        if self._is_brief:
            return next(self._shares[0].rounds or iter(()), None)
        # Start a round in each share that is at rest, and return as soon as any round has advanced some
        # teams.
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
        """Wait for the rounds that are under way. Unlike `settle`, this starts no further round."""
        wait([share.running for share in self._shares if share.running])
        for share in self._shares:
            self._news(share)

    def forget_pace(self) -> None:
        """Make every share learn the size of its rounds anew."""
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
        # One thread is enough where the teams' chains would fill less than one caller's part of a device.
        # `breadth` is the number of chains that a team runs side by side.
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
        """Give each share a new sequence of rounds, which ends at these ceilings."""
        for share in self._shares:
            share.rounds = share.pacer.rounds(self._search, share.teams, ceilings)

    def _news(self, share: Share) -> np.ndarray:
        """Collect a share's finished round, and return the teams that it advanced."""
        running, share.running = share.running, None
        if running is None:
            return NOBODY
        if (teams := running.result()) is None:
            share.rounds = None
        return NOBODY if teams is None else teams
