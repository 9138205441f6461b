"""What the search for a front reports."""

from dataclasses import InitVar, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from manychain import __version__
from manychain.plots.front import plot_front

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FRONT_FORMAT = 1


@dataclass(frozen=True)
class Front:
    """The non-dominated solutions found, in order of their costs, and what ran to find them.

    `len(front)` is the number of solutions.

    Attributes:
        costs: A tuple for each solution, with its cost in each objective, recounted from the user's own
            matrices.
        permutations: The solutions, in the same order. Entry i of one is the place of item i, from 0.
        strategy, backend, seed, chains: The settings that ran.
        moves: The moves of all chains together.
        search_seconds: The time of the search, without compilation.
        stopped_by: Why the search ended, such as "time", "steps" or "interrupt".
        repeat: The options of the command line that give this front again.
    """

    costs: list[tuple[int | float, ...]] = field(repr=False)
    permutations: list[list[int]] = field(repr=False)
    strategy: str
    backend: str
    seed: int
    chains: int
    moves: int
    search_seconds: float
    stopped_by: str
    repeat: list[str] = field(repr=False)
    name: InitVar[str | None] = None  # the problem's name; not a field, since the JSON lacks it

    def __post_init__(self, name: str | None) -> None:
        object.__setattr__(self, "name", name)

    def __len__(self) -> int:
        return len(self.costs)

    def to_dict(self) -> dict[str, Any]:
        """Return the front as plain data, as it is written to JSON."""
        points = zip(self.costs, self.permutations, strict=True)
        front = [{"costs": list(costs), "permutation": places} for costs, places in points]
        rest = {each.name: getattr(self, each.name) for each in fields(self)[2:]}
        return {"format": FRONT_FORMAT, "version": __version__, "front": front, **rest}

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the solutions' costs, as `--plot` draws it. It needs the extra `plot`."""
        return plot_front(self.costs, vars(self).get("name"))
