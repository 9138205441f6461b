"""Pictures of sparse problems: a matching, an ordering, and a mapping to a machine.

Each works on the lists of edges, and never builds an n × n matrix of a large graph.
"""

from typing import Any

import numpy as np

from manychain.plots.figures import FAINT_COLOUR, FLOW_COLOUR, MAIN_COLOUR, as_floats
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Places
from manychain.problems.legend import NO_PARTNER
from manychain.problems.matching import weights_between

MOST_PIXELS = 250  # the most pixels along a side of a matrix: few enough for one edge to stay visible
MOST_BARS = 24
OTHER_COLOUR = "#7b4ea3"


def draw_matching(axes: Any, a: Graph, b: Graph, partners: np.ndarray) -> None:
    """Draw both adjacency matrices on top of each other, with each node of `b` where its partner in `a` is."""
    # `rank` is each node's row in the picture, by falling degree. `holders` is the inverse of `partners`.
    rank = np.argsort(np.argsort(-np.bincount(np.r_[a.sources, a.targets], minlength=a.size), kind="stable"))
    paired = np.flatnonzero(partners != NO_PARTNER)
    holders = np.full(b.size, NO_PARTNER)
    holders[partners[paired]] = paired
    is_matched = weights_between(b, partners[a.sources], partners[a.targets]) != 0
    ends = holders[b.sources], holders[b.targets]
    is_extra = (np.minimum(*ends) != NO_PARTNER) & (weights_between(a, *ends) == 0)
    layers = {
        "in both": (MAIN_COLOUR, rank[a.sources[is_matched]], rank[a.targets[is_matched]]),
        "only in A": (FLOW_COLOUR, rank[a.sources[~is_matched]], rank[a.targets[~is_matched]]),
        "only in B": (OTHER_COLOUR, rank[ends[0][is_extra]], rank[ends[1][is_extra]]),
    }
    _draw_matrix(axes, a.size, layers)
    axes.set(xlabel="nodes of A, by falling degree")
    axes.set_title("the edges, with each node of B at its partner", size="medium")


def draw_ordering(axes: Any, graph: Graph, positions: np.ndarray, size: int) -> None:
    """Draw the adjacency matrix in the given order and in the found one. A good order is near the diagonal."""
    rows, columns = positions[graph.sources], positions[graph.targets]
    layers = {
        "as given": (FAINT_COLOUR, np.r_[graph.sources, graph.targets], np.r_[graph.targets, graph.sources]),
        "as found": (MAIN_COLOUR, np.r_[rows, columns], np.r_[columns, rows]),
    }
    _draw_matrix(axes, size, layers, last_on_top=True)
    axes.set(xlabel="position")
    axes.set_title(f"the edges; the longest spans {abs(rows - columns).max(initial=0):,}", size="medium")


def draw_mapping(axes: Any, graph: Graph, places: Places, permutation: np.ndarray) -> None:
    """Draw the share of the flow at each distance, beside the share that it would have with item i at place i."""
    amounts = abs(as_floats(graph.weights))
    lengths = [
        as_floats(places.between(at[graph.sources], at[graph.targets]))
        for at in (np.arange(graph.size), permutation)
    ]
    distinct = np.unique(np.concatenate(lengths))
    groups = np.array_split(distinct, min(MOST_BARS, len(distinct))) if len(distinct) else []
    lows = [group[0] for group in groups]
    for side, (label, colour) in enumerate(
        [("items in their given order", FAINT_COLOUR), ("as found", MAIN_COLOUR)]
    ):
        shares = np.bincount(np.searchsorted(lows, lengths[side], "right") - 1, amounts, len(lows))
        axes.bar(
            np.arange(len(lows)) + 0.4 * side - 0.2,
            100 * shares / (amounts.sum() or 1),
            0.4,
            color=colour,
            label=label,
        )
    names = [f"{group[0]:g}–{group[-1]:g}" if len(group) > 1 else f"{group[0]:g}" for group in groups]
    axes.set_xticks(range(len(lows)), names, rotation=60 if len(distinct) > MOST_BARS else 0)
    axes.set(xlabel="distance", ylabel="% of the flow")
    axes.set_title("how far the flow travels", size="medium")
    axes.legend(frameon=False)


def _draw_matrix(
    axes: Any, size: int, layers: dict[str, tuple[str, np.ndarray, np.ndarray]], last_on_top: bool = False
) -> None:
    """Draw layers of edges as one matrix. `layers` has each one's colour, rows and columns, by its label.

    A pixel that holds edges of several layers mixes their colours in proportion, unless `last_on_top` lets the
    last layer hide the others.
    """
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    side = min(size, MOST_PIXELS)
    # Entry (r, c) falls into the pixel (r·side // size, c·side // size). Count each layer's edges by pixel.
    counts = np.stack(
        [
            np.bincount(rows * side // size * side + columns * side // size, minlength=side**2)
            for _, rows, columns in layers.values()
        ],
        axis=1,
    )
    if last_on_top:
        counts[counts[:, -1] > 0, :-1] = 0
    totals = counts.sum(axis=1, keepdims=True)
    mixed = counts @ np.array([to_rgb(colour) for colour, *_ in layers.values()]) / np.maximum(totals, 1)
    image = np.where(totals > 0, mixed.clip(0, 1), 1).reshape(side, side, 3)
    axes.imshow(image, extent=(-0.5, size - 0.5, size - 0.5, -0.5), interpolation="nearest")
    axes.grid(False)
    axes.locator_params(integer=True, nbins=6)
    keys = [Patch(color=colour, label=label) for label, (colour, *_) in layers.items()]
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
