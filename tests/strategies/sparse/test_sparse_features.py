"""Every feature under the sparse search: small cases against brute force, large ones against the plain answer."""

import itertools
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from cases import bits, repeated, ruled_problem
from scipy import sparse

import manychain
from manychain import QAP, Grid, Hierarchy, InputError, Points
from manychain.strategies.sparse.chain.measures import cost
from manychain.strategies.sparse.form import numbering
from manychain.strategies.sparse.form.form import sparse_form
from manychain.strategies.sparse.method import SPARSE_REVISION

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def by_definition(keywords):
    """The cost of each layout that keeps the rules, from the keywords alone."""
    get, distance = keywords.get, keywords["distance"]
    items, places = range(len(keywords["flow"])), range(len(distance))
    sizes, room = get("sizes", [1] * len(items)), get("capacity", [1] * len(places))
    sign, costs = -1 if get("maximize") else 1, {}
    for p in itertools.product(places, repeat=len(items)):
        loads = [sum(Fraction(str(sizes[i])) for i in items if p[i] == place) for place in places]
        lengths = lambda i, j, p=p: (distance[p[i]][p[j]], distance[p[j]][p[i]])  # noqa: E731
        if (
            all(load <= Fraction(str(most)) for load, most in zip(loads, room, strict=True))
            and all(p[item] == place for item, place in get("fixed").items())
            and all(p[item] in some for item, some in get("allowed").items())
            and all(p[item] not in some for item, some in get("forbidden").items())
            and all(max(lengths(i, j)) <= most for i, j, most in get("together"))
            and all(min(lengths(i, j)) >= least for i, j, least in get("apart"))
        ):
            terms = [(keywords["flow"], distance), *get("extra")]
            costs[p] = sum(a[i][j] * b[p[i]][p[j]] for a, b in terms for i in items for j in items)
            costs[p] += sum(get("linear")[i][p[i]] for i in items)
            costs[p] += sign * sum(get("move_cost")[i] for i in items if p[i] != get("current")[i])
    return costs


def small_case(seed, with_sizes):
    rng, keywords = np.random.default_rng(seed), ruled_problem(seed)
    keywords["extra"] = (keywords["extra"] * 2)[:2][
        : 1 if seed % 4 == 0 else 0
    ]  # each count is compiled anew
    if with_sizes:
        unit = (1, 0.1)[seed % 2]
        keywords["sizes"] = np.round(unit * rng.integers(0, 7, len(keywords["flow"])), 1).tolist()
        keywords["capacity"] = np.round(unit * rng.integers(2, 11, len(keywords["distance"])), 1).tolist()
    return keywords


@pytest.mark.parametrize("with_sizes", [False, True])
@pytest.mark.parametrize("seed", range(60))
def test_all_features_mixed_equal_brute_force(seed, with_sizes, monkeypatch):
    monkeypatch.setattr(numbering, "CACHED", 0)
    keywords = small_case(seed, with_sizes)
    costs, options = (
        by_definition(keywords),
        {"steps": 30_000, "chains": 2, "seed": 1, "revision": SPARSE_REVISION},
    )
    if seed % 3 == 0:
        keywords |= {name: sparse.csr_array(keywords[name]) for name in ("flow", "linear")}
    if not costs:
        with pytest.raises(InputError, match=r"^[^\n]*(no layout|size|hold|fixed to)[^\n]*$"):
            manychain.solve(QAP(**keywords), **options)
        return
    problem = QAP(**keywords)
    form = sparse_form(problem)
    for layout, expected in itertools.islice(costs.items(), 0, None, 5):
        state = form.encode(layout)
        assert form.decode(state) == list(layout)
        assert form.user_cost(cost(form.level, state)) == pytest.approx(expected)
    result = manychain.solve(problem, **options)
    best = (max if problem.maximize else min)(costs.values())
    assert costs[tuple(result.permutation)] == pytest.approx(best) == result.cost


@pytest.mark.parametrize("seed", range(8))
def test_parties_that_fill_their_tables_to_the_last_seat_equal_brute_force(seed):
    rng = np.random.default_rng(seed)
    sizes, flow, tables = rng.integers(1, 9, 9), rng.integers(0, 9, (9, 9)), Grid(3).rows(0, 3)
    room = np.bincount(rng.permutation(9) % 3, sizes).astype(int)
    layouts = np.array(list(itertools.product(range(3), repeat=9)))
    layouts = layouts[np.all([(layouts == place) @ sizes <= room[place] for place in range(3)], axis=0)]
    least = (flow * tables[layouts[:, :, None], layouts[:, None]]).sum(axis=(1, 2)).min()
    result = manychain.solve(QAP(flow, tables, sizes=sizes, capacity=room), steps=300_000, chains=2, seed=1)
    assert result.cost == least


def renumbered(graph):
    order = np.random.default_rng(0).permutation(len(graph))
    return nx.to_scipy_sparse_array(graph, dtype=np.int64)[order][:, order]


SIDES = 20, 450
SIZE = SIDES[0] * SIDES[1]  # more than a matrix may have
MESH = renumbered(nx.grid_2d_graph(*SIDES))
OPTIONS = {"steps": 4_000_000, "chains": 1, "seed": 1}


def one_entry(row, column, value):
    return sparse.csr_array(([value], ([row], [column])), shape=(SIZE, SIZE))


@pytest.fixture(scope="module")
def plain():
    return manychain.solve(QAP(MESH, Grid(SIZE)), **OPTIONS)


HARMLESS = {
    "forbidden": lambda p: {"forbidden": {0: [p[1]]}},
    "fixed": lambda p: {"fixed": {item: p[item] for item in range(20)}},
    "allowed": lambda p: {"allowed": {0: range(p[0] // 2, p[0] + 1)}},
    "linear": lambda p: {"linear": one_entry(0, p[1], 3)},
    "a huge penalty": lambda p: {"linear": one_entry(0, p[1], 1e22)},
    "a ban": lambda p: {"linear": one_entry(0, p[1], 1e30)},
    "together": lambda p: {"together": [(0, 1, abs(p[0] - p[1]))]},
    "apart": lambda p: {"apart": [(0, 1, abs(p[0] - p[1]))]},
    "extra": lambda p: {"extra": [(one_entry(0, 1, 1), Hierarchy([SIZE], [1]))]},
    "move cost": lambda p: {"current": [p[0]] + [None] * (SIZE - 1), "move_cost": 100},
    "negative flow": lambda p: {"flow": MESH + one_entry(0, 1, -1)},
    "spare places": lambda p: {"distance": Grid(5 * SIZE)},
    "capacity": lambda p: {"capacity": 1},
}


@pytest.mark.parametrize("feature", HARMLESS)
def test_a_harmless_feature_does_no_harm_to_a_large_problem(feature, plain):
    problem = QAP(**{"flow": MESH, "distance": Grid(SIZE)} | HARMLESS[feature](plain.permutation))
    result = manychain.solve(problem, **OPTIONS)
    assert not problem.broken_rules(result.permutation)
    assert result.cost == problem.cost(result.permutation) < 1.25 * plain.cost


@pytest.mark.parametrize(
    "places", [Grid(SIZE), Grid(90, 100), Hierarchy([9, 10, 100], [1, 10, 100])], ids=repr
)
@pytest.mark.parametrize("steps", [300_000, OPTIONS["steps"]])
def test_rules_that_bind_are_all_kept_by_the_chain(places, steps):
    rng, notices = np.random.default_rng(1), []
    items, edges = rng.permutation(SIZE)[:200].reshape(4, 50).tolist(), sparse.triu(MESH).tocoo()
    rules = {
        "fixed": dict(zip(items[0], rng.permutation(SIZE).tolist(), strict=False)),
        "allowed": {item: rng.integers(SIZE, size=3) for item in items[1]},
        "together": [(*pair, 1) for pair in zip(items[2], items[3], strict=True)],
        "apart": [(edges.row[edge], edges.col[edge], 30) for edge in rng.integers(edges.nnz, size=50)],
    }
    problem = QAP(MESH, places, **rules)
    result = manychain.solve(problem, on_notice=notices.append, **OPTIONS | {"steps": steps})
    p, length = result.permutation, lambda i, j: places.between(result.permutation[i], result.permutation[j])
    assert all(p[item] == place for item, place in rules["fixed"].items())
    assert all(p[item] in some for item, some in rules["allowed"].items())
    assert all(length(i, j) <= 1 for i, j, _ in rules["together"])
    assert all(length(i, j) >= 30 for i, j, _ in rules["apart"])
    assert result.cost < problem.cost(problem.plain_solution()) / 3 and not any(
        "rules" in each for each in notices
    )


@pytest.mark.parametrize("limit", [1.41421, 2**0.5])
def test_a_limit_next_to_a_rounded_distance_is_judged_as_the_checker_does(limit):
    lattice = Points(list(itertools.product(range(0, 200), range(3))))
    problem = QAP(-sparse.eye_array(2, k=1), lattice, together=[(0, 1, limit)])
    result = manychain.solve(problem, steps=50_000, chains=1, seed=1, revision=SPARSE_REVISION)
    assert result.cost == pytest.approx(-1 if limit < 2**0.5 else -(2**0.5))


@pytest.mark.parametrize("machine", [Hierarchy([3, 3], [1, 10]), Grid(9)], ids=repr)
@pytest.mark.parametrize("most_size", [1, 9])
def test_many_tasks_on_few_processors_come_near_even_slices(machine, most_size):
    sizes = np.random.default_rng(1).integers(1, most_size + 1, SIZE)
    capacity = int(1.03 * sizes.sum() / 9)
    result = manychain.solve(
        QAP(MESH, machine, sizes=sizes, capacity=capacity), steps=40_000_000, chains=2, seed=1
    )
    assert np.bincount(result.permutation, sizes).max() <= capacity
    by_slices = 2 * SIDES[0] * machine.between(np.arange(8), np.arange(1, 9)).sum()
    assert result.cost <= 1.2 * by_slices


def test_shared_places_give_the_same_bits_on_each_back_end_and_again():
    flow = renumbered(nx.grid_2d_graph(15, 20))
    problem = QAP(flow, Grid(4, 5), sizes=np.arange(300) % 7, capacity=46, apart=[(0, 1, 4)], fixed={2: 3})
    options = {"steps": 200_000, "chains": 2, "seed": 5}
    runs = {"threads": 1}, {"threads": 2}, {"backend": "reference"}
    first, *others = (bits(manychain.solve(problem, **options, **run)) for run in runs)
    assert others == [first, first]
    timed = manychain.solve(problem, time=0.3, seed=2)
    assert bits(repeated(problem, timed)) == bits(timed)


def test_own_costs_alone_lead_to_the_planted_layout():
    places = np.random.default_rng(1).permutation(SIZE)
    rewards = sparse.csr_array((np.full(SIZE, -10 * SIZE), (np.arange(SIZE), places)))
    assert manychain.solve(QAP(MESH, Grid(SIZE), rewards), **OPTIONS).permutation == places.tolist()


@pytest.mark.parametrize(
    ("sizes", "capacity", "cause"),
    [
        ([1, 2, 9], 8, "2 has the size 9, but no place has a capacity above 8"),
        ([4, 4, 4.5], 6, "the sizes add up to 12.5, but the places hold only 12"),
        ([4, 4, 4], 7, "3 items have a size of 4 or more, but the places' capacities hold only 2 such items"),
        (
            [3, 4, 5],
            [10, 2],
            "the places have room enough in all, but the sizes cannot be divided among them",
        ),
        ([1, -2, 1], 5, "the size of 1 is -2; it must be 0 or more"),
        ([1, "big", 1], 5, "the size of 1 is 'big', not a real number"),
        ([1, 2], 5, "sizes has 2 entries, but there are 3 items"),
    ],
)
def test_sizes_that_cannot_fit_get_one_line(sizes, capacity, cause):
    with pytest.raises(InputError, match=cause):
        manychain.solve(QAP(np.ones((3, 3)), Grid(2), sizes=sizes, capacity=capacity), steps=10)


@pytest.mark.parametrize(("sizes", "capacity"), [([0.1, 0.2, 0.3], 0.3), ([1 / 3, 2 / 3, 1], 1)])
def test_floats_fit_as_their_numbers_would(sizes, capacity):
    result = manychain.solve(QAP(np.ones((3, 3)), Grid(2), sizes=sizes, capacity=capacity), steps=10)
    assert result.permutation in ([0, 0, 1], [1, 1, 0])


@pytest.mark.parametrize(("room", "counts"), [([2.2, 1.5, 0.8], [2, 1, 0]), ([2.2, 1.9, 0.8], None)])
def test_sizes_become_counts_only_where_any_items_fit_alike(room, counts):
    problem = QAP(np.ones((3, 3)), Grid(3), sizes=[0.9, 1, 1.1], capacity=room)
    assert (problem.sizes is None) == (counts is not None)
    assert problem.capacity.tolist() == (counts or room)
