import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from manychain.instances import load, text
from manychain.instances.formats import number_text
from manychain.problems.errors import InputError

BODY = "0 3\n1 0\n\n0 2\n5 7\n"
PLAIN = "2\n\n" + BODY
rewrites_one_file = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def matrices(problem):
    return [m.tolist() for m in (problem.flow, problem.distance, problem.linear) if m is not None]


def rows(*tables):
    return "".join(" ".join(map(str, row)) + "\n" for table in tables for row in table)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        "2 17\n" + BODY,
        "2 17 15\n" + BODY,
        PLAIN + "17\n",
        "2 17\n" + BODY + "\n17",
        "# by 1 2 3\n2 # size\n" + BODY + "# 4",
        "2 0 3 1 0 0 2 5 7",
        "2\n0 3 1\n0 0 2\n5 7",
        "2.0\n0 +3\n1. 0\n0\t2e0\n5\xa07.000\n\x1a",
        PLAIN.replace("\n", "\r\n"),
        ("# a\n" + PLAIN).replace("\n", "\r"),
        *(("# é\n" + PLAIN).encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
    ],
)
def test_layouts_and_encodings_give_the_same_problem(write, content):
    problem = load(write(content))
    assert matrices(problem) == [[[0, 3], [1, 0]], [[0, 2], [5, 7]]]
    assert problem.is_whole and problem.name == "case"


@pytest.mark.parametrize("ending", ["", "\n99\n"])
def test_third_matrix_is_linear(write, ending):
    assert load(write(PLAIN + "10 20\n30 40\n" + ending)).cost([1, 0]) == 17 + 20 + 30


@pytest.mark.parametrize(
    ("content", "cost"), [("1\n5\n7", 35), ("1 5 7", 35), ("1 35\n5\n7", 35), ("1\n5\n7\n2", 37)]
)
def test_one_item(write, content, cost):
    assert load(write(content)).cost([0]) == cost


@pytest.mark.parametrize("big", [2**53 + 1, 2**63 - 1, 2**63, -(2**63) - 1, 2**64 + 5, 10**400 + 1])
@pytest.mark.parametrize("other", ["3", "3.0"])
def test_big_integers_are_exact(write, big, other):
    assert load(write(f"1\n{big}\n{other}\n")).cost([0]) == 3 * big


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no numbers"),
        ("# 2\n \n", "holds no numbers"),
        ("0\n", "line 1: the first number must be the size"),
        ("2.5\n" + BODY, "line 1: the first number must be the size"),
        ("99999999999\n" + BODY, "line 1: the first number must be the size"),
        ("8000\n" + BODY, "line 6: the file ends too soon"),
        ("2 17\n" + BODY[:-2], "line 6: the file ends too soon"),
        (PLAIN + "1 2\n", "line 8: 2 numbers are left over"),
        (PLAIN.replace("3", "3 3"), "line 7: 1 number is left over"),
        ("1\n5\n7\n35\n", "line 4: the last number may be"),
        (PLAIN.replace("3", "1e999"), "line 3: '1e999' is too large"),
        (PLAIN.replace("3", "9" * 5000), "line 3: .* is too large"),
        (PLAIN.replace("3", "1e308").replace("5", "5.5"), "overflow"),
        *(
            (PLAIN.replace("3", word), "line 3: .* is not a finite number")
            for word in ("x", "NaN", "inf", "1,5", "1_0", "3-4", "-", "- 3", "--3", "1.2.3", "e", "٣")
        ),
        (bytes(100), "binary"),
        (b"\x1f\x8b\x08", "archive"),
        (PLAIN.encode("utf-16")[:-1], "not UTF-16 text at byte 40"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_bad_files_name_the_cause_and_place(write, content, message):
    with pytest.raises(InputError, match=rf"case\.dat.*{message}"):
        load(write(content))


def test_size_limit(write, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", len(PLAIN) - 1)
    with pytest.raises(InputError, match="larger than the limit"):
        load(write(PLAIN))


def test_a_file_of_many_chunks_keeps_its_values_and_lines(write):
    tables = np.random.default_rng(1).integers(-999, 999, (2, 300, 300)).tolist()
    content = "300\n" + rows(*tables)
    assert matrices(load(write(content))) == tables
    with pytest.raises(InputError, match="line 602: 'x'"):
        load(write(content + "x"))
    with pytest.raises(InputError, match="line 602: 2 numbers"):
        load(write(content + "1 1"))


@st.composite
def files(draw):
    """The header, and two matrices."""
    n = draw(st.integers(2, 4))
    entries = [st.integers(-99, 99), st.integers(-(2**70), 2**70), st.floats(-1e9, 1e9)]
    rows_of = [st.lists(draw(st.sampled_from(entries)), min_size=n, max_size=n) for _ in range(2)]
    tables = [draw(st.lists(row, min_size=n, max_size=n)) for row in rows_of]
    return f"{n}{' 17' * draw(st.integers(0, 2))}\n", tables


@rewrites_one_file
@given(file=files(), chunk=st.integers(1, 60))
def test_every_entry_survives_at_any_chunk_size(write, monkeypatch, file, chunk):
    monkeypatch.setattr(number_text, "_CHUNK_CHARACTERS", chunk)
    header, tables = file
    assert matrices(load(write(header + rows(*tables)))) == tables


@rewrites_one_file
@given(file=files(), choice=st.data())
def test_a_lost_end_or_a_lost_or_added_number_is_refused(write, file, choice):
    header, (flow, distance) = file
    lines = flow + distance
    row = choice.draw(st.integers(0, len(lines) - 1))
    column = choice.draw(st.integers(0, len(flow) - 1))
    before, after = lines[:row], lines[row + 1 :]
    left, right = lines[row][:column], lines[row][column:]
    for damaged in (
        [*before, left],
        [*before, left + right[1:], *after],
        [*before, [*left, 8, *right], *after],
    ):
        with pytest.raises(InputError, match=r"case\.dat, line \d"):
            load(write(header + rows(damaged)))


@rewrites_one_file
@given(at=st.integers(0, len(PLAIN)), junk=st.binary(min_size=1, max_size=4))
def test_stray_bytes_give_a_problem_or_one_printable_line(write, at, junk):
    try:
        problem = load(write(PLAIN[:at].encode() + junk + PLAIN[at:].encode()))
    except InputError as error:
        assert "case.dat" in str(error) and str(error).isprintable()
    else:
        assert problem.n_items == 2
