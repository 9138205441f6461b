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
    """The non-dominated solutions found, in order of their costs, and what ran to find them."""

    costs: list[tuple[int | float, ...]] = field(repr=False)  # recounted from the user's own matrices
    permutations: list[list[int]] = field(repr=False)
    strategy: str
    backend: str
    seed: int
    chains: int
    moves: int  # of all chains together
    search_seconds: float
    stopped_by: str
    repeat: list[str] = field(repr=False)
    name: InitVar[str | None] = None  # of the problem; not a field, since JSON lacks it

    def __post_init__(self, name: str | None) -> None:
        object.__setattr__(self, "name", name)

    def __len__(self) -> int:
        return len(self.costs)

    def to_dict(self) -> dict[str, Any]:
        """The front as it is written to JSON."""
        points = zip(self.costs, self.permutations, strict=True)
        front = [{"costs": list(costs), "permutation": places} for costs, places in points]
        rest = {each.name: getattr(self, each.name) for each in fields(self)[2:]}
        return {"format": FRONT_FORMAT, "version": __version__, "front": front, **rest}

    def plot(self) -> "Figure":
        """The points' costs, as `--plot` draws them. It needs matplotlib."""
        return plot_front(self.costs, vars(self).get("name"))
