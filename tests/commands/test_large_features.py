"""--capacity, --sizes, --linear as a list, --extra beyond matrices, and match --scores."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from manychain import Grid, load_tables

QUICK = ["--steps", "20000", "--chains", "2", "--seed", "1", "--json"]
EDGES, WEIGHTS = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (0, 2)], [3, 1, 2, 2, 1, 3]
TASKS = ["--flow", "tasks.graph", "--places", "line:3"]


@pytest.fixture(autouse=True)
def files(own_surroundings):
    lines = [
        [weight, *(1 + u + v - node for u, v in EDGES if node in (u, v))]
        for node, weight in enumerate(WEIGHTS)
    ]
    Path("tasks.graph").write_text("6 6 010\n" + "".join(" ".join(map(str, line)) + "\n" for line in lines))
    Path("sizes.csv").write_text(
        "size,item\n" + "".join(f"{w},{i + 1}\n" for i, w in [*enumerate(WEIGHTS)][::-1])
    )


def least(sizes, room, linear=()):
    layouts = itertools.product(range(3), repeat=6)
    return min(
        sum(2 * abs(p[u] - p[v]) for u, v in EDGES) + sum(cost * (p[item] == at) for item, at, cost in linear)
        for p in layouts
        if (np.bincount(p, sizes, 3) <= room).all()
    )


@pytest.mark.parametrize("sizes", ["nodes", "sizes.csv", "3,1,2,2,1,3"])
def test_sizes_in_each_form_equal_brute_force_and_repeat(run, sizes):
    first = run(*TASKS, "--capacity", 4, "--sizes", sizes, *QUICK)
    assert first.json["cost"] == least(WEIGHTS, 4) != least([1] * 6, 4)
    assert ("left out the nodes' own weights" in first.err) == (sizes != "nodes")
    assert run(*TASKS, *first.json["repeat"], "--json").json["permutation"] == first.json["permutation"]


def test_a_table_of_rules_overrides_a_capacity_and_may_hold_fractions_of_sizes(run):
    Path("rules.csv").write_text("capacity,0,6.5\n")
    result = run(*TASKS, "--capacity", 3.5, "--sizes", "nodes", "--rules", "rules.csv", *QUICK).json
    assert result["cost"] == least(WEIGHTS, [6.5, 3.5, 3.5])
    assert "whole number" in run(*TASKS, "--capacity", 3, "--rules", "rules.csv").err


def test_evaluate_names_an_overfilled_place(run):
    outcome = run("evaluate", *TASKS, "--capacity", 4, "--sizes", "nodes", "0,0,1,1,1,2")
    assert "5" in outcome.rows["breaks"] and outcome.rows["cost"] == "6"


def test_an_instance_takes_a_capacity(run, six):
    best = min(six.cost(p) for p in itertools.product(range(6), repeat=6) if max(map(p.count, p)) <= 2)
    assert run(six.path, "--capacity", 2, *QUICK).json["cost"] == best


@pytest.mark.parametrize("heading", ["item,place,cost\n", "Item,Place,penalty\n"])
def test_listed_linear_costs_go_by_label_or_index_in_any_order(run, heading):
    linear = [(0, 2, -9), (5, 0, 4), (1, 1, -7), (2, 1, 5)]
    Path("linear.csv").write_text(heading + "".join(f"{item + 1},{at},{cost}\n" for item, at, cost in linear))
    assert run(*TASKS, "--capacity", 2, "--linear", "linear.csv", *QUICK).json["cost"] == least(
        [1] * 6, 2, linear
    )


def test_lists_need_no_matrix(tmp_path):
    size = 20_000
    Path("path.edges").write_text("".join(f"n{node} n{node + 1}\n" for node in range(size - 1)))
    Path("pipes.edges").write_text("n9 n2 5\n")
    Path("linear.txt").write_text(f"n7 7 100\nn8 {size - 1} 1000\n")
    extra = [("pipes.edges", f"torus:{size}")]
    problem = load_tables("path.edges", Grid, "linear.txt", extra=extra, on_notice=print)
    assert problem.cost(np.arange(size)) == size - 1 + 100 + 5 * 7


@pytest.mark.parametrize(
    ("words", "text", "cause"),
    [
        (["--capacity", "3", "--sizes", "nodes"], "", "the sizes add up to 12, but the places hold only 9"),
        (["--capacity", "some"], "", "--capacity: "),
        (["--capacity", "2.5"], "", "whole number"),
        ([], "", "say how many in --capacity"),
        (["--capacity", "9", "--sizes", "bad.csv"], "item,size\n1,-2\n", "a size must be 0 or more, not -2"),
        (["--capacity", "9", "--sizes", "bad.csv"], "item,size\n7,2\n", "there is no item '7'"),
        (["--capacity", "9", "--linear", "bad.csv"], "item,place,cost\n1,3,2\n", "there is no place '3'"),
        (["--capacity", "9", "--linear", "bad.csv"], "item,place,cost\n1,1,2\n1,1,3\n", "another value"),
        (["--sizes", "nodes", "--flow", "bad.csv"], "a,b\n", "needs a METIS file"),
        (["--capacity", "9", "--sizes", "sizes.csv", "--output", "sizes.csv"], "", "sizes.csv"),
    ],
)
def test_bad_input_gets_one_line(run, words, text, cause):
    Path("bad.csv").write_text(text)
    outcome = run(*TASKS, *words, *QUICK)
    assert outcome.status == 2 and cause in outcome.err.splitlines()[-1]


@pytest.mark.parametrize(
    "scores",
    [
        "a,y,3\nc,w,1.5\n",
        "left,right,score\na,y,3\nc,w,1.5\n",
        ",y,x,w,z\nc,0,0,1.5,0\na,3,0,0,0\nb,0,0,0,0\nd,0,0,0,0\n",
    ],
)
def test_scores_tell_apart_what_the_edges_cannot(run, scores):
    Path("a.txt").write_text("a b\nb c\nc d\nd a\n")
    Path("b.txt").write_text("w x\nx y\ny z\nz w\n")
    Path("scores.csv").write_text(scores)
    result = run("match", "a.txt", "b.txt", "--scores", "scores.csv", *QUICK).json
    pairs = {each["item"]: each["place"] for each in result["assignment"]}
    assert (result["cost"], pairs["a"], pairs["c"]) == (12.5, "y", "w")
    assert run("match", "a.txt", "b.txt", *result["repeat"], "--json").json["cost"] == 12.5


@pytest.mark.parametrize("heading", ["", "u,v,score\n", "u,v,w\n"])
def test_a_first_line_with_a_bad_score_is_no_heading(run, heading):
    Path("a.txt").write_text("a b\nb c\nc d\nd e\n")
    Path("scores.csv").write_text(heading + "a,b,NaN\nb,c,2\nc,d,1\n")
    outcome = run("match", "a.txt", "a.txt", "--scores", "scores.csv", *QUICK)
    assert outcome.status == 2 and "'NaN' is not a number" in outcome.err
