"""One table in any supported spelling gives the same numbers and names, whatever its role."""

import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import manychain
from manychain.instances.assemble.graphs import read_two_graphs
from manychain.instances.assemble.seeds import read_scores
from manychain.instances.cells.reading import ListOptions, Reading

NAMES = [
    "us-east-1",
    "src/a.c",
    "src/b/a.c",
    "A-1",
    "A-1-2",
    "from",
    "to",
    "amount",
    "w",
    "path",
    "Säge",
    "x",
]


def lines(template, head=""):
    return lambda names, table: (
        head
        + "".join(
            template.format(one, other, table[row, column], serial=row * len(names) + column) + "\n"
            for row, one in enumerate(names)
            for column, other in enumerate(names)
        )
    )


def chart(separator, head=""):
    return lambda names, table: (
        head
        + "".join(
            separator.join(map(str, row)) + "\n"
            for row in [["", *names], *([name, *values] for name, values in zip(names, table, strict=True))]
        )
    )


def records(names, table):
    pairs = np.ndindex(table.shape)
    return json.dumps([{"from": names[i], "to": names[j], "amount": int(table[i, j])} for i, j in pairs])


SPELLINGS = [
    lines("{},{},{}", "from,to,amount\n"),
    lines("{};{};{}", "Week 12\n\nfrom;to;amount\n"),
    lines("{},{},{}", "// a note\nfrom,to,amount\n# another\n"),
    lines("{},{},{}", "u,v,w\n"),
    lines('"{}","{}",{}', "path_a,path_b,count\n"),
    lines("{serial},{},{},{}", "id,node1,node2,weight\n"),
    lines("{}\t{}\t{}"),
    lines("{} {} {} # busy", "% a note\n"),
    lines("{} {} {{'weight': {}}}"),
    chart(","),
    chart(";", "sep=;\n"),
    chart("\t"),
    records,
]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    names=st.lists(st.sampled_from(NAMES), min_size=4, max_size=6, unique=True),
    spelling=st.sampled_from(SPELLINGS),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    seed=st.integers(0, 99),
)
def test_each_role_reads_each_spelling_alike(tmp_path_factory, names, spelling, encoding, line_end, seed):
    table = np.random.default_rng(seed).integers(1, 99, (len(names),) * 2) * (
        1 - np.eye(len(names), dtype=int)
    )
    path = tmp_path_factory.mktemp("spelling") / "table.txt"
    path.write_bytes(spelling(names, table).replace("\n", line_end).encode(encoding))
    problem = manychain.load_tables(path, path, path, on_notice=lambda _: None)
    assert list(problem.items) == list(problem.places) == names
    for found in problem.flow, problem.distance, problem.linear:
        assert np.array_equal(found, table)

    graphs = read_two_graphs([str(path)] * 2, ListOptions(directed=True), Reading())
    scores = read_scores(str(path), *graphs, Reading())
    assert np.array_equal(manychain.QAP(table, table, scores).linear, table)
