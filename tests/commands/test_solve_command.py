import io
import json
import os
import signal
from itertools import permutations
from pathlib import Path

import pytest
from rich.console import Console

from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.display.progress import frame
from manychain.problems.errors import BackendError, InputError
from manychain.search.outcome.result import Progress, Result

SHORT = ("--steps", "2e4", "--chains", 4, "--seed", 1)


@pytest.fixture
def fake_search(monkeypatch):
    """Replace the search by one that ends as told, and return the keywords that it receives."""

    def install(stopped_by="steps", error=None):
        received = {}

        def solve(problem, progress, **keywords):
            received.update(keywords)
            if error:
                raise error
            places = list(range(problem.n_items))
            cost = problem.cost(places)
            return Result(cost, places, [cost], None, None, "sa", "cpu", 1, 1, 0, 0, 0, 0.0, stopped_by, [])

        monkeypatch.setattr("manychain.search.solve.solve", solve)
        return received

    return install


def test_the_summary_gives_the_brute_force_optimum(run, six):
    outcome = run(six.path, *SHORT)
    places = [int(place) for place in outcome.rows["assignment"].split()]
    assert outcome.status == 0
    assert int(outcome.rows["cost"]) == six.cost(places) == min(map(six.cost, permutations(range(6))))
    assert "\x1b" not in outcome.out + outcome.err


def test_fix_and_maximize_change_the_problem(run, six):
    result = run("solve", six.path, *SHORT, "--maximize", "--fix", "5=0", "--fix", "5=0", "--json").json
    assert result["cost"] == max(six.cost(p) for p in permutations(range(6)) if p[5] == 0)


def test_saved_results_can_be_evaluated_and_started_from(run, six, fake_search):
    result = run(six.path, *SHORT, "--json", "--output", "best.json", "--output", "best.sln").json
    assert json.loads(Path("best.json").read_text()) == result
    numbers = [int(word) for word in Path("best.sln").read_text().split()]
    assert numbers == [6, result["cost"], *(place + 1 for place in result["permutation"])]
    received = fake_search()
    for path in "best.json", "best.sln":
        assert run("evaluate", six.path, path, "--json").json["cost"] == result["cost"]
        assert run(six.path, "--start", path).status == 0
        assert list(received.pop("start")) == result["permutation"]


def test_only_the_given_flags_reach_the_search(run, six, fake_search):
    received = fake_search()
    run(six.path, "--target", "-1e5", "--seed", 0, "--restarts", "1e3", "--t-end", ".5", "--stop-at", "0:2x4")
    assert received == {"target": -100000, "seed": 0, "restarts": 1000, "t_end": 0.5, "stop_at": "0:2x4"}


@pytest.mark.parametrize(("stopped_by", "status"), [("target", 0), ("fault", 1), ("interrupt", 130)])
def test_every_ending_prints_and_saves(run, six, fake_search, stopped_by, status):
    fake_search(stopped_by)
    outcome = run(six.path, "--output", "best.json")
    assert (outcome.status, outcome.rows["stopped by"]) == (status, stopped_by)
    assert json.loads(Path("best.json").read_text())["cost"] == six.cost(range(6))


def test_a_failed_save_still_prints_the_result(run, six, fake_search, monkeypatch):
    def write(path, content):
        raise InputError("no space left")

    fake_search()
    monkeypatch.setattr("manychain.commands.shared.outputs.write_atomically", write)
    outcome = run(six.path, "--output", "best.sln")
    assert (outcome.status, outcome.err) == (1, "manychain: no space left\n")
    assert outcome.rows["assignment"] == "0 1 2 3 4 5"


def test_an_unusable_back_end_is_status_1(run, six, fake_search):
    fake_search(error=BackendError("no device"))
    assert run(six.path) == (1, "", "manychain: no device\n")


def test_repeat_gives_a_timed_run_again(run, launch):
    start = ",".join(map(str, range(50)))
    first = run("--time", 0.2, "--chains", 3, "--maximize", "--fix", "5=5", "--start", start, "--json").json
    again = json.loads(launch("tai50a", *first["repeat"], "--json").communicate()[0])
    assert first["stopped_by"] == "time"
    for key in "cost", "permutation", "chain_costs", "proposals", "accepted":
        assert again[key] == first[key]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_ctrl_c_on_a_terminal_prints_and_saves_the_best_so_far(run, launch):
    screen, device = os.openpty()
    env = {"TERM": "xterm", "COLUMNS": "80"}
    process = launch("--time", 60, "--json", "--output", "best.sln", stderr=device, env=env)
    os.close(device)
    shown = b""
    while b"proposals/s" not in shown:
        shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate()[0])
    os.close(screen)
    assert (process.returncode, result["stopped_by"]) == (130, "interrupt")
    assert run("evaluate", "tai50a", "best.sln", "--json").json["cost"] == result["cost"]


def test_deferred_ctrl_c_lets_the_block_finish():
    finished = False
    with pytest.raises(KeyboardInterrupt), ctrl_c_deferred():
        signal.raise_signal(signal.SIGINT)
        finished = True
    assert finished and signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("width", [20, 66, 80, 200])
def test_the_progress_bar_is_one_line(width):
    console = Console(file=io.StringIO(), width=width)
    console.print(frame(Progress(5.0, 0.5, 1_010_000_000, 10**9, 10**9), width))
    (line,) = console.file.getvalue().splitlines()
    assert len(line) < width
    assert width < 80 or "best 1010000000  gap 1.000%   200 M proposals/s" in line
