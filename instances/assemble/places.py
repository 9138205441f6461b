"""Places from a description such as grid:8x8, as --places takes it."""

import re
from decimal import Decimal

from manychain.problems.errors import InputError
from manychain.problems.graphs.places import Grid, Hierarchy, Places
from manychain.problems.labels import quoted

_SIDES = r"\d{1,18}(?:[x×]\d{1,18})*"
_NUMBER = r"-?(?:\d{1,99}\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?"
_GRID = re.compile(rf"(grid|torus|line):({_SIDES})", re.ASCII)
_TREE = re.compile(rf"tree:({_SIDES}):({_NUMBER}(?:,{_NUMBER})*)", re.ASCII)


def names_places(text: str) -> bool:
    return text.lower().partition(":")[0].strip() in ("line", "grid", "torus", "tree")


def parse_places(text: str, n_items: int) -> Places:
    """Return the places that a text describes. A bare "line" has a place for each item.

    >>> parse_places("torus:8x4", 30), parse_places("line", 30)
    (Grid(8, 4, wrap=True), Grid(30))
    """
    words = "".join(text.lower().split())
    try:
        if words == "line":
            return Grid(n_items)
        if (grid := _GRID.fullmatch(words)) and (grid[1] != "line" or grid[2].isdecimal()):
            return Grid(*_sides(grid[2]), wrap=grid[1] == "torus")
        if tree := _TREE.fullmatch(words):
            distances = map(Decimal, tree[2].split(","))
            return Hierarchy(
                _sides(tree[1]), [int(each) if each == int(each) else float(each) for each in distances]
            )
    except InputError as error:
        raise InputError(f"--places {quoted(text)}: {error}") from None
    raise InputError(
        f"--places {quoted(text)}: expected line, or such as grid:8x8, torus:8x8x16 or tree:4x16:1,10"
    )


def _sides(text: str) -> list[int]:
    return [int(side) for side in re.split("[x×]", text)]
