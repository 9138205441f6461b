"""Rules as users write them: huge prices, pandas, graphs, and conflicts among hundreds of rules."""

import itertools
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import manychain
from manychain import QAP, Grid, InputError

LINE = Grid(6).rows(0, 6)
FLOW = np.random.default_rng(0).integers(0, 9, (6, 6))
NAMES = {"items": "abcdef", "places": "UVWXYZ"}
QUICK = {"steps": 2000, "chains": 8, "seed": 1, "backend": "reference", "threads": 1}


def assert_is_optimal(problem):
    costs = [problem.cost(p) for p in itertools.permutations(range(6)) if not problem.broken_rules(p)]
    result = manychain.solve(problem, **QUICK)
    assert result.cost == (max if problem.maximize else min)(costs)
    assert result.cost in result.chain_costs


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("prices", [[10**18] * 6, [1e20] * 6, [10**18, 10**19, 10**22] * 2])
def test_huge_linear_costs_beside_rules_leave_the_others_their_precision(prices, maximize):
    linear = np.diag(np.array(prices, object)) * (-1 if maximize else 1)
    assert_is_optimal(QAP(FLOW, LINE, linear, maximize=maximize, apart=[(0, 1, 3)]))


@pytest.mark.parametrize("move_cost", [[1e30, 1, 1, 1, 1, 1], 10**30, [10**20, 10**24, 10**22] * 2])
def test_huge_move_costs_are_paid_as_seldom_as_the_rules_allow(move_cost):
    assert_is_optimal(QAP(FLOW, LINE, current=range(6), move_cost=move_cost, apart=[(0, 1, 3)]))


@pytest.mark.parametrize(
    ("rules", "conflict"),
    [
        (
            {"together": [(0, 1, 1), (1, 2, 1)], "apart": [(0, 2, 3)]},
            "0 and 1 at most 1 apart; 0 and 2 at least 3 apart; 1 and 2 at most 1 apart",
        ),
        (
            {"together": [(0, other, 1) for other in range(1, 6)]},
            "; ".join(f"0 and {other} at most 1 apart" for other in range(1, 6)),
        ),
        ({"forbidden": {item: [7] for item in range(300)}}, "0, 1, 2, 3, 4, 5, 6, 7, 292 more not at 7"),
    ],
)
def test_a_conflict_among_hundreds_of_rules_is_short(rules, conflict):
    rng = np.random.default_rng(0)
    others = {"forbidden": {item: rng.choice(300, 100, replace=False) for item in range(300)}}
    with pytest.raises(InputError, match=re.escape(": " + conflict) + "$"):
        manychain.solve(QAP(np.ones((300, 300)), Grid(15, 20), **others | rules), **QUICK)


def test_a_series_with_integer_labels_goes_by_them():
    room = pd.Series([1, 2, 3, 4, 5, 6])
    assert QAP(FLOW, LINE, capacity=room[::-1]).capacity.tolist() == room.tolist()
    doors = range(101, 107)
    floats = pd.Series(range(1, 7), np.array(doors, float))[::-1]
    assert QAP(FLOW, LINE, places=doors, capacity=floats).capacity.tolist() == room.tolist()
    with pytest.raises(InputError, match="capacity has the label '999'"):
        QAP(FLOW, LINE, places=doors, capacity=floats.rename({101.0: 999}))


@pytest.mark.parametrize("kind", [object, "string"])
def test_an_empty_cell_of_a_series_is_a_new_item(kind):
    today = pd.Series({"b": "Z", "a": np.nan}, dtype=kind)
    assert QAP(FLOW, LINE, **NAMES, current=today).current == [-1, 5, -1, -1, -1, -1]


def test_frames_of_pairs_and_arrays_of_one_number():
    pairs = pd.DataFrame({"one": ["a"], "other": ["b"], "most": [1]})
    given = QAP(FLOW, LINE, **NAMES, together=pairs, capacity=np.array(2), allowed={"c": np.array(2)})
    assert given.rules == QAP(FLOW, LINE, together=[(0, 1, 1)], allowed={2: [2]}).rules
    assert given.capacity.tolist() == [2] * 6


def test_an_extra_graph_goes_by_its_nodes():
    problem = QAP(0 * FLOW, LINE, **NAMES)
    with pytest.warns(Warning, match="does not name 'a'"):
        problem = problem.with_rules([], [(nx.DiGraph([("f", "c", {"weight": 10})]), LINE)])
    assert problem.cost(range(6)) == 30
    assert QAP(0 * FLOW, LINE, **NAMES, extra=[(nx.path_graph(6), LINE)]).cost(range(6)) == 10


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"current": pd.DataFrame({"place": list("UVWXYZ")})}, "one column of a frame"),
        ({"current": pd.Series(["U", "V"], ["a", "a"])}, "'a' twice"),
        ({"current": {"a": "U", 0: "V"}}, "names the item 0 twice"),
        ({"current": range(6), "move_cost": {"b": np.nan}}, "the move cost of b is nan"),
        ({"extra": [(nx.path_graph("az"), LINE)]}, "has the node 'z'"),
    ],
)
def test_what_cannot_be_read_names_its_cause(rules, message):
    with pytest.raises(InputError, match=message):
        QAP(FLOW, LINE, **NAMES, **rules)


@pytest.mark.parametrize("flow", [0, 1])
def test_items_that_differ_only_in_linear_costs_have_alternatives_beside_bans(flow):
    linear = np.where(np.eye(6), 1e30, FLOW)
    result = manychain.solve(QAP(np.full((6, 6), flow), LINE, linear), alternatives=3, **QUICK)
    assert len(result.alternatives) == 3
