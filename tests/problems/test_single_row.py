"""The example of machines in a row, against brute force."""

from itertools import combinations, permutations

import numpy as np
import pytest

import manychain
from examples import single_row


def random_row(n, seed):
    rng = np.random.default_rng(seed)
    flow = np.triu(rng.integers(-3, 20, (n, n)), 1)
    return rng.integers(1, 12, n), flow + flow.T


def centre_to_centre(lengths, flow, order):
    centres = dict(zip(order, np.cumsum(lengths[list(order)]) - lengths[list(order)] / 2, strict=True))
    return sum(flow[a, b] * abs(centres[a] - centres[b]) for a, b in combinations(order, 2))


def least(lengths, flow):
    return min(centre_to_centre(lengths, flow, order) for order in permutations(range(len(lengths))))


def as_text(lengths, flow, separator):
    return "\n".join(separator.join(map(str, row)) for row in ([len(lengths)], lengths, *flow))


@pytest.mark.parametrize("n", [2, 4, 7])
def test_the_search_reaches_the_optimum(n):
    lengths, flow = random_row(n, n)
    result = manychain.solve(single_row.single_row(lengths, flow), steps=2000, chains=4, seed=1, threads=1)
    assert result.cost / 2 == centre_to_centre(lengths, flow, result.permutation) == least(lengths, flow)


def test_each_move_changes_the_cost_by_its_delta():
    lengths, flow = random_row(6, 1)
    machines, order, pulls = single_row.single_row(lengths, flow).data, np.arange(6), np.zeros(6, int)
    single_row.prepare(machines, order, pulls)
    for move in permutations(range(6), 2):
        expected = single_row.cost(machines, order) + single_row.delta(machines, order, move, pulls)
        single_row.apply(machines, order, move, pulls)
        assert 2 * centre_to_centre(lengths, flow, order) == expected


@pytest.mark.parametrize("separator", [",", " ", "; ", "\t"])
def test_the_usual_file_is_read_by_the_example_and_pointed_to_it(tmp_path, separator):
    lengths, flow = random_row(5, 2)
    (path := tmp_path / "row.txt").write_text(as_text(lengths, flow, separator))
    assert [each.tolist() for each in single_row.read(path)] == [lengths.tolist(), flow.tolist()]
    for load in manychain.load, lambda path: manychain.load_tables(path, manychain.Grid):
        with pytest.raises(manychain.InputError, match=r"unequal length.*examples\.single_row"):
            load(path)


def test_the_program_mirrors_a_triangle_and_prints_the_cost(tmp_path, capsys):
    lengths, flow = random_row(4, 3)
    (path := tmp_path / "row.txt").write_text(as_text(lengths, np.triu(flow), ","))
    assert single_row.main([str(path), "--time", "0.3", "--seed", "1"]) == 0
    out, err = capsys.readouterr()
    assert float(out.split()[1]) == least(lengths, flow) and "not symmetric" in err


@pytest.mark.parametrize(
    ("text", "message"),
    [("2\n1 2.5\n0 1\n1 0", "line 2: '2.5'"), ("2\n0 1\n1 0", "4 numbers"), ("2 0 1 0 1 1 0", "above 0")],
)
def test_a_bad_file_gets_a_message(tmp_path, capsys, text, message):
    (path := tmp_path / "row.txt").write_text(text)
    assert single_row.main([str(path)]) == 2 and message in capsys.readouterr().err
