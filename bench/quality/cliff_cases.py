"""The kinds of problem in the map of cliffs, and the changes that should do them no harm."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, spatial

import manychain
from bench.quality import drawn
from manychain.chains.cores import usable_cores

Random = np.random.Generator


@dataclass(frozen=True)
class Case:
    flow: Any  # None for a tour
    distance: Any  # None for a floor
    keywords: dict[str, Any] = field(default_factory=dict)  # of the problem
    options: dict[str, Any] = field(default_factory=dict)  # of solve
    unit: float = 1.0  # of the cost, beside the unchanged case's; negative where more is better

    def problem(self) -> manychain.QAP | manychain.TSP | manychain.Floor:
        if self.distance is None:
            return manychain.Floor(self.flow, **self.keywords)
        if self.flow is None:
            return manychain.TSP(self.distance)
        return manychain.QAP(self.flow, self.distance, **self.keywords)

    def comparable(self, cost: float) -> float:
        return cost / self.unit

    @property
    def cores(self) -> int:
        return min(
            usable_cores(), *(self.options.get(name, usable_cores()) for name in ("threads", "chains"))
        )

    def with_options(self, **options: Any) -> "Case":
        return replace(self, options=self.options | options)

    def with_keywords(self, **keywords: Any) -> "Case":
        return replace(self, keywords=self.keywords | keywords)


def _symmetric(matrix: np.ndarray) -> np.ndarray:
    return np.tril(matrix, -1) + np.tril(matrix, -1).T


def _lengths(points: np.ndarray) -> np.ndarray:
    return np.rint(spatial.distance_matrix(points, points)).astype(np.int64)


def uniform(n: int, rng: Random) -> Case:
    return Case(*(_symmetric(rng.integers(100, size=(n, n))) for _ in range(2)))


def on_a_grid(rows: int, columns: int, rng: Random) -> Case:
    n = rows * columns
    flow = _symmetric(rng.integers(1, 11, (n, n)) * (rng.random((n, n)) < 0.4))
    return Case(flow, manychain.Grid(rows, columns).rows(0, n))


def skewed(n: int, rng: Random) -> Case:
    """A few heavy flows among many light ones, between points in the plane."""
    return Case((10 ** rng.uniform(-2, 3, (n, n))).astype(np.int64), _lengths(rng.uniform(0, 300, (n, 2))))


def in_clusters(n: int, rng: Random) -> Case:
    """Groups of four with heavy flows, among a few light ones."""
    groups = rng.permutation(n) // 4
    heavy = np.equal.outer(groups, groups) * rng.integers(200, 800, (n, n))
    light = (rng.random((n, n)) < 0.04) * rng.integers(1, 20, (n, n))
    return Case(_symmetric(heavy + light), _lengths(rng.uniform(0, 100, (n, 2))))


def mesh_on_a_line(n: int, rng: Random) -> Case:
    return Case(drawn.triangulation(n, rng), manychain.Grid(n))


def tasks_on_a_tree(n: int, rng: Random) -> Case:
    """They have sizes, and share 64 processors."""
    sizes = rng.integers(1, 10, n)
    room = {"sizes": sizes, "capacity": int(1.03 * sizes.sum() / 64)}
    return Case(drawn.nearest_neighbours(n, rng), manychain.Hierarchy([4, 16], [1, 4]), room)


def crowded_mesh_on_a_tree(n: int, rng: Random) -> Case:
    """Tasks with a hundred neighbours each, as in a finite element mesh, share 64 processors."""
    flow = drawn.nearest_neighbours(n, rng, count=90)
    room = {"sizes": np.diff(flow.indptr), "capacity": int(1.03 * flow.nnz / 64)}
    return Case(flow, manychain.Hierarchy([4, 4, 4], [1, 10, 100]), room)


def vectors_on_a_grid(side: int, rng: Random) -> Case:
    """Neighbouring cells should get like vectors, so the dense side is that of the items."""
    cells = np.arange(side * side)
    touch = manychain.Grid(side, side).between(cells[:, None], cells[None, :]) == 1
    return Case(_lengths(rng.uniform(0, 100, (side * side, 3))), touch.astype(np.int64))


def in_nested_clusters(width: int, rng: Random) -> Case:
    """Clusters of clusters: flows are heavy and distances short within them, and the reverse between them."""
    index = np.arange(width**3)
    level = sum(index[:, None] // width**k != index // width**k for k in (1, 2))
    flow = rng.integers(1, 50, level.shape) * (rng.random(level.shape) < np.array([1, 0.1, 0.005])[level])
    distance = rng.integers(1, 10, level.shape) * np.array([1, 10, 100])[level]
    order = rng.permutation(index)
    return Case(_symmetric(flow)[np.ix_(order, order)], _symmetric(distance))


def series_on_a_line(n: int, rng: Random) -> Case:
    """Dense, with both signs."""
    return Case(np.rint(100 * drawn.correlations(n, rng)[0]).astype(np.int64), manychain.Grid(n))


def noisy_copy(n: int, rng: Random) -> Case:
    edges = rng.integers(n, size=(4 * n, 2))
    copied = rng.permutation(n)[edges[rng.random(len(edges)) < 0.95]]
    return Case(drawn.undirected(n, edges), drawn.undirected(n, copied), {"maximize": True}, unit=-1)


def with_hubs(n: int, rng: Random) -> Case:
    """Two unrelated graphs, each with a node that is joined to all."""
    spokes = np.stack([np.zeros(n, np.int64), np.arange(n)], axis=1)
    a, b = (drawn.undirected(n, np.concatenate([rng.integers(n, size=(3 * n, 2)), spokes])) for _ in range(2))
    return Case(a, b, {"maximize": True}, unit=-1)


def tour(n: int, rng: Random) -> Case:
    return Case(None, _lengths(rng.uniform(0, 1000, (n, 2))))


def floor(n: int, rng: Random) -> Case:
    """Departments with few flows, and a tenth of the floor to spare."""
    flow, areas = rng.integers(1, 50, (n, n)) * (rng.random((n, n)) < 3 / n), rng.integers(2, 20, n)
    side = (1.1 * areas.sum()) ** 0.5
    return Case(flow, None, {"areas": areas, "width": 1.25 * side, "height": 0.8 * side, "max_aspect": 4})


KINDS: dict[str, Callable[[Random], Case]] = {
    "uniform, 14": partial(uniform, 14),
    "uniform, 90": partial(uniform, 90),
    "uniform, 230": partial(uniform, 230),
    "uniform, 600": partial(uniform, 600),
    "grid, 7 x 9": partial(on_a_grid, 7, 9),
    "skewed, 130": partial(skewed, 130),
    "mesh on a line, 1500": partial(mesh_on_a_line, 1500),
    "noisy copy, 500": partial(noisy_copy, 500),
    "graphs with hubs, 2000": partial(with_hubs, 2000),
    "tour, 120": partial(tour, 120),
    "tasks on a tree, 10,000": partial(tasks_on_a_tree, 10_000),
    "series on a line, 700": partial(series_on_a_line, 700),
    "clusters, 80": partial(in_clusters, 80),
    "floor, 16": partial(floor, 16),
    "high degrees on a tree, 5000": partial(crowded_mesh_on_a_tree, 5000),
    "vectors on a grid, 900": partial(vectors_on_a_grid, 30),
    "nested clusters, 216": partial(in_nested_clusters, 6),
}


class Change(NamedTuple):
    apply: Callable[[Case, list[int]], Case | None]  # given a good solution, which stays as good
    keeps_speed: bool = True
    tolerance: float = 1.0  # times the usual loss, for a change that takes effort away


def _options(tolerance: float = 1.0, **options: Any) -> Change:
    return Change(lambda case, _: case.with_options(**options), tolerance=tolerance)


def _time(factor: float) -> Change:
    def apply(case: Case, _: list[int]) -> Case:
        return case.with_options(time=factor * case.options["time"])

    return Change(apply, keeps_speed=factor > 1, tolerance=max(1, 1 / factor))


def _of_a_qap(change: Callable[[Case, list[int]], Case | None]) -> Change:
    return Change(
        lambda case, solution: None if case.flow is None or case.distance is None else change(case, solution)
    )


def _in_floats(case: Case, _: list[int]) -> Case:
    return replace(case, flow=case.flow * np.pi, unit=case.unit * np.pi)


def _negated(case: Case, _: list[int]) -> Case:
    flipped = case.with_keywords(maximize=not case.keywords.get("maximize"))
    return replace(flipped, flow=-case.flow, unit=-case.unit)


def _is_plain(case: Case) -> bool:
    return not set(case.keywords) - {"maximize"}


def _matrix(side: Any) -> Any:
    return side if sparse.issparse(side) or isinstance(side, np.ndarray) else side.rows(0, side.size)


def _sides_exchanged(case: Case, _: list[int]) -> Case | None:
    """Exchange flows and distances, which inverts each solution and keeps its cost."""
    return replace(case, flow=_matrix(case.distance), distance=case.flow) if _is_plain(case) else None


def _spare_places(case: Case, solution: list[int]) -> Case | None:
    """Take out one item in a hundred. Where costs are positive, that can only lower the least one."""
    kept = len(solution) - max(1, len(solution) // 100)
    return None if case.keywords or case.flow.min() < 0 else replace(case, flow=case.flow[:kept, :kept])


def _one_fixed(case: Case, solution: list[int]) -> Case:
    return case.with_keywords(fixed={0: solution[0]})


def _other_place(solution: list[int]) -> int:
    """Than that of item 0."""
    return next(place for place in solution if place != solution[0])


def _one_forbidden(case: Case, solution: list[int]) -> Case:
    return case.with_keywords(forbidden={0: [_other_place(solution)]})


def _one_entry(shape: tuple[int, int], column: int, value: float) -> sparse.csr_array:
    return sparse.csr_array(([int(value)], ([0], [column])), shape=shape)


def _one_linear(case: Case, solution: list[int]) -> Case:
    shape = len(solution), case.problem().n_places
    return case.with_keywords(linear=_one_entry(shape, _other_place(solution), np.sign(case.unit)))


def _one_move_cost(case: Case, solution: list[int]) -> Case:
    return case.with_keywords(current={0: solution[0]}, move_cost=1)


def _loose_limit_on_moves(case: Case, solution: list[int]) -> Case | None:
    """From the good solution with six items moved round, where the search takes that."""
    if "sizes" in case.keywords or len(solution) > 256:
        return None
    current = [*solution[1:6], solution[0], *solution[6:]]
    return case.with_keywords(current=current).with_options(max_moves=8)


def _one_negative_flow(case: Case, solution: list[int]) -> Case:
    flow = case.flow.copy() if isinstance(case.flow, np.ndarray) else case.flow.tolil()
    least = int(np.argmin([abs(flow[0, item]) for item in range(1, len(solution))])) + 1
    flow[0, least] = flow[least, 0] = -1
    return replace(case, flow=flow)


def _one_small_size(case: Case, solution: list[int]) -> Case | None:
    """Which frees no place. It is for graphs on a line or a machine."""
    is_mapped = sparse.issparse(case.flow) and not sparse.issparse(case.distance)
    return case.with_keywords(sizes={0: 0.9}) if is_mapped and "sizes" not in case.keywords else None


def _one_together(case: Case, solution: list[int]) -> Case:
    apart = case.problem().between(np.array(solution[:2]), np.array(solution[1::-1])).max()
    return case.with_keywords(together=[(0, 1, int(apart))])


def _many_apart(case: Case, solution: list[int]) -> Case:
    """Each at its own distance, as far as the problem has so many."""
    firsts = np.arange(min(30, len(solution) // 2)) * 2
    problem, (here, there) = case.problem(), np.array(solution)[[firsts, firsts + 1]]
    limits = np.minimum(problem.between(here, there), problem.between(there, here))
    rules = zip(firsts.tolist(), (firsts + 1).tolist(), limits.tolist(), strict=True)
    return case.with_keywords(apart=list(rules))


CHANGES: dict[str, Change] = {
    "1 chain": _options(chains=1, tolerance=2),
    "4096 chains": _options(chains=4096),
    "65,536 chains": _options(chains=65_536),
    "4096 chains of sa": _options(chains=4096, algorithm="sa"),
    "4096 chains of hsa": _options(chains=4096, algorithm="hsa"),
    "4096 chains of rsa": _options(chains=4096, algorithm="rsa"),
    "1 thread": _options(threads=1, tolerance=2),
    "4 threads a core": _options(threads=4 * usable_cores()),
    "a quarter of the time": _time(0.25),
    "twice the time": _time(2),
    "a proof": _options(prove=True, tolerance=2)._replace(keeps_speed=False),
    "floats": _of_a_qap(_in_floats),
    "maximising the negative": _of_a_qap(_negated),
    "the sides exchanged": _of_a_qap(_sides_exchanged),
    "spare places": _of_a_qap(_spare_places),
    "a fixed item": _of_a_qap(_one_fixed),
    "a forbidden place": _of_a_qap(_one_forbidden),
    "a linear cost": _of_a_qap(_one_linear),
    "a pair together": _of_a_qap(_one_together),
    "30 pairs apart": _of_a_qap(_many_apart)._replace(tolerance=3),  # they bind all other good layouts
    "a move cost": _of_a_qap(_one_move_cost),
    "at most 8 moves": _of_a_qap(_loose_limit_on_moves)._replace(keeps_speed=False),
    "a negative flow": _of_a_qap(_one_negative_flow),
    "a size": _of_a_qap(_one_small_size),
}
