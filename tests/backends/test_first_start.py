"""Programs with an empty cache of their own."""

import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from cases import bits, random_problem
from rich.console import Console

import manychain
from manychain.backends import first_start
from manychain.display.progress import frame
from manychain.findings import Progress
from manychain.gpu import driver
from manychain.strategies.dense.integers.form import dense_form

psutil = pytest.importorskip("psutil")

CLI = Path(__file__).resolve().parents[2] / "cli.py"


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


def start(cache, *flags):
    command = [sys.executable, CLI, "--json", "--seed", "1", *flags]
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache), "CUDA_VISIBLE_DEVICES": "-1"}
    return psutil.Popen(command, env=env, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def kernels(cache):
    return sorted(path.name.split("-")[0] for path in cache.glob("manychain/manychain.*"))


def compiler_of(process):
    while not (children := process.children()):
        assert process.poll() is None
        time.sleep(0.02)
    return children[0]


@pytest.mark.skipif(driver.cuda_version() is not None, reason="a GPU would be taken")
def test_first_starts(cache):
    """In one test, since each step needs the cache as the last has left it."""
    small = [start(cache, "tai12a", "--steps", "5000", "--chains", "2") for _ in range(3)]
    assert len({json.loads(each.communicate()[0])["accepted"] for each in small}) == 1
    assert kernels(cache) == ["manychain.cpu_ref.chain.advance"]

    for ending in ("kill", "interrupt") if os.name == "posix" else ("kill",):
        compiler = compiler_of(process := start(cache, "tai50a", "--time", "60"))
        process.kill() if ending == "kill" else process.send_signal(signal.SIGINT)
        process.communicate()
        while compiler.is_running() and compiler.status() != psutil.STATUS_ZOMBIE:
            assert ending == "kill"  # only then does it outlive its parent, by a moment
            time.sleep(0.02)
        assert kernels(cache) == ["manychain.cpu_ref.chain.advance"] and not list(cache.rglob("*.part"))

    output, notices = start(cache, "tai50a", "--time", "3").communicate()
    assert "starting on the plain kernel" in notices and "manychain.cpu.chain.run_singly" in kernels(cache)
    changed_over = json.loads(output)
    output, notices = start(cache, "tai50a", *changed_over["repeat"]).communicate()
    assert "plain kernel" not in notices
    assert "compiling" not in start(cache, "tai50a", "--time", "0.1").communicate()[1]
    of_one_run = {"search_seconds": 0, "found_seconds": 0, "stopped_by": 0}
    assert json.loads(output) | of_one_run == changed_over | of_one_run


def test_a_compiler_that_cannot_start_costs_only_time(monkeypatch):
    problem, options = random_problem(14, 300), {"steps": 10**7, "chains": 8, "seed": 1}
    expected = manychain.solve(problem, backend="cpu", **options)
    monkeypatch.setattr("manychain.backends.choice.would_wait", lambda _: True)
    monkeypatch.setattr(sys, "executable", "no such program")
    assert bits(manychain.solve(problem, **options)) == bits(expected)


@pytest.mark.parametrize("host", ["/usr/bin/qgis", "", None])
def test_a_program_that_embeds_python_is_never_started(host, monkeypatch):
    problem, started = random_problem(30, 300), []
    monkeypatch.setattr(first_start, "is_ready", lambda *_: False)
    monkeypatch.setattr(first_start, "PATIENCE", 1e9)
    monkeypatch.setattr(first_start, "_start_compiler", started.append)
    assert first_start.would_wait(dense_form(problem))
    monkeypatch.setattr(sys, "executable", host)
    assert manychain.solve(problem, time=0.05).proposals and not started


def test_jobs_that_add_up_to_a_compilation_make_the_next_one_wait(tmp_path, monkeypatch):
    monkeypatch.setattr(first_start, "kernel_folder", lambda: tmp_path)
    monkeypatch.setattr(first_start, "is_ready", lambda *_: False)
    monkeypatch.setattr(first_start, "PATIENCE", 1e-9)
    problem = random_problem(14, 300)
    assert first_start.would_wait(dense_form(problem))
    manychain.solve(problem, steps=100)
    assert not first_start.would_wait(dense_form(problem))


def test_the_bar_says_that_kernels_compile():
    def drawn(progress):
        console = Console(width=80)
        with console.capture() as line:
            console.print(frame(progress, 80))
        return line.get()

    searching = Progress(1.0, 0.1, 578, 10**6, 578)
    assert "compiling" in drawn(None) and "compiling" not in drawn(searching)
    assert "compiling  best 578" in drawn(replace(searching, is_compiling=True))


def test_progress_tells_when_the_reference_stands_in(monkeypatch):
    monkeypatch.setattr("manychain.backends.choice.would_wait", lambda _: True)
    monkeypatch.setattr(first_start, "SHORT_SECONDS", 1e9)
    for backend in "auto", "cpu":
        moments = []
        manychain.solve(random_problem(14, 300), steps=5000, backend=backend, on_progress=moments.append)
        assert {each.is_compiling for each in moments} == {backend == "auto"}
