"""The options of solve(), checked."""

import secrets
from dataclasses import dataclass
from typing import Any

from manychain.backends.factories import BACKENDS
from manychain.chains.threads import usable_cores
from manychain.methods.method import Method
from manychain.methods.registry import method_flags
from manychain.problems.checks import finite_number, one_of, whole_number
from manychain.problems.errors import InputError

DEFAULT_SECONDS = 10.0
MAX_CHAINS = 2**20
MAX_STATE_ENTRIES = 2**27  # chains × n; each takes 12 bytes
MAX_THREADS = 1024
MOST_ALTERNATIVES = 100
ALTERNATIVES_SHARE = 0.12  # of the time


@dataclass
class Options:
    """What is None here is settled as the search is set up, or means no limit."""

    method: Method
    time: float | None = None
    steps: int | None = None
    target: Any = None
    chains: int | None = None
    seed: Any = None
    backend: str = "auto"
    threads: Any = None
    start: list[int] | None = None
    plan: int | None = None
    stop_at: str | None = None
    cluster: Any = None  # a Dask client, or a scheduler's address
    revision: int | None = None  # of the method that `plan` was made for
    alternatives: int | None = None
    width: int | None = None  # see Setting
    may_use_gpu: bool = True
    is_resumed: bool = False
    matching_effort: int | None = None  # for a matching's start, in place of a share of the plan

    def __post_init__(self) -> None:
        one_of(self.backend, "back end", ["auto", *BACKENDS])
        if self.time is not None and finite_number(self.time, "time") <= 0:
            raise InputError(f"time must be more than 0 seconds, not {self.time}")
        if self.time is None and self.steps is None and self.stop_at is None:
            self.time = DEFAULT_SECONDS
        if self.target is not None and not (isinstance(self.target, str) and self.target == "best"):
            finite_number(self.target, "the target")
        self.seed = (
            secrets.randbits(32) if self.seed is None else whole_number(self.seed, "seed", 0, 2**64 - 1)
        )
        self.threads = (
            usable_cores() if self.threads is None else whole_number(self.threads, "threads", 1, MAX_THREADS)
        )
        for name, most in (
            ("steps", 2**56),
            ("plan", 2**56),
            ("revision", 2**20),
            ("chains", MAX_CHAINS),
            ("alternatives", MOST_ALTERNATIVES),
        ):
            if getattr(self, name) is not None:
                setattr(self, name, whole_number(getattr(self, name), name, 1, most))

    @property
    def search_time(self) -> float | None:
        """What is left of `time` once alternatives have their share."""
        return self.time and self.time * (1 - ALTERNATIVES_SHARE * ((self.alternatives or 1) > 1))

    def require_room(self, size: int) -> None:
        if self.chains is not None and self.chains * size > MAX_STATE_ENTRIES:
            raise InputError(
                f"at most {MAX_STATE_ENTRIES // size} chains fit at n = {size}, not {self.chains}"
            )

    def flags(self) -> list[str]:
        """Those that decide the bits of a result."""
        flags = method_flags(self.method)
        for name in "seed", "chains", "steps", "plan", "revision", "stop_at", "alternatives":
            if (value := getattr(self, name)) is not None:
                flags += [f"--{name.replace('_', '-')}", str(value)]
        return flags if self.start is None else [*flags, "--start", ",".join(map(str, self.start))]
