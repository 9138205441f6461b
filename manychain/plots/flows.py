"""Draw the heaviest flows of a layout: as arcs, or along the aisles where distances are walked.

In this file a *step* is a pair of neighbouring cells of a floor plan, and not a step of a chain.

A *scene* is one layout as boxes, and a *room* is any such box (scene.py). An item's *home* is the room that
holds it. Distances are *walked* if they are the lengths of paths around the walls of a floor plan.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from manychain.plots.figures import FLOW_COLOUR, as_floats
from manychain.plots.scene import Scene
from manychain.problems.own_costs import NOWHERE

MOST_FLOWS = 30  # the most flows that are drawn as arcs
MOST_WALKED = 200  # the most flows that are summed along the aisles
WIDEST, THINNEST = 5, 0.6  # the widths of lines, in points
BEND = 0.18  # the curvature of an arc; straight lines along a row of rooms would hide each other

Steps = dict[Any, float]  # the amount that passes between each two neighbouring cells


class Flow(NamedTuple):
    """The amount that flows from one item to another."""

    source: int
    target: int
    amount: float


def heaviest_flows(scene: Scene, most: int) -> list[Flow]:
    """Return the `most` flows of largest magnitude between items in different rooms, largest first.

    An undirected flow is listed once.
    """
    graph = scene.flows
    starts, ends = scene.homes[graph.sources], scene.homes[graph.targets]
    is_shown = (starts != ends) & (np.minimum(starts, ends) != NOWHERE)
    edges = np.flatnonzero(is_shown & (graph.sources < graph.targets) if graph.is_symmetric else is_shown)
    amounts = as_floats(graph.weights)
    edges = edges[np.argsort(-abs(amounts[edges]), kind="stable")[:most]]
    return [Flow(int(graph.sources[edge]), int(graph.targets[edge]), amounts[edge]) for edge in edges]


def walked_steps(scene: Scene) -> Steps | None:
    """Return how much of the heaviest flows passes along each step, or None unless distances are walked."""
    if scene.plan is None or not scene.plan.is_walked:
        return None
    assert scene.places is not None
    steps: Steps = defaultdict(float)
    for source, target, amount in heaviest_flows(scene, MOST_WALKED):
        way = scene.plan.way(*sorted(scene.places[[source, target]].tolist()))
        for step in pairwise(map(tuple, way.tolist())):
            steps[min(step), max(step)] += max(0, amount)
    return {step: amount for step, amount in steps.items() if amount}


def heaviest_line(scene: Scene, steps: Steps | None) -> float:
    """Return the amount that the widest line of this scene stands for."""
    amounts = [each.amount for each in heaviest_flows(scene, 1)] if steps is None else steps.values()
    return max(map(abs, amounts), default=0.0)


def draw_flows(axes: Any, scene: Scene, steps: Steps | None, names: dict[int, Any], heaviest: float) -> None:
    """Draw the `steps` if there are any, and otherwise arcs between the rooms' names.

    `names` has the patch behind each room's text, at whose edge an arc ends. The amount `heaviest` gets the
    widest line.
    """
    from matplotlib.collections import LineCollection
    from matplotlib.patches import FancyArrowPatch

    if steps is not None:
        assert scene.plan is not None and scene.outline is not None
        lines = (np.array(list(steps)).reshape(-1, 2, 2) + 0.5) * scene.plan.cell_size + scene.outline[:2]
        widths = [_width(amount, heaviest) for amount in steps.values()]
        axes.add_collection(
            LineCollection(list(lines), lw=widths, color=FLOW_COLOUR, capstyle="round", zorder=3)
        )
        return
    for source, target, amount in heaviest_flows(scene, min(MOST_FLOWS, 3 * len(scene.homes) // 2)):
        one, other = scene.homes[source], scene.homes[target]
        start, end, width = scene.centres[one], scene.centres[other], _width(amount, heaviest)
        arrow = FancyArrowPatch(
            tuple(start),
            tuple(end),
            patchA=names[one],
            patchB=names[other],
            arrowstyle="-" if scene.flows.is_symmetric else "-|>",
            connectionstyle=f"arc3,rad={_bend(start, end, scene)}",
            mutation_scale=8 + 2 * width,
            joinstyle="miter",
            capstyle="butt",
            linewidth=width,
            linestyle="-" if amount > 0 else ":",
            color=FLOW_COLOUR,
            alpha=0.75,
            zorder=3,
            clip_on=False,
        )
        axes.add_artist(arrow)


def _bend(start: np.ndarray, end: np.ndarray, scene: Scene) -> float:
    """Return an arc's curvature. Arcs all bend to one side, unless one would then leave the picture."""
    # The crest is the arc's middle. Reversing (x, y) and negating the second turns the chord by 90°.
    crest, (low, high) = (start + end) / 2 + BEND / 2 * (end - start)[::-1] * (1, -1), scene.bounds
    return BEND if ((low <= crest) & (crest <= high)).all() else -BEND / 2


def flow_keys(steps: Steps | None, heaviest: float) -> list[Any]:
    """Return the legend's entries: lines for the heaviest amount, and for about a quarter of it."""
    from matplotlib.lines import Line2D

    amounts = [heaviest, float(f"{heaviest / 4:.1g}")] if heaviest else []
    what = "flow" if steps is None else "traffic in the aisle"
    return [
        Line2D([], [], label=f"{what}: {amount:,.6g}", color=FLOW_COLOUR, linewidth=_width(amount, heaviest))
        for amount in amounts
    ]


def _width(amount: float, heaviest: float) -> float:
    return max(THINNEST, WIDEST * abs(amount) / heaviest)
