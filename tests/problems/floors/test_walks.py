"""Walks on a drawn plan, beside networkx's shortest paths."""

import networkx as nx
import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from manychain import InputError, load_tables, solve

WALLED = "A,.,.,B,.\n#,#,#,#,.\nC,.,.,.,.\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "flow.csv").write_text("from,to,amount\nSaw,Paint,10\n")

    def read(plan, **options):
        (tmp_path / "plan.csv").write_text(plan)
        notices = []
        return load_tables(
            tmp_path / "flow.csv", tmp_path / "plan.csv", on_notice=notices.append, **options
        ), notices

    return read


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 10**6), st.sampled_from([1, 2.5]), st.sampled_from(["", "."]))
def test_any_plan(read, seed, size, gap):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(2, 8, 2).tolist())
    cells = np.where(rng.random(shape) < 0.25, "#", gap).astype(object)
    places = sorted(divmod(int(cell), shape[1]) for cell in rng.permutation(cells.size)[:3])
    for number, place in enumerate(places):
        cells[place] = f"P{number}"
    if (cells == ".").sum() == 1:  # by itself it would be a place
        cells[cells == "."] = ""
    floor = nx.grid_2d_graph(*shape).subgraph(cell for cell in np.ndindex(shape) if cells[cell] != "#")
    text = "".join(",".join(row) + "\n" for row in cells)
    if not all(nx.has_path(floor, places[0], place) for place in places):
        with pytest.raises(InputError, match="walls leave no way from 'P0' to 'P"):
            read(text, metric="walk")
        return
    problem = read(text, metric="walk", cell_size=size)[0]
    steps = [[nx.shortest_path_length(floor, one, other) for other in places] for one in places]
    assert problem.distance.tolist() == (size * np.array(steps)).tolist()
    way = [(shape[0] - 1 - y, x) for x, y in problem.plan.way(0, 2).tolist()]
    assert nx.is_path(floor, way) and (way[0], way[-1], len(way) - 1) == (places[0], places[2], steps[0][2])


def test_walls_count_only_on_foot_and_a_notice_says_so(read):
    (walked, quiet), (straight, notices) = read(WALLED, metric="walk"), read(WALLED, metric="manhattan")
    assert [solve(each, steps=100, seed=1).cost for each in (walked, straight)] == [30, 20]
    assert any("--metric walk" in each for each in notices) and not any("walk" in each for each in quiet)


def test_nobody_walks_through_a_title(read):
    with pytest.raises(InputError, match="walls leave no way"):
        read("Floor plan,,\n,,\nA,#,B\n", metric="walk")


def test_a_merged_wall_has_no_hole(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["A", "#", "B"])
    book.active["A4"] = "C"
    book.active.merge_cells("B1:B3")
    book.save(tmp_path / "plan.xlsx")
    problem = load_tables(tmp_path / "flow.csv", tmp_path / "plan.xlsx", metric="walk", on_notice=len)
    assert problem.distance[0].tolist() == [0, 8, 3]


def test_the_scale_holds_for_any_metric(read):
    assert read(WALLED, metric="manhattan", cell_size=3)[0].distance[0].tolist() == [0, 9, 6]


@pytest.mark.parametrize(
    ("plan", "options", "message"),
    [
        ("name,x,y\nA,0,0\nB,1,0\n", {"metric": "walk"}, "walk is for a drawn floor plan"),
        (",A,B\nA,0,1\nB,1,0\n", {"metric": "walk"}, "holds distances"),
        ("name,x,y\nA,0,0\nB,1,0\n", {"cell_size": 2}, "--cell-size is for a drawn floor plan"),
        (WALLED, {"cell_size": 0}, "the cell size must lie between"),
    ],
)
def test_refusals(read, plan, options, message):
    with pytest.raises(InputError, match=message):
        read(plan, **options)
