"""A problem from tables of flows, distances and linear costs."""

import csv
from collections.abc import Callable
from os import PathLike

from manychain.instances.text import read_text
from manychain.problems.labelled import LabelledQAP

Source = str | PathLike[str]


def load_tables(
    flow: Source,
    distance: Source,
    linear: Source | None = None,
    *,
    metric: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    on_notice: Callable[[str], None] | None = None,
) -> LabelledQAP:
    """Reads comma-separated matrices whose rows and columns are in the same order."""
    (items, flows), (places, distances) = _matrix(flow), _matrix(distance)
    return LabelledQAP(flows, distances, linear and _matrix(linear)[1], items=items, places=places)


def read_assignment(path: Source, problem: LabelledQAP) -> list[int]:
    rows = list(csv.reader(read_text(path).splitlines()))[1:]
    places = {problem.item_index(item): problem.place_index(place) for item, place in rows}
    return [places[item] for item in range(problem.n_items)]


def _matrix(path: Source) -> tuple[list[str] | None, list[list[float]]]:
    rows = list(csv.reader(read_text(path).splitlines()))
    if rows[0][0][:1].isdigit():
        return None, [[float(cell) for cell in row] for row in rows]
    return [row[0] for row in rows[1:]], [[float(cell or 0) for cell in row[1:]] for row in rows[1:]]
