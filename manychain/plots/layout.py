"""A layout as a picture: each item at its place, and the heaviest flows between them."""

import textwrap
from typing import Any, NamedTuple

import numpy as np

from manychain.display.terminal import counted
from manychain.plots.figures import MAIN_COLOUR, as_floats, plain
from manychain.problems.graphs.graph import Graph
from manychain.problems.legend import Legend

MOST_FLOWS = 30
MOST_NAMED_PLACES = 64  # more names would cover each other
MOST_SHARERS = 10  # of one place
MOST_DOTS = 20_000
LONGEST_NAME, NAME_WIDTH = 24, 12
FLOW_COLOUR, WIDEST_FLOW = "#e07b14", 5


class Flow(NamedTuple):
    source: int
    target: int
    amount: float


def draw_layout(axes: Any, legend: Legend, permutation: list[int]) -> None:
    points = as_floats(legend.coordinates)[:, :2]
    if len(points) <= MOST_NAMED_PLACES:
        _draw_names(axes, legend, permutation, points)
    else:
        _draw_dots(axes, permutation, points)
    if (graph := legend.flow_graph) is not None:
        is_directed = not graph.is_symmetric
        flows = heaviest_edges(graph, is_directed)
    else:
        assert legend.flow is not None
        is_directed = not np.array_equal(legend.flow, legend.flow.T)
        flows = heaviest_flows(legend.flow, is_directed)
    _draw_flows(axes, flows, is_directed, points[permutation])
    axes.update_datalim(points)
    axes.margins(0.1)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    axes.grid(False)


def heaviest_flows(flow: np.ndarray, is_directed: bool) -> list[Flow]:
    """The largest in size first. An undirected flow is listed once."""
    flows = []
    for source, row in enumerate(flow):  # by rows, so that a large matrix is not copied
        amounts = as_floats(row)
        amounts[source if is_directed else 0 : source + 1] = 0
        targets = np.argsort(-abs(amounts), kind="stable")[:MOST_FLOWS]
        flows += [Flow(source, int(target), amounts[target]) for target in targets if amounts[target]]
    return sorted(flows, key=lambda each: -abs(each.amount))[: min(MOST_FLOWS, 3 * len(flow) // 2)]


def heaviest_edges(graph: Graph, is_directed: bool) -> list[Flow]:
    """The same for a graph."""
    edges = np.flatnonzero(graph.sources != graph.targets if is_directed else graph.sources < graph.targets)
    amounts = as_floats(graph.weights)
    edges = edges[np.argsort(-abs(amounts[edges]), kind="stable")[: min(MOST_FLOWS, 3 * graph.size // 2)]]
    return [Flow(int(graph.sources[edge]), int(graph.targets[edge]), amounts[edge]) for edge in edges]


def _draw_names(axes: Any, legend: Legend, permutation: list[int], points: np.ndarray) -> None:
    holders: dict[int, list[int]] = {}
    for item, place in enumerate(permutation):
        holders.setdefault(place, []).append(item)
    sharers: dict[tuple[float, ...], list[int]] = {}  # places with the same coordinates share a box
    for place, point in enumerate(points):
        sharers.setdefault(tuple(point), []).append(place)
    size = min(9, max(5, 38 / len(points) ** 0.5))
    for position, places in sharers.items():
        lines = [line for place in places for line in _name_lines(legend, holders.get(place, []), place)]
        is_taken = any(place in holders for place in places)
        box = {"fc": "#e8f1f9", "ec": MAIN_COLOUR} if is_taken else {"fc": "white", "ec": "0.6", "ls": ":"}
        style = {"size": size, "color": "black" if is_taken else "0.5", "ha": "center", "va": "center"}
        axes.text(*position, "\n".join(lines), usetex=False, bbox={"boxstyle": "round", **box}, **style)


def _name_lines(legend: Legend, items: list[int], place: int) -> list[str]:
    where = plain(str(legend.place(place)), LONGEST_NAME)
    names = [plain(str(legend.item(item)), LONGEST_NAME) for item in items[:MOST_SHARERS]]
    if len(items) == 1:
        names = textwrap.wrap(names[0], NAME_WIDTH, break_long_words=False)
    names += [f"and {len(items) - MOST_SHARERS} more"] * (len(items) > MOST_SHARERS)
    where = f"at {where}" if len(items) > 1 else where
    return [*names, where + " (fixed)" * (len(items) == 1 and items[0] in legend.fixed)]


def _draw_dots(axes: Any, permutation: list[int], points: np.ndarray) -> None:
    size = min(40, max(3, 4000 / len(points)))
    stride = 1 + len(points) // MOST_DOTS
    axes.scatter(*points[::stride].T, s=size, facecolors="none", edgecolors="0.7", linewidths=0.5)
    axes.scatter(*points[np.sort(permutation)][::stride].T, s=size, color=MAIN_COLOUR, linewidths=0)


def _draw_flows(axes: Any, flows: list[Flow], is_directed: bool, positions: np.ndarray) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import FancyArrowPatch

    flows = [each for each in flows if (positions[each.source] != positions[each.target]).any()]
    if not flows:
        return
    axes.set_title(f"the layout, and its {counted(len(flows), 'heaviest flow')}", size="medium")

    def style(amount: float) -> dict[str, Any]:
        width = max(0.6, WIDEST_FLOW * abs(amount / flows[0].amount))
        return {"linewidth": width, "color": FLOW_COLOUR, "alpha": 0.55}

    # Arcs, since straight lines along a row of places would hide each other. Heads stop short of the names.
    names = {text.get_position(): text.get_bbox_patch() for text in axes.texts}
    shape: dict[str, Any] = {"arrowstyle": "-|>" if is_directed else "-", "connectionstyle": "arc3,rad=0.22"}
    for source, target, amount in flows:
        start, end = tuple(positions[source]), tuple(positions[target])
        ends: dict[str, Any] = {"patchA": names.get(start), "patchB": names.get(end)}
        head = {
            "mutation_scale": 10 + 2 * style(amount)["linewidth"],
            "joinstyle": "miter",
            "capstyle": "butt",
        }
        axes.add_artist(FancyArrowPatch(start, end, zorder=4, **shape, **ends, **head, **style(amount)))
    amounts = dict.fromkeys(flows[index].amount for index in (0, len(flows) // 2, -1))
    keys = [Line2D([], [], label=f"{amount:.6g}", **style(amount)) for amount in amounts]
    axes.legend(handles=keys, title="flow", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
