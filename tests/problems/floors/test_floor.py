"""Every rectangle of a result is checked from the problem's statement alone."""

import itertools
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from cases import bits, random_floor, repeated
from hypothesis import given
from hypothesis import strategies as st

from manychain import Floor, InputError, solve
from manychain.chains.program import FOREVER, assemble, hold
from manychain.chains.state import new_chains
from manychain.cpu.model import model_backend
from manychain.strategies.floor.form import FloorForm

ROW = np.eye(4, k=1)


def check(result, flow, areas, width, height, max_aspect=None, min_side=0, points=None, metric="manhattan"):
    slack, rooms = 1e-9 * max(width, height), []
    for item, (x, y, w, h) in enumerate(result.rectangles):
        if item in (points or {}):
            assert (x, y, w, h) == (*points[item], 0, 0)
            continue
        aspect = max_aspect.get(item, math.inf) if isinstance(max_aspect, dict) else max_aspect or math.inf
        assert w * h == pytest.approx(areas[item], rel=1e-9)
        assert min(w, h) >= min_side * (1 - 1e-9) and max(w / h, h / w) <= aspect * (1 + 1e-8)
        assert min(x, y) >= 0 and x + w <= width + slack and y + h <= height + slack
        rooms.append((x, y, x + w, y + h))
    for a, b in itertools.combinations(rooms, 2):
        assert min(min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1])) <= slack
    centres = [(x + w / 2, y + h / 2) for x, y, w, h in result.rectangles]
    between = math.dist if metric == "euclidean" else lambda a, b: abs(a[0] - b[0]) + abs(a[1] - b[1])
    costs = [flow[i][j] * between(a, b) for i, a in enumerate(centres) for j, b in enumerate(centres)]
    assert result.cost == pytest.approx(sum(costs), rel=1e-9, abs=slack)


@given(st.integers(0, 10**6), st.sampled_from([1, 50, 5000]), st.sampled_from(["auto", "sa", "hsa", "rsa"]))
def test_areas_shapes_overlaps_and_cost(seed, steps, algorithm):
    keywords = random_floor(seed)
    check(solve(Floor(**keywords), steps=steps, seed=seed, algorithm=algorithm), **keywords)


@given(st.integers(0, 10**6), st.sampled_from([None, 40]))
def test_a_chain_counts_what_its_layout_costs_and_knows_whether_it_keeps_its_shapes(seed, n):
    floor = Floor(**random_floor(seed, n))
    form = FloorForm(floor)
    backend, chains = model_backend(form, 1), new_chains(2, form.size, 1500)
    backend.advance(
        assemble([hold(0.3 * form.usual_change)], [FOREVER], size=0, seed=seed), chains, np.arange(2), FOREVER
    )
    again = new_chains(2, form.size, 1, chains.current)
    backend.advance(assemble([hold(0.0)], [FOREVER], size=0, seed=0), again, np.arange(2), FOREVER)
    margin = 1e-4 * abs(floor.flow).sum() * (floor.width + floor.height)
    for state, cost, recounted in zip(chains.current, chains.records["cost"], again.records, strict=True):
        layout = form.decode(state)
        assert recounted["accepted"] or recounted["cost"] == cost
        assert (cost > 2**51) == bool(floor.broken_rules(layout))
        assert cost > 2**51 or form.user_cost(int(cost)) == pytest.approx(floor.cost(layout), abs=margin)


def test_squares_in_a_row_are_found():
    result = solve(Floor(ROW, 4, 8, 2, max_aspect=1), steps=5000, seed=1)
    assert result.cost == pytest.approx(6) and not result.optimal
    assert sorted(x for x, *_ in result.rectangles) == pytest.approx([0, 2, 4, 6])


def test_squares_gather_at_their_dock_on_a_floor_with_room_to_spare():
    flow, keywords = np.eye(4, k=1), {"max_aspect": 1, "points": {0: (0, 7)}}
    result = solve(Floor(flow, [0, 4, 4, 4], 30, 20, **keywords), steps=200_000, seed=1)
    check(result, flow, [0, 4, 4, 4], 30, 20, **keywords)
    assert result.cost == pytest.approx(1 + 2 + 2, rel=0.02)


def test_many_squares_get_a_layout_on_any_budget():
    areas, flow = np.random.default_rng(1).integers(2, 40, 60), np.eye(60, k=1)
    side = math.sqrt(1.3 * areas.sum())
    check(solve(Floor(flow, areas, side, side, max_aspect=1), steps=1), flow, areas, side, side, max_aspect=1)


def test_it_equals_the_best_of_all_cuts():
    def layouts(items, x, y, w, h):
        if len(items) == 1:
            yield from [{items[0]: (x + w / 2, y + h / 2)}] * bool(max(w / h, h / w) <= 3)
        for count in range(1, len(items)):
            for first in itertools.combinations(items, count):
                rest, share = [each for each in items if each not in first], areas[[*first]].sum() / (w * h)
                for one, other in (
                    ((x, y, share * w, h), (x + share * w, y, w - share * w, h)),
                    ((x, y, w, share * h), (x, y + share * h, w, h - share * h)),
                ):
                    yield from (a | b for a in layouts(first, *one) for b in layouts(rest, *other))

    areas, flow = np.array([3, 5, 2, 6, 4]), np.random.default_rng(1).integers(10, size=(5, 5))
    centres = np.array([[each[item] for item in range(5)] for each in layouts(range(5), 0, 0, 5, 4)])
    least = (abs(centres[:, :, None] - centres[:, None]).sum(axis=3) * flow).sum(axis=(1, 2)).min()
    assert solve(Floor(flow, areas, 5, 4, max_aspect=3), steps=50_000, seed=1).cost == pytest.approx(least)


@pytest.mark.parametrize(
    ("name", "steps", "percent"), [("O9", 300_000, 0.05), ("vC10Es", 500_000, 0.05), ("Ba14", 500_000, 0)]
)
def test_published_costs(data, name, steps, percent):
    from bench.quality.floors import read_floor

    known = pd.read_csv(data / "floors" / "best_known.csv", index_col="name")["best_known"][name]
    result = solve(read_floor(data / "floors" / f"{name}.txt", 1), steps=steps, chains=2, seed=1)
    assert result.cost <= known * (1 + percent / 100)


def test_a_timed_run_repeats_on_the_reference():
    floor = Floor(**random_floor(3, 9, 0.2))
    result = solve(floor, time=0.1, seed=1)
    assert bits(repeated(floor, result, backend="reference", threads=1)) == bits(result)


def test_labels_in_mappings_and_in_the_result():
    names = ["Dock", "Saw", "Paint"]
    flow = pd.DataFrame([[0, 5, 0], [0, 0, 2], [0, 0, 0]], names, names)
    floor = Floor(flow, {"paint": 6, "Saw": 2}, 4, 2, min_side={"Saw": 1}, points={"Dock": (4, 1)})
    result = solve(floor, steps=2000, seed=1)
    assert result.assignment["Saw"] == (3, 0, 1, 2) and result.cost == 5 * 0.5 + 2 * 2
    saved = json.loads(json.dumps(result.to_dict()))
    assert (saved["items"], saved["rectangles"]) == (names, [[4, 1, 0, 0], [3, 0, 1, 2], [0, 0, 3, 2]])
    assert pickle.loads(pickle.dumps(result)).rectangles == result.rectangles
    assert "Saw" in str(result) and "assignment" not in str(result)


def test_areas_lend_their_labels_and_may_name_more():
    with pytest.warns(UserWarning, match="in the order of the areas"):
        floor = Floor(
            ROW[:2, :2], pd.Series({"A": 30, "B": 10}), 20, 20, min_side=pd.Series({"B": 1, "A": 3})
        )
    assert (floor.items, floor.min_sides.tolist()) == (("A", "B"), [3, 1])
    with pytest.warns(UserWarning, match="no flows for 'C'"):
        assert Floor(ROW[:2, :2], {"C": 3, "B": 2, "A": 1}, 3, 3, items="AB").areas.tolist() == [1, 2, 3]


def test_numbers_as_labels_are_labels():
    floor = Floor(pd.DataFrame(ROW[:3, :3], [1, 2, 3], [1, 2, 3]), {3: 30, 2: 20}, 6, 10, points={1: (0, 5)})
    assert (floor.areas.tolist(), floor.points) == ([20, 30], {0: (0, 5)})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (
            {"areas": [4, 9, 4, 4]},
            "the areas of 'b', 'a', 'c' and 1 more add up to 21, but the floor of 5 x 4",
        ),
        ({"min_side": {"c": 2.5}}, "the area of 'c' is less than a square of its min_side"),
        ({"areas": [17, 1, 1, 1], "max_aspect": 1}, "the area of 'a' fits a floor of 5 x 4 in no shape"),
        ({"areas": {"a": 1, "b": 1}}, "there is no area for 'c', 'd'"),
        ({"areas": [1, -1, 1, 1]}, "the area of b is -1"),
        ({"areas": [1, 1]}, "areas has 2 entries, but there are 4 items"),
        ({"areas": [1, 1, "1", 1]}, "the area of c must be a finite number"),
        ({"max_aspect": 0.5}, "the max_aspect of a is 0.5"),
        ({"width": 0}, "the floor's width must be more than 0"),
        ({"points": {"e": (0, 0)}}, "points: there is no item 'e'"),
        ({"points": {"a": 3}}, "the point of a must be an x and a y"),
        ({"points": dict.fromkeys("abcd", (0, 0))}, "no department to lay out"),
        ({"metric": "walk"}, "unknown metric 'walk'"),
        ({"fixed": {"a": 0}}, "a Floor takes no fixed"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(InputError, match=message):
        Floor(**{"flow": ROW, "areas": 4, "width": 5, "height": 4, "items": "abcd"} | keywords)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "greedy"}, "greedy takes no Floor"),
        ({"max_moves": 2}, "max_moves needs a QAP"),
        ({"start": [0, 1, 2, 3]}, "this is no layout of this floor"),
        ({"start": [4] * 7 + [0] * 16}, "do not give each department one cell"),
    ],
)
def test_what_the_search_of_a_floor_does_not_take(options, message):
    with pytest.raises(InputError, match=message):
        solve(Floor(ROW, 4, 4, 4), steps=10, **options)


def test_shapes_that_cannot_be_kept_together_are_named():
    floor = Floor(ROW[:2, :2], [4, 5], 3, 3, max_aspect=1.2, items=["Saw", "Paint"])
    with pytest.raises(InputError, match=r"Saw at most 1\.2 times as long as wide"):
        solve(floor, steps=1000)


def test_a_floor_without_limits_gets_a_notice():
    notices = []
    solve(Floor(ROW, 4, 4, 4), steps=10, on_notice=notices.append)
    assert any("thin strips" in each for each in notices)
