"""match, and solve with --places, against brute force and networkx."""

import itertools
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

QUICK = ["--steps", "2000", "--chains", "2", "--seed", "1", "--backend", "reference"]
LARGER = nx.Graph(["ab", "bc", "ca", "cd", "de", "ef", "aA"])
SMALLER = nx.Graph(["12", "23", "31", "34", "41"])


@pytest.fixture(autouse=True)
def files(own_surroundings):
    nx.write_edgelist(LARGER, "larger.txt", data=False)
    nx.write_edgelist(SMALLER, "smaller.csv", delimiter=",", data=False)


def kept(a, b, pairs):
    return sum(b.has_edge(pairs.get(u), pairs.get(v)) for u, v in a.edges)


@pytest.mark.parametrize("exchanged", [False, True])
def test_match_names_the_pairs_and_counts_an_edge_once(run, exchanged):
    order = slice(None, None, -1 if exchanged else 1)
    outcome = run("match", *["smaller.csv", "larger.txt"][order], "--json", *QUICK)
    pairs = {each["item"]: each["place"] for each in outcome.json["assignment"]}
    best = max(
        kept(SMALLER, LARGER, dict(zip(SMALLER, p, strict=True))) for p in itertools.permutations(LARGER, 4)
    )
    assert outcome.json["details"]["matched_edges"] == kept(*[SMALLER, LARGER][order], pairs) == best
    assert outcome.json["cost"] == 2 * best and len(pairs) == 4
    assert outcome.json["permutation"].count(-1) == 3 * exchanged
    assert outcome.err.count("read as undirected") == 2


@pytest.mark.parametrize("start", ["out.json", "out.csv"])
def test_seeds_a_start_and_repeat_are_in_the_terms_of_the_result(run, start):
    Path("seeds.csv").write_text("left,right\nA,2\n")
    graphs = ["match", "larger.txt", "smaller.csv"]
    first = run(*graphs, "--seeds", "seeds.csv", "--output", start, "--plot", "match.svg", *QUICK)
    assert "A -> 2  (fixed)" in first.out and "(no partner)" in first.out
    assert first.rows["matched"] == "4 edges, of 7 in A and 5 in B"
    second = run(*graphs, "--fix", "A=2", "--start", start, "--checkpoint", "saved", "--json", *QUICK).json
    assert second["repeat"][-2:] == ["--fix", "A=2"]
    assert (
        run(*graphs, *second["repeat"], "--backend", "reference", "--json").json["permutation"]
        == second["permutation"]
    )
    assert "breaks the seed A=3" in run(*graphs, "--fix", "A=3", "--start", start).err


def test_two_lists_as_flow_and_distance_point_to_network(run):
    Path("one.csv").write_text("source,target,weight\nu,v,1\nv,w,1\nw,x,1\n")
    for other in "one.csv", "larger.txt":
        assert "--network" in run("--flow", "one.csv", "--distance", other).err
    outcome = run("match", "one.csv", "one.csv", "--json", *QUICK)
    assert outcome.json["cost"] == 3 and "read as directed" in outcome.err
    assert run("match", "one.csv", "one.csv", "--json", "--undirected", *QUICK).json["cost"] == 6


@pytest.mark.parametrize(
    ("places", "cost"), [("line", 7), ("grid:2x2", 6), ("torus:4", 6), ("tree:2x2:1,10", 32)]
)
def test_places(run, places, cost):
    problem = ["--flow", "smaller.csv", "--places", places]
    assert run(*problem, "--output", "out.csv", "--plot", "out.svg", "--json", *QUICK).json["cost"] == cost
    assert run("evaluate", *problem, "out.csv", "--undirected", "--json").json["cost"] == 2 * cost


@pytest.mark.parametrize("suffix", ["csv", "npy"])
def test_many_points_need_no_matrix_and_the_summary_stays_short(run, suffix):
    n = 9000
    Path("path.txt").write_text("".join(f"{i} {i + 1} 2\n" for i in range(n - 1)))
    Path("xyz.csv").write_text("x,y,z\n" + "".join(f"{i},{2 * i},{2 * i}\n" for i in range(n)))
    np.save("xyz.npy", np.outer(range(n), [1, 2, 2]))
    Path("start.json").write_text(json.dumps({"permutation": list(range(n))}))
    outcome = run("evaluate", "--flow", "path.txt", "--distance", f"xyz.{suffix}", "start.json")
    assert outcome.rows["cost"] == str(6 * (n - 1))
    assert outcome.out.count("\n") < 30 and "--output" in outcome.out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--flow smaller.csv --places grid:3", "4 items, but Grid(3) has only 3 places"),
        ("--flow smaller.csv --places cube:3", "expected line"),
        ("--flow smaller.csv --places tree:2x2:1", "2 levels, but 1"),
        ("--flow smaller.csv --places grid:9999x9999", "limit is 1,048,576"),
        ("--places line", "goes with --flow"),
        ("tai12a --undirected", "--undirected applies only to --flow"),
        ("match smaller.csv larger.txt --fix 0=a", "there is no A node '0'"),
        ("match smaller.csv larger.txt --seeds larger.txt", "larger.txt, line 1: there is no A node 'a'"),
        ("match larger.txt smaller.csv --output x.sln", "cannot hold this matching"),
        ("match larger.txt smaller.csv --output smaller.csv", "is an input"),
    ],
)
def test_refusals(run, words, message):
    outcome = run(*words.split())
    assert outcome.status == 2 and message in outcome.err
