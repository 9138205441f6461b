"""Large problems with rules, capacities, sizes, scores or dense flows, each beside a rival.

python -m bench.quality.features [harmless] [capacities] [scores] [dense] [--seeds 3] [--time 10] [--only WORD]

Figures are medians over the seeds. `capacities` needs Scotch's program scotch_gmap, and takes the real meshes
4elt.graph and copter2.graph of METIS from a folder in MANYCHAIN_DATA, where they are found.
"""

import argparse
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import manychain
from bench.common import find, machine, print_header, print_row
from bench.quality import drawn
from bench.quality.graphs import Row, mesh, renumbered, scotch
from manychain import QAP, Grid, Hierarchy
from manychain.studies import repeated_runs

SLACK = 0.03
MACHINES = {  # and their names in Scotch, which adds up the costs of a tree's levels
    "tree of 64": (Hierarchy([4, 4, 4], [1, 10, 100]), "tleaf 3 4 90 4 9 4 1"),
    "torus of 64": (Grid(8, 8, wrap=True), "torus2D 8 8"),
    "tree of 1024": (Hierarchy([4, 16, 16], [1, 10, 100]), "tleaf 3 16 90 16 9 4 1"),
    "torus of 1024": (Grid(32, 32, wrap=True), "torus2D 32 32"),
}


class Runs(NamedTuple):
    seeds: range
    seconds: float

    def solved(self, problem: QAP) -> list[manychain.Result]:
        return list(repeated_runs(problem, self.seeds, time=self.seconds))

    def cost(self, problem: QAP) -> float:
        return median(each.cost for each in self.solved(problem))


Rows = Iterator[tuple[str, Callable[[], Row]]]


def _rng() -> np.random.Generator:
    return np.random.default_rng(0)


def _harmless_features(graph: sparse.csr_array, places: Grid, layout: list[int]) -> dict[str, dict[str, Any]]:
    def entry(row: int, column: int, value: int) -> sparse.csr_array:
        return sparse.csr_array(([value], ([row], [column])), shape=graph.shape)

    apart = int(places.between(layout[0], layout[1]))
    return {
        "a forbidden place": {"forbidden": {0: [layout[1]]}},
        "a fixed item": {"fixed": {0: layout[0]}},
        "a linear cost": {"linear": entry(0, layout[1], 1)},
        "a pair together": {"together": [(0, 1, apart)]},
        "a negative flow": {"flow": graph + entry(0, 1, -1)},
        "an extra term": {"extra": [(entry(0, 1, 1), Hierarchy([places.size], [1]))]},
    }


def harmless(runs: Runs) -> Rows:
    """The cost with one feature that the plain answer satisfies, over the cost without."""

    def row(sides: tuple[int, ...]) -> Row:
        places, graph = Grid(*sides), drawn.nearest_neighbours(math.prod(sides), _rng())
        plain = sorted(runs.solved(QAP(graph, places)), key=lambda result: result.cost)[len(runs.seeds) // 2]
        ratios = {
            name: runs.cost(QAP(**{"flow": graph, "distance": places} | keywords)) / plain.cost
            for name, keywords in _harmless_features(graph, places, plain.permutation).items()
        }
        worst = max(ratios, key=ratios.__getitem__)
        return [f"{plain.cost // 2:,}", f"{median(ratios.values()):.3f}", f"{ratios[worst]:.3f}, {worst}"]

    for sides in (25, 40), (5000,), (250, 400):
        yield f"`{Grid(*sides)}`", partial(row, sides)


def _task_graphs() -> Iterator[tuple[str, sparse.csr_array]]:
    yield "network, 5,000", drawn.nearest_neighbours(5000, _rng())
    yield "power law, 20,000", drawn.power_law(20_000, _rng())
    yield "cube, 27,000", renumbered(mesh(30, 30, 30), 0)[0]
    for name in "4elt", "copter2":
        with suppress(StopIteration):
            flow = manychain.load_tables(find(f"{name}.graph"), Grid).given_flow
            graph = sparse.csr_array((flow.weights, (flow.sources, flow.targets)), (flow.size,) * 2)
            yield f"{name}, {flow.size:,}", renumbered(graph, 0)[0]


def capacities(runs: Runs) -> Rows:
    """Our cost over Scotch's. Where Scotch overfills a place, the figure in brackets says by how much."""

    def ratio(graph: sparse.csr_array, name: str, sizes: np.ndarray) -> str:
        places, target = MACHINES[name]
        capacity = max(math.ceil(sizes.sum() / places.size), int((1 + SLACK) * sizes.sum() / places.size))
        problem, theirs = (
            QAP(graph, places, capacity=capacity, sizes=sizes),
            scotch(graph, target, SLACK, sizes),
        )
        excess = np.bincount(theirs, sizes).max() / capacity - 1
        return f"{runs.cost(problem) / problem.cost(theirs):.3f}" + f" (+{excess:.1%})" * bool(excess > 0)

    def row(graph: sparse.csr_array, largest: int) -> Row:
        sizes = _rng().integers(1, largest + 1, graph.shape[0])
        return [ratio(graph, name, sizes) for name in MACHINES]

    for name, graph in _task_graphs():
        yield name, partial(row, graph, 1)
        yield f"{name}, sizes 1 to 9", partial(row, graph, 9)


def _candidates(partners: np.ndarray, are_helpful: bool) -> sparse.csr_array:
    """A score of 1 for five random pairs of each node, and if helpful for four in five of the true pairs."""
    rng, n = _rng(), len(partners)
    columns = rng.integers(n, size=(n, 6))
    columns[:, 0] = np.where(rng.random(n) < 0.8 * are_helpful, partners, columns[:, 0])
    return sparse.csr_array((np.ones(columns.size, int), (np.arange(n).repeat(6), columns.ravel())), (n, n))


def scores(runs: Runs) -> Rows:
    """True pairs, and the objective with scores over that of the answer that was found without them."""

    def row(draw: Callable[..., sparse.csr_array], n: int) -> Row:
        rng = _rng()
        whole = draw(n, rng)
        (a, in_a), (b, in_b) = (drawn.noisy_copy(whole, 0.05, rng) for _ in range(2))
        partners = in_b[np.argsort(in_a)]

        def true_pairs(results: list[manychain.Result]) -> str:
            return f"{median(np.mean(each.permutation == partners) for each in results):.1%}"

        plain = runs.solved(QAP(a, b, maximize=True))
        cells = [true_pairs(plain)]
        for are_helpful in True, False:
            problem = QAP(a, b, _candidates(partners, are_helpful), maximize=True)
            results = runs.solved(problem)
            without = median(problem.cost(each.permutation) for each in plain)
            cells += [true_pairs(results), f"{median(each.cost for each in results) / without:.3f}"]
        return cells

    for name, draw in ("network", drawn.nearest_neighbours), ("power law", drawn.power_law):
        for n in 1000, 12_000:
            yield f"{name}, {n:,}", partial(row, draw, n)


def _ranks(values: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(values))


def dense(runs: Runs) -> Rows:
    def beside(problem: QAP, rival: str, layout: np.ndarray) -> Row:
        return [f"{runs.cost(problem) / 2:,.0f}", f"{problem.cost(layout) / 2:,.0f}", rival]

    def on_a_grid(side: int) -> Row:
        likeness, points = drawn.colours(side * side, _rng())
        first, second, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0].T
        layout = np.argsort(np.lexsort((second, _ranks(first) // side)))
        return beside(QAP(likeness, Grid(side, side)), "a sort by two principal components", layout)

    def on_a_line(n: int) -> Row:
        flow, times = drawn.correlations(n, _rng())
        return beside(QAP(flow, Grid(n)), "the hidden order", _ranks(times))

    yield "2,500 colours on a grid", partial(on_a_grid, 50)
    for n in 500, 4000:
        yield f"{n:,} series on a line", partial(on_a_line, n)


PARTS: dict[str, tuple[Callable[[Runs], Rows], list[str]]] = {
    "harmless": (harmless, ["plain", "with a feature, median", "worst"]),
    "capacities": (capacities, list(MACHINES)),
    "scores": (scores, ["no scores", "helpful", "objective", "random", "objective"]),
    "dense": (dense, ["manychain", "rival", ""]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time", type=float, default=10)
    parser.add_argument("--only", nargs="+", default=[""])
    options = parser.parse_args()
    print(machine())
    for rows, titles in (PARTS[part] for part in options.parts):
        print_header("", *titles)
        for name, measure in rows(Runs(range(1, options.seeds + 1), options.time)):
            if any(word in name for word in options.only):
                print_row([name, *measure()])


if __name__ == "__main__":
    main()
