"""Rules against brute force, which is written here from their definitions."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from cases import bits, ruled_problem
from hypothesis import given, settings
from hypothesis import strategies as st

import manychain
from manychain import QAP, InputError
from manychain.problems.rules import feasibility

LINE = abs(np.subtract.outer(range(6), range(6)))
FLOW = np.random.default_rng(0).integers(0, 9, (6, 6))
NAMES = {"items": "abcdef", "places": "UVWXYZ"}


def keeps(given, p):
    d = given["distance"]
    return (
        all(p.count(place) <= room for place, room in enumerate(given.get("capacity", [1] * len(d))))
        and all(p[item] == place for item, place in given["fixed"].items())
        and all(p[item] in places for item, places in given["allowed"].items())
        and all(p[item] not in places for item, places in given["forbidden"].items())
        and all(max(d[p[a]][p[b]], d[p[b]][p[a]]) <= most for a, b, most in given["together"])
        and all(min(d[p[a]][p[b]], d[p[b]][p[a]]) >= least for a, b, least in given["apart"])
    )


def cost(given, p):
    pairs = list(itertools.product(range(len(p)), repeat=2))
    terms = [(given["flow"], given["distance"]), *given["extra"]]
    total = sum(flow[i][j] * distance[p[i]][p[j]] for flow, distance in terms for i, j in pairs)
    moving = sum(
        price for price, old, new in zip(given["move_cost"], given["current"], p, strict=True) if old != new
    )
    return (
        total
        + sum(row[place] for row, place in zip(given["linear"], p, strict=True))
        + (-moving if given["maximize"] else moving)
    )


def assert_equals_brute_force(given, **options):
    layouts = itertools.product(range(len(given["distance"])), repeat=len(given["flow"]))
    costs = [cost(given, p) for p in layouts if keeps(given, p)]
    options = {"steps": 6000, "chains": 16, "seed": 1, **options}
    if not costs:
        with pytest.raises(InputError, match="no layout keeps all of these rules"):
            manychain.solve(QAP(**given), **options)
        return None
    result = manychain.solve(QAP(**given), **options)
    assert keeps(given, result.permutation)
    assert result.cost == pytest.approx(cost(given, result.permutation), rel=1e-12)
    assert result.cost == pytest.approx((max if given["maximize"] else min)(costs), rel=1e-12)
    return result


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_all_rules_mixed_equal_brute_force_on_the_reference_and_the_cpu(seed):
    given = ruled_problem(seed)
    if result := assert_equals_brute_force(given, backend="reference"):
        assert bits(result) == bits(assert_equals_brute_force(given, backend="cpu"))


@pytest.mark.parametrize("seed", range(6))
def test_all_rules_mixed_equal_brute_force_on_a_gpu(any_gpu, seed):
    given = ruled_problem(seed)
    if result := assert_equals_brute_force(given, backend="cupy", steps=500):
        assert bits(result) == bits(assert_equals_brute_force(given, backend="reference", steps=500))


@given(st.integers(0, 10**6))
def test_broken_rules_are_listed_exactly_where_one_is_broken(seed):
    given = ruled_problem(seed)
    problem, rng = QAP(**given), np.random.default_rng(seed)
    for _ in range(20):
        layout = rng.choice(len(given["distance"]), len(given["flow"]), "capacity" in given).tolist()
        assert bool(problem.broken_rules(layout)) != keeps(given, layout)


@pytest.mark.parametrize(
    ("rules", "conflict"),
    [
        (
            {"allowed": {"a": "U", "b": ["U", "V"], "c": ["V"], "d": ["Z"]}},
            "a only at U; b only at U or V; c only at V",
        ),
        ({"fixed": {"a": "U"}, "forbidden": {"a": ["U"], "b": ["V"]}}, "a only at U; a not at U"),
        (
            {"together": [("a", "b", 1), ("b", "c", 1), ("e", "f", 1)], "apart": [("a", "c", 3)]},
            "a and b at most 1 apart; a and c at least 3 apart; b and c at most 1 apart",
        ),
        (
            {"capacity": 2, "together": [("a", "b", 0), ("c", "d", 0), ("d", "e", 0)]},
            "c and d at most 0 apart; d and e at most 0 apart",
        ),
        ({"linear": [[0] + [1e30] * 5] * 2 + [[0] * 6] * 4}, "a only at U; b only at U"),
    ],
)
def test_a_conflict_names_its_own_rules_and_no_others(rules, conflict):
    with pytest.raises(InputError, match=re.escape(": " + conflict) + "$"):
        manychain.solve(QAP(FLOW, LINE, **NAMES, **rules), steps=100)


def test_a_conflict_that_is_too_hard_to_prove_names_what_the_best_attempt_broke(monkeypatch, tmp_path):
    monkeypatch.setattr(feasibility, "EFFORT", -1)
    problem = QAP(FLOW, LINE, **NAMES, together=[("a", "b", 1)], apart=[("a", "b", 2)])
    with pytest.raises(InputError, match="best attempt broke: a and b at"):
        manychain.solve(problem, steps=1000, checkpoint=tmp_path / "run")
    assert (tmp_path / "run").exists()


@pytest.mark.parametrize(
    "stop", [{"steps": 1}, {"target": 10**9, "steps": 10**5}, {"steps": 1, "start": range(6)}]
)
def test_even_the_shortest_search_keeps_the_rules(stop):
    problem = QAP(FLOW, LINE, apart=[(0, 1, 5)], together=[(0, 5, 1), (5, 3, 1)], forbidden={0: [0]})
    for seed in range(5):
        assert not problem.broken_rules(manychain.solve(problem, chains=1, seed=seed, **stop).permutation)


def test_a_wedding_seats_its_families_together():
    rng = np.random.default_rng(1)
    family = rng.permutation(48) // 8
    related = (family[:, None] == family) & ~np.eye(48, dtype=bool)
    pairs = rng.permutation(48).reshape(-1, 2).tolist()
    rules = {
        "together": [(a, b, 0) for a, b in pairs if related[a, b]],
        "apart": [(a, b, 1) for a, b in pairs if not related[a, b]],
    }
    result = manychain.solve(QAP(related, 1 - np.eye(6), capacity=8, **rules), steps=300_000, seed=1)
    assert result.cost == 0 and np.bincount(result.permutation).tolist() == [8] * 6


def test_a_dear_move_is_not_made_and_the_summary_tells_who_moves():
    today = dict(zip("abcdef", "UVWXYZ", strict=True))
    stays = manychain.solve(QAP(FLOW, LINE, **NAMES, current=today, move_cost=1000), steps=500)
    assert stays.assignment == today and "0 items" in repr(stays)
    problem = QAP(FLOW, LINE, **NAMES, current=today, move_cost=1000, allowed={"a": ["V"]})
    result = manychain.solve(problem, steps=500)
    assert result.cost == QAP(FLOW, LINE).cost([1, 0, 2, 3, 4, 5]) + 2000
    assert "for 2000 of the cost: a from U to V; b from V to U" in repr(result)
    assert f"cost before {stays.cost}" in repr(result)


def test_frames_and_series_go_by_their_labels():
    items, places = list("abcdef"), list("UVWXYZ")
    flow, line = pd.DataFrame(FLOW, items, items), pd.DataFrame(LINE, places, places)
    room = pd.Series([3, 0, 1, 1, 1, 2], places)
    problem = QAP(
        flow, line, extra=[(flow.iloc[::-1], line.iloc[[1, 0, 2, 3, 4, 5], ::-1])], capacity=room[::-1]
    )
    assert problem.capacity.tolist() == room.tolist()
    assert problem.cost(range(6)) == 2 * QAP(FLOW, LINE).cost(range(6))


def test_a_checkpoint_is_of_its_rules(tmp_path):
    manychain.solve(QAP(FLOW, LINE, apart=[(0, 1, 2)]), steps=100, checkpoint=tmp_path / "run")
    with pytest.raises(InputError, match="another problem"):
        manychain.solve(QAP(FLOW, LINE, apart=[(0, 1, 3)]), steps=100, checkpoint=tmp_path / "run")


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"allowed": [1]}, "allowed must map"),
        ({"forbidden": {"a": ["Q"]}}, "forbidden: there is no place 'Q'"),
        ({"allowed": {-1: [0]}}, "no item -1"),
        ({"together": ("a", "b", 1)}, "list of .item, item, distance"),
        ({"apart": [("a", "a", 1)]}, "has a twice"),
        ({"apart": [("a", "b", "far")]}, "must be a finite number"),
        ({"capacity": [1, 1]}, "2 entries, but there are 6 places"),
        ({"capacity": {"U": 0.5}}, "capacity of place U must be a whole number"),
        ({"capacity": {"U": 0}}, "6 items, but the places hold only 5"),
        ({"extra": [(FLOW, LINE[:5, :5])]}, "each of 6 places"),
        ({"move_cost": 1}, "needs the current layout"),
        ({"current": range(6), "move_cost": -1}, "0 or more"),
    ],
)
def test_a_rule_that_cannot_be_read_names_its_cause(rules, message):
    with pytest.raises(InputError, match=message):
        QAP(FLOW, LINE, **NAMES, **rules)
