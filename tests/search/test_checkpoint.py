import errno
import json
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from cases import bits, random_problem

import manychain
from manychain.chains.threads import ThreadedBackend
from manychain.commands.main import main
from manychain.search.checkpoints import saving as checkpoint
from manychain.search.checkpoints.file import read_checkpoint
from manychain.strategies.dense.integers.form import dense_form

ROOT = Path(__file__).resolve().parents[2]
STORED = Path(__file__).with_name("stored")
PROBLEM = random_problem(14, 300, linear=True)
SA = {"algorithm": "sa", "steps": 5000, "chains": 3, "seed": 1}
TIMES = {"search_seconds": 0, "found_seconds": 0}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.checkpoint"


class Killed(Exception):
    pass


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (PROBLEM, {"steps": 100_000, "chains": 5}),
        (PROBLEM, {"steps": 20_000, "chains": 40}),
        (PROBLEM, {"algorithm": "hsa", "steps": 100_000, "chains": 3}),
        (PROBLEM, {"algorithm": "rsa", "steps": 3000, "chains": 50}),
        (PROBLEM, {"algorithm": "rsa", "steps": 100_000, "chains": 2, "patience": 5000}),
        (manychain.load("tai12a"), {"algorithm": "redinv", "chains": 50, "steps": 10**6}),
    ],
)
def test_a_run_that_dies_again_and_again_ends_with_the_same_bits(problem, options, file, monkeypatch):
    expected = manychain.solve(problem, seed=1, **options)
    monkeypatch.setattr(ThreadedBackend, "round_seconds", 1e-4)
    dice, deaths, notices = random.Random(1), 0, []
    moments = sorted(dice.sample(range(expected.proposals), 12))

    def save_and_perhaps_die(self, search):
        if moments and search.search.total("step") >= moments[0]:
            moments.pop(0)
            if len(moments) % 3:  # else the work since the last death is lost
                search.settle()
                self.save(search)
            raise Killed

    monkeypatch.setattr(checkpoint.Checkpoint, "save_if_due", save_and_perhaps_die)
    while True:
        try:
            backend = dice.choice(["cpu", "reference"])
            result = manychain.solve(
                problem, seed=1, checkpoint=file, backend=backend, on_notice=notices.append, **options
            )
            break
        except Killed:
            deaths += 1
    assert sum("resuming" in notice for notice in notices) == deaths == 12
    assert bits(result) == bits(expected)
    assert (result.repeat, result.stopped_by) == (expected.repeat, expected.stopped_by)


def start(file, *flags):
    command = [sys.executable, ROOT / "cli.py", "tai50a", "--json", "--checkpoint", file, *flags]
    before = file.stat().st_ino if file.exists() else None
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    while process.poll() is None and (not file.exists() or file.stat().st_ino == before):
        time.sleep(0.01)
    return process


def test_sigkill_at_random_moments_and_sigterm_lose_nothing(file):
    problem, dice = manychain.load("tai50a"), random.Random(2)
    expected = manychain.solve(problem, steps=3 * 10**7, chains=16, seed=5, backend="cpu").to_dict()
    flags = ["--steps", "3e7", "--chains", "16", "--seed", "5", "--backend", "cpu", "--threads", "1"]
    if os.name == "posix":  # Windows ends a process without asking it
        process = start(file, *flags)
        process.terminate()
        assert json.loads(process.communicate()[0])["stopped_by"] == "interrupt" and process.returncode == 130
    for _ in range(3):
        process = start(file, *flags)
        time.sleep(dice.uniform(0, 0.5))
        process.kill()
        process.communicate()
    result = json.loads(start(file, *flags).communicate()[0])
    assert result | TIMES == expected | TIMES


@pytest.mark.parametrize("algorithm", ["auto", "sa"])
def test_a_finished_run_stays_as_it_is_until_its_budget_grows(algorithm, file):
    first = manychain.solve(PROBLEM, algorithm=algorithm, steps=100_000, chains=3, checkpoint=file)
    again = manychain.solve(PROBLEM, algorithm=algorithm, steps=100_000, checkpoint=file)
    assert bits(again) == bits(first) and again.repeat == first.repeat
    longer = manychain.solve(PROBLEM, algorithm=algorithm, steps=250_000, checkpoint=file)
    assert (longer.seed, longer.proposals) == (first.seed, 750_000)
    assert all(np.less_equal(longer.chain_costs, first.chain_costs)) and "--checkpoint" in longer.repeat


def test_time_counts_from_the_first_start(file):
    first = manychain.solve(PROBLEM, time=0.05, checkpoint=file)
    again = manychain.solve(PROBLEM, time=0.05, checkpoint=file)
    assert bits(again) == bits(first) and again.stopped_by == "time"
    assert (
        manychain.solve(PROBLEM, time=again.search_seconds + 1, checkpoint=file).proposals > first.proposals
    )


def test_ctrl_c_before_the_first_round_returns_the_checkpoints_best(file, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    first = manychain.solve(PROBLEM, checkpoint=file, **SA)
    monkeypatch.setattr("manychain.search.solve.Planner", interrupted)
    assert manychain.solve(PROBLEM, checkpoint=file, **SA).cost == first.cost


def test_a_tour_is_resumed_too(file):
    distances = manychain.load("tai20a").flow
    first = manychain.solve(manychain.TSP(distances), checkpoint=file, **SA)
    assert bits(manychain.solve(manychain.TSP(distances), checkpoint=file, **SA)) == bits(first)
    with pytest.raises(ValueError, match="another problem"):
        manychain.solve(manychain.TSP(distances * 2), checkpoint=file, **SA)


@pytest.mark.parametrize(
    ("problem", "change", "reason"),
    [
        (random_problem(14, 300), {}, "another problem"),
        (random_problem(14, 300, linear=True, maximize=True), {}, "another problem"),
        (PROBLEM, {"algorithm": "hsa"}, "another method"),
        (PROBLEM, {"t_start": 5}, "another method"),
        (PROBLEM, {"seed": 2}, "has the seed 1, not 2"),
    ],
)
def test_another_search_is_refused(problem, change, reason, file):
    manychain.solve(PROBLEM, checkpoint=file, **SA)
    before = file.read_bytes()
    with pytest.raises(ValueError, match=reason):
        manychain.solve(problem, checkpoint=file, **(SA | change))
    assert file.read_bytes() == before


def test_any_damage_is_refused(file):
    manychain.solve(PROBLEM, checkpoint=file, restarts="none", **SA)
    whole, dice = file.read_bytes(), random.Random(3)
    for place in [*range(90), *dice.sample(range(len(whole)), 30)]:
        for damaged in whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]:
            file.write_bytes(damaged)
            with pytest.raises(ValueError, match=r"is damaged|has format"):
                manychain.solve(PROBLEM, checkpoint=file, restarts="none", **SA)
            assert file.read_bytes() == damaged


def test_a_full_disk_costs_neither_the_last_checkpoint_nor_the_result(file, monkeypatch, capsys):
    flags = ["tai20a", "--json", "--checkpoint", str(file), "--chains", "2"]
    assert main([*flags, "--steps", "1000"]) == 0
    before = file.read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    capsys.readouterr()
    assert main([*flags, "--steps", "9000"]) == 0
    output = capsys.readouterr()
    assert json.loads(output.out)["proposals"] == 18_000 and output.err.count("No space left") == 1
    assert file.read_bytes() == before and list(file.parent.iterdir()) == [file]


def test_a_checkpoint_of_the_first_auto_keeps_its_solutions_and_goes_on(file):
    shutil.copy(STORED / "auto-format-1.checkpoint", file)
    (_, arrays), problem, notices = read_checkpoint(file), manychain.load("tai20a"), []
    old_costs = [dense_form(problem).user_cost(int(cost)) for cost in arrays["standings.costs"]]
    opened = manychain.solve(problem, steps=1, checkpoint=file, on_notice=notices.append)
    assert (opened.chain_costs, opened.proposals) == (old_costs, arrays["records"]["step"].sum())
    assert sum("with other bits" in notice for notice in notices) == 1

    shutil.copy(STORED / "auto-format-1.checkpoint", file)
    result = manychain.solve(problem, steps=200_000, checkpoint=file)
    assert result.proposals == 600_000 > opened.proposals and all(
        np.less_equal(result.chain_costs, old_costs)
    )
    assert result.cost == problem.cost(result.permutation) and "--checkpoint" in result.repeat
    assert main(["evaluate", "tai20a", str(STORED / "auto-format-1.json")]) == 0


@pytest.mark.parametrize("name", ["hsa-format-1", "hsa-format-3"])
def test_stored_checkpoints_run_on_to_their_stored_results(name, file, capsys):
    shutil.copy(STORED / f"{name}.checkpoint", file)
    stored = STORED / f"{name}.json"
    expected = json.loads(stored.read_text())
    assert main(["tai20a", "--json", "--checkpoint", str(file), *expected["repeat"]]) == 0
    found = json.loads(capsys.readouterr().out)
    for key in expected.keys() - {"search_seconds", "found_seconds", "repeat"}:
        assert found[key] == expected[key], key
    assert main(["evaluate", "tai20a", str(stored), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == expected["cost"]


@pytest.mark.parametrize("name", ["auto-format-2", "auto-format-3"])
def test_stored_islands_keep_their_solutions_and_go_on_with_a_notice(name, file):
    shutil.copy(STORED / f"{name}.checkpoint", file)
    (_, arrays), problem, notices = read_checkpoint(file), manychain.load("tai20a"), []
    old_costs = [dense_form(problem).user_cost(int(cost)) for cost in arrays["best_costs"]]
    opened = manychain.solve(problem, steps=1, checkpoint=file, on_notice=notices.append)
    assert (opened.chain_costs, opened.proposals) == (old_costs, arrays["records"]["step"].sum())
    assert sum("with other bits" in notice for notice in notices) == 1

    shutil.copy(STORED / f"{name}.checkpoint", file)
    stored = json.loads((STORED / f"{name}.json").read_text())
    result = manychain.solve(problem, steps=stored["steps"], checkpoint=file)
    assert result.proposals == stored["proposals"] and all(np.less_equal(result.chain_costs, old_costs))
    assert main(["evaluate", "tai20a", str(STORED / f"{name}.json")]) == 0


def test_a_stored_sparse_search_keeps_its_solutions_and_goes_on(file):
    """Format 2, after 20,000 steps of each chain."""
    shutil.copy(STORED / "sparse-format-2.checkpoint", file)
    expected = json.loads((STORED / "sparse-format-2.json").read_text())
    ring = np.roll(np.eye(300, dtype=int), 7, axis=1) + np.roll(np.eye(300, dtype=int), 1, axis=1)
    problem, options = manychain.QAP(ring, manychain.Grid(15, 20)), {"chains": 2, "checkpoint": file}
    same = manychain.solve(problem, steps=20_000, **options)
    assert (same.permutation, same.chain_costs) == (expected["permutation"], expected["chain_costs"])
    further = manychain.solve(problem, steps=400_000, **options)
    assert further.cost == problem.cost(further.permutation) <= expected["cost"]
    assert further.proposals == 800_000 and further.accepted > expected["accepted"]
