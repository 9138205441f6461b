"""What a search has found, as plain data: while it runs, and at its end. Text and plots are made from this."""

from collections.abc import Callable
from dataclasses import InitVar, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from manychain import __version__
from manychain.problems.legend import Legend

NO_LEGEND = Legend()
COMPILING = "compiling the kernels for this kind of problem"  # the notice that compilation has begun


@dataclass(frozen=True)
class Progress:
    """The state of a search at one moment, as `on_progress` receives it. Costs are in the user's units."""

    seconds: float  # the time of the search so far, without compilation
    fraction: float  # the share of the budget that is used, from 0 to 1
    cost: int | float  # the best cost so far
    proposals: int  # the steps of all chains so far
    best_known: int | None  # the best published cost, for a known instance
    is_compiling: bool = False  # whether a slower kernel runs while the tuned one is compiled
    # This function gives `permutation`, so that a large solution is decoded only if it is read.
    decode: InitVar[Callable[[], list[int] | None] | None] = None

    def __post_init__(self, decode: Callable[[], list[int] | None] | None) -> None:
        object.__setattr__(self, "_decode", decode)

    @property
    def permutation(self) -> list[int] | None:
        """The best solution so far. A search for a front has none."""
        decode = vars(self)["_decode"]
        return None if decode is None else decode()

    @property
    def gap_percent(self) -> float | None:
        """The best cost's excess over the best known cost, in percent; None where that is undefined."""
        return gap_percent(self.cost, self.best_known)


@dataclass(frozen=True)
class Alternative:
    """One of several good solutions that really differ from each other."""

    cost: int | float
    permutation: list[int]


@dataclass(frozen=True)
class Saving:
    """The best layout found in which `moves` items leave their current places."""

    moves: int
    cost: int | float
    permutation: list[int]


@dataclass(frozen=True)
class Findings:
    """The fields of a `Result`, which explains the main ones.

    They stand apart from its methods, so that the code for text and plots need not import the search.
    """

    cost: int | float
    permutation: list[int]
    chain_costs: list[int | float]
    best_known: int | None
    gap_percent: float | None
    algorithm: str
    backend: str
    seed: int
    chains: int
    steps: int
    proposals: int
    accepted: int
    search_seconds: float
    stopped_by: str
    repeat: list[str]
    details: dict[str, int | float] = field(default_factory=dict)  # the method's own figures
    # Each of at most a few hundred rows has the seconds, the best cost, and the quartiles of the chains' bests.
    history: list[tuple[float, ...]] = field(default_factory=list, compare=False)
    if TYPE_CHECKING:
        legend: Legend = NO_LEGEND
    else:  # At run time the legend is not a field, so that `asdict` gives plain data.
        legend: InitVar[Legend] = NO_LEGEND
    alternatives: list[Alternative] = field(default_factory=list)  # if asked for; this result comes first
    optimal: bool = False  # whether it is proved that no solution is better
    bound: int | float | None = None  # a cost that no solution betters
    found_seconds: float = field(default=0.0, compare=False)  # when this solution was first seen
    searches: int = 0  # the number of independent searches: chains, or the islands of `auto`
    searches_at_best: int = 0  # the number of independent searches that reached this cost
    settings: dict[str, Any] = field(default_factory=dict)  # what really ran, as keywords of `solve`
    restarts: int = 0  # the total over all chains, where they are independent
    # `record` fills these two dicts of columns. One has a row for each chain, and one for each sampled step.
    chain_records: dict[str, np.ndarray] | None = field(default=None, compare=False)
    trace: dict[str, np.ndarray] | None = field(default=None, compare=False)
    version: str = __version__  # the release of manychain that ran

    def __post_init__(self, legend: Legend) -> None:  # type: ignore[override]
        object.__setattr__(self, "legend", legend)


def gap_percent(cost: int | float, best_known: int | None) -> float | None:
    """Return the excess of `cost` over `best_known`, in percent of its size; None where that is undefined."""
    if best_known is None or (best_known == 0 and cost != 0):
        return None
    return 100 * (cost - best_known) / abs(best_known) if best_known else 0.0
