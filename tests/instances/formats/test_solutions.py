import json
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from manychain.instances import Solution, best_known, format_sln, load, read_solution
from manychain.problems.errors import InputError
from manychain.problems.qap import QAP

SQUARE = QAP([[0, 1, 2], [3, 0, 4], [5, 6, 0]], [[0, 7, 1], [2, 0, 9], [4, 3, 0]])
ROOMY = QAP([[0, 1], [3, 0]], SQUARE.distance)


def test_every_qaplib_solution_has_its_true_cost(data):
    paths = sorted((data / "qaplib").glob("*.sln"))
    assert len(paths) == 128
    notes = {}
    for path in paths:
        problem = load(path.with_suffix(".dat"))
        solution = read_solution(path, problem)
        cost = problem.cost(solution.permutation)
        assert cost == (88700 if path.stem == "kra32" else int(path.read_text().split()[1])), path.stem
        assert cost == (21052466 if path.stem == "tai100a" else best_known(problem)), path.stem
        if solution.notes:
            (notes[path.stem],) = solution.notes
    assert "from 0" in notes.pop("tai40a")
    assert notes.pop("kra32") == "the file states a cost of 88900, but its permutation costs 88700"
    assert set(notes) == {"esc128", "kra30a", "kra30b", "ste36c", "tai60a", "tai80a", "tho30", "tho150"}
    assert all("inverse" in note for note in notes.values())


@pytest.mark.parametrize(
    ("problem", "permutation"),
    [
        (SQUARE, [1, 2, 0]),
        (ROOMY, [2, 1]),
        (QAP([[0.1]], [[0.7]]), [0]),
        (QAP([[10**30 + 1]], [[-3]]), [0]),
    ],
)
def test_round_trips(write, problem, permutation):
    cost = problem.cost(permutation)
    result = json.dumps({"format": 1, "cost": cost, "permutation": permutation})
    for path in write(format_sln(cost, permutation), "a.sln"), write(result, "a.json"):
        assert read_solution(path, problem) == Solution(permutation, cost, [])


@pytest.mark.parametrize(
    ("problem", "content", "permutation", "note"),
    [
        (SQUARE, "3 79\n3,1,2", [1, 2, 0], "inverse"),
        (SQUARE, "3 79\n1 2 0", [1, 2, 0], "from 0"),
        (SQUARE, "3 81\n2 3 1", [1, 2, 0], "states a cost of 81, but its permutation costs 79"),
        (SQUARE, '{"cost": 79, "permutation": [2, 0, 1]}', [2, 0, 1], "states a cost of 79"),
        (ROOMY, "2 18\n1 2", [1, 2], "from 0"),
        (ROOMY, "2 5\n1 2", [0, 1], "states a cost of 5"),
    ],
)
def test_quirks_get_a_note(write, problem, content, permutation, note):
    solution = read_solution(write(content, "a.sln"), problem)
    assert solution.permutation == permutation
    assert len(solution.notes) == 1 and note in solution.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("4 79\n1 2 3 4", "line 1: the solution is for n = 4"),
        ("3", "line 1: expected"),
        ("3 79\n1 2", "line 2: expected"),
        ("3 79\n1 2 3\n1", "line 3: expected"),
        ("3 79\n1 2\n2", "line 3: place 2 is taken twice"),
        ("3 79\n0 1 3", "3 is not a place from 0 to 2"),
        ("3 79\n1 2.5 3", "2.5 is not a place"),
        ('{"permutation": [0, 1', "line 1: not valid JSON"),
        ('{"cost": 1}', "permutation"),
        ('{"format": 2, "permutation": [0, 1, 2]}', "format 2"),
        ('{"permutation": [false, true, 2]}', "whole numbers"),
        ('{"permutation": [1, 2, 3]}', "from 0 to 2"),
        ('{"permutation": [0, 1, 2], "cost": NaN}', "not a finite number"),
        pytest.param('{"a":' + "[" * 10**6, "nested too deeply", id="deep"),
    ],
)
def test_bad_solutions(write, content, message):
    with pytest.raises(InputError, match=rf"a\.sln.*{message}"):
        read_solution(write(content, "a.sln"), SQUARE)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(at=st.integers(0, 10), lost=st.integers(0, 2), junk=st.text("0123 -.,e#{\n", max_size=2))
def test_damage_is_refused_or_noted_unless_the_cost_still_holds(write, at, lost, junk):
    content = "3 79\n2 3 1\n"
    try:
        solution = read_solution(write(content[:at] + junk + content[at + lost :], "a.sln"), SQUARE)
    except InputError as error:
        assert "a.sln" in str(error)
    else:
        assert SQUARE.cost(solution.permutation) == solution.stated_cost or re.search(
            "states|read as", solution.notes[-1]
        )
