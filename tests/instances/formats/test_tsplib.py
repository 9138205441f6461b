import csv

import numpy as np
import pytest

from manychain import InputError, load
from manychain.instances import best_known, read_solution

HEADER = "NAME: s\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\n"
SQUARE = HEADER + "NODE_COORD_SECTION\n1 0 0\n2 3 0\n4 0 4\n3 3 4\nEOF\n"
LISTED = "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n{}\n"


@pytest.fixture
def written(tmp_path):
    def write(text, name="a.tsp"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_every_public_instance_is_recognised_and_its_optimal_tour_has_the_optimum(data):
    tours = 0
    for row in csv.DictReader((data / "tsplib/optima.csv").read_text().splitlines()):
        problem = load(data / f"tsplib/{row['name']}.tsp")
        assert (problem.size, best_known(problem)) == (int(row["n"]), int(row["optimum"]))
        if (path := data / f"tsplib/{row['name']}.opt.tour").exists():
            assert problem.cost(read_solution(path, problem).permutation) == int(row["optimum"])
            tours += 1
    assert tours == 12


def test_content_decides_and_not_the_name(data, written):
    text = (data / "tsplib/eil51.tsp").read_text()
    assert best_known(load(written(text, "mine.txt"))) == 426
    assert best_known(load(written(text.replace("1 37 52", "1 30 52"), "eil51.tsp"))) is None


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9 4 5 2 4 9 6 3 5 6 9"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_each_layout(layout, numbers, written):
    distance = load(written(LISTED.format(layout, numbers))).distance
    assert np.array_equal(distance, [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])


@pytest.mark.parametrize(("metric", "row"), [("EUC_2D", [0, 2, 5, 4]), ("CEIL_2D", [0, 3, 5, 4])])
def test_rounding_and_cities_out_of_order(metric, row, written):
    text = SQUARE.replace("EUC_2D", metric).replace("2 3 0", "2 2.1 0")
    assert load(written(text)).distance[0].tolist() == row


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must begin with a keyword"),
        (SQUARE.replace(": TSP", ": ATSP"), "line 2: TYPE is 'ATSP'"),
        (SQUARE.replace("EUC_2D", "XRAY1"), "line 4: EDGE_WEIGHT_TYPE is 'XRAY1'"),
        (SQUARE.replace("DIMENSION: 4\n", ""), "DIMENSION is missing"),
        (SQUARE.replace(": 4", ": four"), "line 3: DIMENSION must be"),
        (SQUARE.replace(": 4", ": 5"), "line 9: .* needs 15 numbers, but has 12"),
        (SQUARE.replace(": 4", ": 3"), "line 9: .* needs 9 numbers, but has 12"),
        (SQUARE.replace("2 3 0", "2 x 0"), "line 7: 'x' is not a finite number"),
        (SQUARE.replace("2 3 0", "2 1e300 0"), "line 7: coordinates must lie"),
        (SQUARE.replace("2 3 0", "1 3 0"), "line 7: city 1 is listed twice"),
        (SQUARE.replace("2 3 0", "7 3 0"), "line 7: 7 is not a city"),
        (SQUARE.replace("EOF", "FIXED_EDGES_SECTION\n1 2\n-1"), "line 10: 'FIXED_EDGES_SECTION'"),
        (SQUARE.replace("EOF", "DIMENSION: 4"), "line 10: DIMENSION is given twice"),
        (LISTED.format("UPPER_ROW", "1 2 3\n4.5 5 6"), "line 6: the distance 4.5"),
        (LISTED.format("UPPER_ROW", ""), "EDGE_WEIGHT_SECTION is empty"),
        (LISTED.format("FULL_MATRIX", "0 1 2 3 " * 4), "a.tsp: 2-opt needs symmetric"),
    ],
)
def test_a_malformed_instance_names_cause_and_line(text, message, written):
    with pytest.raises(InputError, match=message):
        load(written(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DIMENSION: 5\nTOUR_SECTION\n1 2 3 4 5 -1", "of 5 cities, but the problem has 4"),
        ("TOUR_SECTION\n1 2 3 -1", "one tour of 4 cities"),
        ("TOUR_SECTION\n1 2\n2 4 -1", "line 3: city 2 is listed twice"),
        (SQUARE, "TOUR_SECTION is missing"),
    ],
)
def test_a_malformed_tour(text, message, written):
    with pytest.raises(InputError, match=message):
        read_solution(written(text, "a.tour"), load(written(SQUARE)))
