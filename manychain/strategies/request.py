"""The options of a search as the user gave them, checked for type and range."""

import secrets
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from manychain.chains.backend import BACKENDS
from manychain.chains.cores import usable_cores
from manychain.methods.method import Method
from manychain.problems.checks import finite_number, one_of, whole_number
from manychain.problems.errors import InputError

DEFAULT_SECONDS = 10.0
MAX_CHAINS = 2**20
MAX_STATE_ENTRIES = 2**27  # the limit on chains × n; each entry takes 12 bytes
MAX_THREADS = 1024
_RANGES = {
    "seed": (0, 2**64 - 1),
    "threads": (1, MAX_THREADS),
    "steps": (1, 2**56),
    "plan": (1, 2**56),
    "start_steps": (1, 2**56),
    "revision": (1, 2**20),
    "chains": (1, MAX_CHAINS),
    "alternatives": (1, 100),
}


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of one search. `solve` explains those that a user can give.

    None leaves an option to the planner, or means no limit. The seed and the threads are filled in at once, and
    so is the default time where nothing else would end the search.
    """

    method: Method
    time: float | None = None
    steps: int | None = None
    target: Any = None
    chains: int | None = None
    seed: Any = None
    backend: str = "auto"
    threads: Any = None
    start: list[int] | None = None
    # If each chain has its own start, this has a row for each, and `start` is the best of them.
    starts: np.ndarray | None = field(default=None, compare=False)
    record: bool = False
    until_all: bool = False
    alternatives: int | None = None
    prove: bool | None = None
    cluster: Any = None  # a Dask client, or a scheduler's address
    # The next six repeat an earlier run: they say how it was planned and where it ended.
    plan: int | None = None  # the steps for which a chain's runs are sized
    revision: int | None = None  # the method's version number
    start_steps: int | None = None
    cut_short: str | None = None  # the phases that had to hurry: see Deadlines in manychain/search/clock.py
    stop_at: str | None = None  # how far the chains came: see manychain/search/position.py
    incumbent: list[int] | None = None  # a solution that its proof found, and its chains did not
    may_use_gpu: bool = True
    start_effort: int | None = None  # modelled nanoseconds for a computed start; None to go by the plan

    def __post_init__(self) -> None:
        one_of(self.backend, "back end", ["auto", *BACKENDS])
        if self.time is not None and finite_number(self.time, "time") <= 0:
            raise InputError(f"time must be more than 0 seconds, not {self.time}")
        if self.target is not None and not self.targets_best_known:
            finite_number(self.target, "the target")
        if self.prove not in (None, True, False):
            raise InputError(f"prove must be True, False or None, not {self.prove!r:.40}")
        if self.prove is not None:
            object.__setattr__(self, "prove", bool(self.prove))
        for name in "record", "until_all":
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r:.40}")
        if self.until_all and self.target is None:
            raise InputError("until-all runs each chain to the target, so it needs a target")
        if self.starts is not None:
            if self.chains not in (None, len(self.starts)):
                raise InputError(f"the start has {len(self.starts)} rows, but there are {self.chains} chains")
            object.__setattr__(self, "chains", len(self.starts))
        if self.time is None and self.steps is None and self.stop_at is None:
            object.__setattr__(self, "time", DEFAULT_SECONDS)
        if self.seed is None:
            object.__setattr__(self, "seed", secrets.randbits(32))
        if self.threads is None:
            object.__setattr__(self, "threads", usable_cores())
        for name, limits in _RANGES.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole_number(value, name, *limits))

    @property
    def targets_best_known(self) -> bool:
        return isinstance(self.target, str) and self.target == "best"

    @property
    def wants_all_chains(self) -> bool:
        """Whether the user wants every chain's outcome, so that a proof must not end the search."""
        return self.until_all or self.record or (self.method.shares_time_evenly and self.chains is not None)

    @property
    def wants_alternatives(self) -> bool:
        return (self.alternatives or 1) > 1

    def require_room(self, size: int) -> None:
        """Raise an InputError if the requested chains would take too much memory with states of this length."""
        if self.chains is not None and self.chains * size > MAX_STATE_ENTRIES:
            raise InputError(
                f"at most {MAX_STATE_ENTRIES // size} chains fit at n = {size}, not {self.chains}"
            )
