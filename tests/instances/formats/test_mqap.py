import pytest

from manychain.instances.formats.mqap import load_front, load_mqap
from manychain.problems.errors import InputError

GOOD = "facilities: 2 objectives = 2 seed 7\n0 2\n5 0\n\n0 3\n1 0\n\n0 1\n3 0\n"


def written(tmp_path, text, name="two.dat"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize("text", [GOOD, "A title\n" + GOOD, GOOD.replace("0 2\n5 0", "0 2 5 0")])
def test_the_first_matrix_is_the_distance(tmp_path, text):
    assert load_mqap(written(tmp_path, text)).costs([[0, 1], [1, 0]]) == [(11, 17), (17, 11)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (GOOD, "", "begins with a line such as"),
        ("facilities: 2 objectives = 2 seed 7", "2", "the distances follow it"),
        ("objectives = 2", "", "line 1: the header must state the number of objectives"),
        ("facilities: 2", "facilities: 2.5", "line 1: facilities must be a whole number"),
        ("facilities: 2", "facilities: 8000", "ends too soon"),
        ("objectives = 2", "objectives = 1", "line 8: numbers are left over"),
        ("3 0\n", "", "line 8: the file ends too soon"),
        ("0 3\n1 0", "0 3 1\n0", "line 5: the row has 3 numbers"),
        ("5 0", "5 x", "line 3: 'x' is not a finite number"),
    ],
)
def test_a_damaged_instance(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_mqap(written(tmp_path, GOOD.replace(old, new)))


@pytest.mark.parametrize(
    ("row", "message"),
    [("2 1 17", "has 3 numbers"), ("1 1 17 11", "1 to 2, each once"), ("2 1 17 12", r"has \(17, 11\)")],
)
def test_a_damaged_front(tmp_path, row, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        load_front(written(tmp_path, f"1 2 11 17\n{row}\n", "two.PO"), load_mqap(written(tmp_path, GOOD)))


def test_the_public_instances_by_name(data, monkeypatch):
    monkeypatch.setenv("MANYCHAIN_DATA", str(data))
    problems = [load_mqap(path.stem) for path in (data / "mqap").glob("*.dat")]
    assert len(problems) == 23
    assert sum(len(load_front(each.name, each)) for each in problems if each.n_items == 10) == 374
