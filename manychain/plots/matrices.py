"""Heat maps of a solution whose problem has only matrices. A good one puts heavy flows on short distances."""

from typing import Any

import numpy as np

from manychain.plots.figures import COLOUR_MAP, as_floats, plain
from manychain.problems.legend import Legend

MOST_DRAWN = 1000  # the most items or places of a heat map
MOST_NAMED = 20  # the most items whose labels are shown on its axes
LONGEST_NAME = 16  # in characters


def has_heat_maps(legend: Legend) -> bool:
    """Return whether the problem is a QAP of matrices, without coordinates, that is small enough to draw."""
    return (
        legend.lacks_coordinates
        and not legend.is_matching
        and max(legend.qap.n_places, legend.qap.n_items) <= MOST_DRAWN
    )


def draw_heat_maps(figure: Any, cells: list[Any], legend: Legend, solution: list[int]) -> None:
    """Draw the flows and the distances into two cells of a grid, both in the order of the items' places."""
    items = np.argsort(solution, kind="stable")
    places = np.array(solution)[items]
    panels = (
        ("flows between the items, in the order of their places", legend.qap.flow, items, legend.item),
        ("distances between those places", legend.qap.distance, places, legend.place),
    )
    for cell, (title, matrix, order, label) in zip(cells, panels, strict=True):
        axes = figure.add_subplot(cell)
        axes.set_title(title, size="medium")
        image = axes.imshow(as_floats(matrix[np.ix_(order, order)]), cmap=COLOUR_MAP, interpolation="nearest")
        figure.colorbar(image, ax=axes, shrink=0.8)
        if len(order) <= MOST_NAMED:
            names = [plain(str(label(each)), LONGEST_NAME) for each in order]
            axes.set_xticks(range(len(order)), names, rotation=90, size=7)
            axes.set_yticks(range(len(order)), names, size=7)
