"""Problems and independent answers that many tests share."""

import itertools
import math
from fractions import Fraction

import numpy as np

import manychain
from manychain.chains.program import FOREVER
from manychain.chains.state import new_chains

# Largest entries that, at the sizes tested, give each pair of entry and delta types.
TOPS = {"16/16": 4, "16/32": 2000, "32/32": (60_000, 9), "32/64": 10**6, "64/64": (10**11, 99)}
SHAPES = ["symmetric", "flow-symmetric", "distance-symmetric", "asymmetric"]


def random_problem(
    n, top=50, shape="asymmetric", *, seed=0, linear=False, negative=False, diagonals=True, **options
):
    rng = np.random.default_rng([seed, n])
    tops = top if isinstance(top, tuple) else (top, top)
    flow, distance = (rng.integers(-each * negative, each + 1, (n, n)) for each in tops)
    if shape in ("symmetric", "flow-symmetric"):
        flow = np.tril(flow) + np.tril(flow, -1).T
    if shape in ("symmetric", "distance-symmetric"):
        distance = np.tril(distance) + np.tril(distance, -1).T
    if not diagonals:
        np.fill_diagonal(flow, 0)
    costs = rng.integers(-tops[0] * tops[1], tops[0] * tops[1], (n, n)) if linear else None
    return manychain.QAP(flow, distance, costs, **options)


def ruled_problem(seed, n=None):
    """The keywords of a small QAP with every kind of rule. Some are impossible."""
    rng = np.random.default_rng(seed)
    items = n or int(rng.integers(2, 6))
    has_capacity = rng.random() < 0.4
    places = int(rng.integers(2, 5)) if has_capacity else items + int(rng.integers(2))

    def matrix(size, least=0):
        entries = rng.integers(least, 6, (size, size))
        return (entries + entries.T if rng.random() < 0.5 else entries).tolist()

    def some_places():
        chosen = rng.permutation(items)[: rng.integers(3)].tolist()
        return {item: np.flatnonzero(rng.random(places) < 0.5).tolist() for item in chosen}

    def pairs(least, most):
        return [
            (*rng.permutation(items)[:2].tolist(), int(rng.integers(least, most)))
            for _ in range(rng.integers(3))
        ]

    capacity = np.bincount(rng.integers(places, size=items + rng.integers(3)), minlength=places).tolist()
    return {
        "flow": (np.array(matrix(items, -2)) * rng.choice([1, 1, 0.37])).tolist(),
        "distance": matrix(places),
        "linear": rng.integers(-9, 9, (items, places)).tolist(),
        "fixed": {0: 1} if rng.random() < 0.2 else {},
        "maximize": bool(rng.random() < 0.3),
        "allowed": some_places() if rng.random() < 0.6 else {},
        "forbidden": some_places(),
        "together": pairs(3, 9),
        "apart": pairs(1, 5),
        "extra": [(matrix(items), matrix(places, -2)) for _ in range(rng.integers(3))],
        "current": rng.permutation(max(items, places))[:items].clip(max=places - 1).tolist(),
        "move_cost": rng.integers(0, 20, items).tolist(),
        **({"capacity": capacity} if has_capacity else {}),
    }


def random_floor(seed, n=None, spare=None):
    """The keywords of a Floor in any units, with loose limits. Its last items may be points."""
    rng = np.random.default_rng(seed)
    n, points, unit = n or int(rng.integers(1, 13)), int(rng.integers(3)), 10.0 ** rng.integers(-3, 5)
    areas = rng.uniform(1, 5, n) * unit**2
    floor = areas.sum() * (1 + (rng.choice([0, 0, 1e-6, 0.1, 3]) if spare is None else spare))
    width = math.sqrt(floor * rng.uniform(0.7, 1.4))
    flow = rng.integers(-1, 20, (n + points,) * 2) * (rng.random((n + points,) * 2) < rng.choice([0.2, 1]))
    return {
        "flow": flow * rng.choice([1, 0.37]),
        "areas": [*areas, *[0] * points],
        "width": width,
        "height": floor / width,
        "max_aspect": {item: rng.uniform(6, 9) for item in range(0, n, 2)},
        "min_side": 0.3 * unit,
        "points": {n + point: (width * rng.random(), 0) for point in range(points)},
        "metric": str(rng.choice(["manhattan", "euclidean"])),
    }


def exact_cost(problem, places):
    """From the definition, in Python's own numbers."""
    flow, distance = problem.flow.tolist(), problem.distance.tolist()
    number = int if problem.is_whole else Fraction
    pairs = itertools.product(enumerate(places), repeat=2)
    cost = sum(number(flow[i][j]) * number(distance[k][m]) for (i, k), (j, m) in pairs)
    if problem.linear is not None:
        cost += sum(number(row[place]) for row, place in zip(problem.linear.tolist(), places, strict=True))
    return cost


def brute_force(problem):
    solutions = itertools.permutations(range(problem.n_places), problem.n_items)
    allowed = (p for p in solutions if all(p[item] == place for item, place in problem.fixed.items()))
    return (max if problem.maximize else min)(exact_cost(problem, p) for p in allowed)


def run_chains(backend, program, size, count, steps, levels=(FOREVER,)):
    chains = new_chains(count, size, steps)
    for level in levels:
        backend.advance(program, chains, np.arange(count), level)
    return chains


def bits(result):
    """All of a result that must not depend on how it was run."""
    return result.cost, result.permutation, result.chain_costs, result.proposals, result.accepted


def repeated(problem, result, **options):
    """Solve again with the flags of `repeat`, read as keyword arguments. The problem has its own already."""
    own = len(problem.flags())
    flags, given = result.repeat[: len(result.repeat) - own], {}
    for flag, text in zip(flags[::2], flags[1::2], strict=True):
        given[flag[2:].replace("-", "_")] = int(text) if text.isdigit() else text
    return manychain.solve(problem, **given | options)


def assert_same_tables(first, second):
    """The two results have equal `chain_records` and `trace`."""
    for a, b in (first.chain_records, second.chain_records), (first.trace, second.trace):
        assert a.keys() == b.keys()
        for name in a:
            assert np.array_equal(a[name], b[name]), name


def planted_floor(seed, most=20):
    """Return a floor that is up to 90% full, with up to three pinned rooms, and a layout that it allows."""
    random = np.random.default_rng(seed)
    cells, count = [np.array([0, 0, *random.uniform(30, 60, 2)])], random.integers(5, most + 1)
    width, height = cells[0][2:]
    while len(cells) < count:
        cells.sort(key=lambda cell: cell[2] * cell[3] * random.uniform(0.5, 1))
        first, second = (cell := cells.pop()).copy(), cell.copy()
        axis = int(cell[3] > cell[2])
        first[2 + axis] *= random.uniform(0.35, 0.65)
        second[axis], second[2 + axis] = cell[axis] + first[2 + axis], cell[2 + axis] - first[2 + axis]
        cells += [first, second]
    cells, scale = np.array(cells), np.sqrt(random.uniform(0.75, 0.9))
    rooms = np.hstack(
        [cells[:, :2] + random.random((count, 2)) * (1 - scale) * cells[:, 2:], scale * cells[:, 2:]]
    )
    pinned = {int(item): rooms[item] for item in random.permutation(count)[: random.integers(1, 4)]}
    flow = random.integers(1, 50, (count, count)) * (random.random((count, count)) < 0.3)
    areas = rooms[:, 2] * rooms[:, 3]
    return manychain.Floor(flow, areas, width, height, max_aspect=4, pinned=pinned, current=rooms), rooms
