"""Pinned rooms and today's floor, checked by plain arithmetic on the rectangles."""

import json
from itertools import combinations

import numpy as np
import pytest
from cases import planted_floor
from hypothesis import given, settings
from hypothesis import strategies as st

import manychain
from manychain.commands.main import main

FLOW = [[0, 5, 1], [0, 0, 3], [2, 0, 0]]
NAMES = ["Saw", "Paint", "Office"]
TODAY = {"Saw": (0, 0, 4, 4), "Paint": (6, 6, 4, 4), "Office": (0, 6, 4, 4)}


def priced(flow, rooms):
    centres = [(x + width / 2, y + height / 2) for x, y, width, height in rooms]
    return sum(
        flow[i][j] * (abs(x - u) + abs(y - v))
        for i, (x, y) in enumerate(centres)
        for j, (u, v) in enumerate(centres)
    )


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_rooms_are_laid_out_round_the_pinned_ones(seed):
    floor, planted = planted_floor(seed, most=9)
    result = manychain.solve(floor, steps=400_000, chains=2, seed=seed, backend="cpu")
    rooms, slack = result.rectangles, 1e-7
    assert result.cost == pytest.approx(priced(floor.flow, rooms))
    assert result.current_cost == pytest.approx(priced(floor.flow, planted))
    for item, ((x, y, width, height), own) in enumerate(zip(rooms, planted, strict=True)):
        assert width * height == pytest.approx(own[2] * own[3])
        assert min(x, y, floor.width - x - width, floor.height - y - height) > -slack
        assert (
            rooms[item] == tuple(own)
            if item in floor.pinned
            else max(width / height, height / width) < 4 + slack
        )
    for (x, y, width, height), (u, v, across, along) in combinations(rooms, 2):
        assert min(x + width - u, u + across - x, y + height - v, v + along - y) < slack


def test_a_chain_counts_the_cost_that_the_rooms_have():
    floor = planted_floor(3)[0]
    result = manychain.solve(floor, steps=200_000, chains=1, seed=1)
    assert result.history[-1][1] == pytest.approx(result.cost, rel=1e-5)


def test_pins_that_leave_no_way_get_one_line():
    floor = manychain.Floor(FLOW, [30, 30, 0], 10, 10, min_side=5, pinned={2: (4, 0, 2, 10)})
    with pytest.raises(manychain.InputError, match="found no layout"):
        manychain.solve(floor, steps=5000, seed=1)


@pytest.mark.parametrize(
    ("pinned", "words"),
    [
        ({"Saw": (0, 0, 4, 4), "Paint": (3, 3, 4, 4)}, "'Saw' and 'Paint' overlap"),
        ({"Saw": (8, 0, 4, 4)}, "leaves"),
    ],
)
def test_misplaced_rooms_are_refused_as_pins_and_named_as_todays(pinned, words):
    with pytest.raises(manychain.InputError, match=words):
        manychain.Floor(FLOW, 16, 10, 10, items=NAMES, pinned=pinned)
    with pytest.warns(UserWarning, match=words):
        manychain.Floor(FLOW, 16, 10, 10, items=NAMES, current=TODAY | pinned)


def test_a_result_that_is_worse_than_today_is_no_saving():
    slivers = {name: (item, 0, 1, 16) for item, name in enumerate(NAMES)}
    floor = manychain.Floor(FLOW, 16, 16, 16, max_aspect=1.5, items=NAMES, current=slivers)
    result = manychain.solve(floor, steps=5000, seed=1)
    page = result.report().html
    assert (
        result.cost > result.current_cost
        and "worse than today" in repr(result)
        and "worse than today" in page
    )
    assert "<dt>saving" not in page and "saves" not in page


def test_the_table_that_was_written_is_priced_and_serves_as_today(tmp_path, capsys):
    (flow := tmp_path / "flow.csv").write_text("from,to,amount\nDock,Saw,4\nSaw,Paint,5\nPaint,Office,1\n")
    rows = "item,area,x,y,width,height\nDock,,0,5,,\nSaw,16,,,,\nPaint,20,,,,\nOffice,,6,0,4,3\n"
    (areas := tmp_path / "areas.csv").write_text(rows)
    table = str(tmp_path / "rooms.csv")

    def run(*words):
        assert (
            main(
                [
                    *words,
                    "--flow",
                    str(flow),
                    "--areas",
                    str(areas),
                    "--floor",
                    "10x8",
                    "--min-side",
                    "2",
                    "--json",
                ]
            )
            == 0
        )
        return json.loads(capsys.readouterr().out)

    found = run("--steps", "20000", "--seed", "1", "--output", table)
    assert found["rectangles"][found["items"].index("Office")] == [6, 0, 4, 3]
    priced_again = run("evaluate", table, "--output", str(tmp_path / "page.html"))
    assert priced_again["cost"] == found["cost"] and priced_again["broken_rules"] == []
    assert run("--current", table, "--steps", "20000")["current_cost"] == found["cost"]
    floor = manychain.load_floor(flow, areas, 10, 8, on_notice=lambda _: None)
    assert floor.cost(table) == found["cost"]


def test_a_roomy_hall_is_searched_in_a_window_that_a_repeat_and_a_start_keep():
    flow = np.random.default_rng(0).integers(0, 9, (9, 9))
    floor = manychain.Floor(flow, [0, *range(50, 130, 10)], 200, 200, max_aspect=3, points={0: (0, 100)})
    result = manychain.solve(floor, steps=30_000, chains=1, seed=1)
    assert max(x + width for x, _, width, _ in result.rectangles) < 50 and not floor.broken_rules(
        result.permutation
    )
    flags = dict(zip(result.repeat[::2], result.repeat[1::2], strict=True))
    options = {"steps": 30_000, "chains": 1, "seed": 1, "plan": int(flags["--plan"])}
    assert (
        manychain.solve(floor, revision=int(flags["--revision"]), **options).permutation == result.permutation
    )
    assert len(manychain.solve(floor, revision=1, **options).permutation) == 6 * 8 - 1
    assert manychain.solve(floor, start=result, steps=30_000, seed=2).cost <= result.cost
