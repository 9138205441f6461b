"""In pandas frames, labels count for more than positions, and a warning tells where they cannot."""

import numpy as np
import pandas as pd
import pytest

from manychain import QAP, Grid, InputError, quadratic_assignment
from manychain.problems.matching import Matching

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FLOW, DISTANCE = [[0, 5, 2], [0, 0, 7], [0, 0, 0]], [[0, 1, 3], [1, 0, 2], [3, 2, 0]]
ITEMS, PLACES = ["Cut", "Fold", "Ship"], ["N", "E", "S"]


def labelled(values, labels):
    return pd.DataFrame(values, labels, labels)


def pivot(a, b, c):
    moves = pd.DataFrame({"from": [a, a, b], "to": [b, c, c], "trips": [5, 2, 7]})
    return moves.pivot_table(index="from", columns="to", values="trips", fill_value=0)


@pytest.mark.parametrize("names", [ITEMS, [1, 2, 3], [0, 1, 2], ["K", "k", "n"]])
@pytest.mark.parametrize(
    "build", [lambda f: QAP(f, DISTANCE), lambda f: QAP(f, Grid(3)), lambda f: Matching(f, FLOW)]
)
def test_an_item_that_only_sends_and_one_that_only_receives(names, build):
    with pytest.warns(UserWarning, match=f"no row for '{names[2]}', and no column for '{names[0]}'"):
        problem = build(pivot(*names))
    assert problem.flow.tolist() == FLOW
    assert [problem.item_label(item) for item in range(3)] == list(map(str, names))


def test_labels_that_cannot_be_matched_go_by_position_with_a_warning():
    by_position = pivot(*ITEMS).to_numpy().tolist()
    with pytest.warns(
        UserWarning, match="no row for 'Ship', and no column for 'Cut', so its columns were taken"
    ):
        assert QAP(np.eye(2), pivot(*ITEMS)).distance.tolist() == by_position
    with pytest.warns(UserWarning, match="'Flod'"):
        assert QAP(pd.DataFrame(FLOW, ITEMS, ["Cut", "Flod", "Ship"]), DISTANCE).flow.tolist() == FLOW
    shifted = pd.DataFrame(FLOW, [1, 2, 3], [0, 1, 2])
    with pytest.warns(UserWarning, match="taken in the order of its rows"):
        assert QAP(shifted, DISTANCE).flow.tolist() == FLOW
    with pytest.warns(UserWarning, match="taken in the order of its rows"):
        assert quadratic_assignment(shifted, DISTANCE).fun == quadratic_assignment(FLOW, DISTANCE).fun
    with pytest.warns(UserWarning, match="'Flod', but there is no such item, so .* by position"):
        linear = pd.DataFrame(FLOW, ["Cut", "Flod", "Ship"], PLACES)
        assert QAP(FLOW, DISTANCE, linear, items=ITEMS, places=PLACES).linear.tolist() == FLOW


def test_labels_that_cannot_be_matched_are_refused_where_the_shape_does_not_fit():
    with pytest.raises(InputError, match="no row for 'Ship'"):
        QAP(np.eye(2), labelled(FLOW, ITEMS).iloc[:2])


def test_columns_follow_the_rows_and_both_follow_the_items():
    frame = labelled(FLOW, ITEMS).iloc[:, ::-1]
    assert QAP(frame, DISTANCE).flow.tolist() == FLOW
    assert QAP(frame.iloc[[2, 0, 1]], DISTANCE, items=ITEMS).flow.tolist() == FLOW
    assert QAP(labelled(FLOW, ITEMS).rename(columns=str.upper), DISTANCE).flow.tolist() == FLOW


def test_labels_that_overrule_the_positions_in_an_unexpected_way_give_a_warning():
    with pytest.warns(UserWarning, match="such as 'SHIP' to 'Ship'"):
        assert (
            QAP(labelled(FLOW, ITEMS).iloc[:, ::-1].rename(columns=str.upper), DISTANCE).flow.tolist() == FLOW
        )
    with pytest.warns(UserWarning, match="so it was transposed"):
        linear = pd.DataFrame(FLOW, ITEMS, PLACES).T
        assert QAP(FLOW, DISTANCE, linear, items=ITEMS, places=PLACES).linear.tolist() == FLOW
    with pytest.warns(UserWarning, match="numbers of the items"):
        assert QAP(FLOW, DISTANCE, pd.DataFrame(FLOW, [2, 1, 0])).linear.tolist() == FLOW[::-1]


def test_unrelated_labels_go_by_position_with_a_warning():
    with pytest.warns(UserWarning, match="share no label"):
        assert QAP(pd.DataFrame(FLOW, ITEMS, list("abc")), DISTANCE).flow.tolist() == FLOW
    with pytest.warns(UserWarning, match="one side only"):
        assert QAP(pd.DataFrame(FLOW, columns=[1, 2, 3]), DISTANCE).flow.tolist() == FLOW


@pytest.mark.parametrize("transposed", [False, True])
def test_linear_costs_for_some_items(transposed):
    costs = pd.DataFrame([[4, 9]], ["Fold"], ["S", "N"])
    with pytest.warns(UserWarning) as warnings:
        problem = QAP(FLOW, DISTANCE, costs.T if transposed else costs, items=ITEMS, places=PLACES)
    assert len(warnings) == 1 + transposed
    assert "no row for 'Cut', 'Ship', and no column for 'E'" in str(warnings[-1].message)
    assert problem.linear.tolist() == [[0, 0, 0], [9, 0, 4], [0, 0, 0]]
    with pytest.raises(InputError, match="'Weld', but there is no such item"):
        QAP(FLOW, DISTANCE, costs.set_axis(["Weld"]), items=ITEMS, places=PLACES)


def test_coordinates_follow_the_places():
    xy = pd.DataFrame({"x": [3, 0, 1], "y": 0}, ["S", "N", "E"])
    assert QAP(FLOW, labelled(DISTANCE, PLACES), coordinates=xy).coordinates[:, 0].tolist() == [0, 1, 3]


def test_integers_in_fixed_are_positions_with_a_warning_where_labels_are_other_integers():
    numbered = labelled(FLOW, [1, 2, 3]), labelled(DISTANCE, [1, 2, 3])
    with pytest.warns(UserWarning, match="taken as a position from 0") as warnings:
        assert QAP(*numbered, fixed={2: 1}).fixed == {2: 1}
    assert "which is the item '3'" in str(warnings[0].message) and warnings[0].filename == __file__
    assert QAP(*numbered, fixed={"2": "1"}).fixed == {1: 0}
    assert QAP(labelled(FLOW, ITEMS), labelled(DISTANCE, [0, 1, 2]), fixed={2: 1}).fixed == {2: 1}


def test_one_asymmetric_table_as_both_flow_and_distance():
    with pytest.warns(UserWarning, match="same table"):
        QAP(FLOW, labelled(FLOW, PLACES))
    assert QAP(DISTANCE, DISTANCE).cost([0, 1, 2]) == 28
