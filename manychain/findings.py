"""What a search has found, as plain data: while it runs, and at its end. Text and plots are made from this."""

from collections.abc import Callable
from dataclasses import InitVar, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from manychain import __version__
from manychain.problems.legend import Legend

NO_LEGEND = Legend()
COMPILING = "compiling the kernels for this kind of problem"  # a notice


@dataclass(frozen=True)
class Progress:
    """A moment of a search. Costs are in the user's units."""

    seconds: float
    fraction: float  # of the budget, from 0 to 1
    cost: int | float  # the best so far
    proposals: int
    best_known: int | None
    is_compiling: bool = False  # a slower kernel stands in meanwhile
    decode: InitVar[Callable[[], list[int] | None] | None] = (
        None  # a large solution is decoded only if it is read
    )

    def __post_init__(self, decode: Callable[[], list[int] | None] | None) -> None:
        object.__setattr__(self, "_decode", decode)

    @property
    def permutation(self) -> list[int] | None:
        """The best solution so far. A search for a front has none."""
        decode = vars(self)["_decode"]
        return None if decode is None else decode()

    @property
    def gap_percent(self) -> float | None:
        return gap_percent(self.cost, self.best_known)


@dataclass(frozen=True)
class Alternative:
    cost: int | float
    permutation: list[int]


@dataclass(frozen=True)
class Saving:
    """The best layout that was found with so many moves."""

    moves: int
    cost: int | float
    permutation: list[int]


@dataclass(frozen=True)
class Findings:
    """The fields of a `Result`."""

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
    # (seconds, best cost, then the quartiles of the chains' best costs), a few hundred rows at most
    history: list[tuple[float, ...]] = field(default_factory=list, compare=False)
    if TYPE_CHECKING:
        legend: Legend = NO_LEGEND
    else:  # not a field, so that `asdict` gives plain data
        legend: InitVar[Legend] = NO_LEGEND
    alternatives: list[Alternative] = field(default_factory=list)  # on request; the first is this result
    optimal: bool = False  # it is proved that no solution is better
    bound: int | float | None = None  # no solution is better than this
    found_seconds: float = field(default=0.0, compare=False)  # when this solution was first seen
    searches: int = 0  # that ran independently: chains, or the islands of `auto`
    searches_at_best: int = 0  # those of them that reached this cost
    settings: dict[str, Any] = field(default_factory=dict)  # what really ran, as keywords of `solve`
    restarts: int = 0  # of all independent chains together
    # With `record`, two tables by column: a row for each chain, and a row for each of some steps.
    chain_records: dict[str, np.ndarray] | None = field(default=None, compare=False)
    trace: dict[str, np.ndarray] | None = field(default=None, compare=False)
    version: str = __version__  # of manychain

    def __post_init__(self, legend: Legend) -> None:  # type: ignore[override]
        object.__setattr__(self, "legend", legend)


def gap_percent(cost: int | float, best_known: int | None) -> float | None:
    if best_known is None or (best_known == 0 and cost != 0):
        return None
    return 100 * (cost - best_known) / abs(best_known) if best_known else 0.0
