"""`python -m bench.on_device`, rehearsed in a copy of the checkout, with only numpy, numba and rich to import."""

import json
import os
import shutil
import subprocess
import sys
import time
from functools import partial

import pytest

from bench.on_device import agenda
from bench.on_device.steps import Mode, Step
from bench.on_device.supervisor import run_steps
from tests.docs.manual import ROOT
from tests.gpu.cupy.emulator import why_unusable
from tests.optional import bare_environment

# Of the cases of `verify` and of numba-cuda's runs, which other tests cover, CI samples these.
SAMPLE = r"^(?!equals the|4096.*numba-cuda)|cupy, n = 5,|numba-cuda, a user|numba-cuda, sa|cpu, a tour"
PLANTED = """
#if N == 5
        if (is_leader()) books.chain.cost ^= books.chain.step > 3000;
#elif N == 17
        while (atomicAdd(taken, 0) >= 0) {}
#endif
"""


@pytest.fixture
def checkout(tmp_path):
    for folder in "bench", "manychain", "cpu", "cpu_ref", "gpu", "instances", "tests/gpu":
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def on_device(checkout, *flags, prelude=""):
    """The finished program, and its rows by name."""
    done = subprocess.run(
        [sys.executable, "-m", "bench.on_device", "--output", "out", *flags],
        cwd=checkout,
        env=bare_environment(checkout, ["pytest"], prelude) | {"CUDA_VISIBLE_DEVICES": "-1"},
        capture_output=True,
        text=True,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.stdout.endswith((checkout / "out" / "table.md").read_text())
    rows = map(json.loads, (checkout / "out" / "rows.jsonl").read_text().splitlines())
    return done, {f"{row['group']}: {row['subject']}": row for row in rows}


@pytest.fixture
def rehearse(checkout, lacking):
    if reason := why_unusable():
        lacking(reason)
    return partial(on_device, checkout, "--rehearse", "--seconds", "1000")


@pytest.mark.emulated
def test_the_rehearsal_passes_every_kind_of_step_and_claims_no_gpu(rehearse):
    done, rows = rehearse("--only", SAMPLE, "--step-seconds", "400")
    assert done.returncode == 0 and {row["status"] for row in rows.values()} == {"ok"}, done.stdout
    assert {row["group"] for row in rows.values()} == {step.group for step in agenda.agenda(Mode.GPU, 540)}
    assert {row["mode"] for row in rows.values()} == {"rehearsal"}
    assert "| GPU | **none: a rehearsal on an emulator, so these are no GPU's figures** |" in done.stdout
    speeds = rows[f"{agenda.SPEED}: tai12a on cupy"]["figures"]
    assert list(speeds) == ["bands-32", "shared-table-32"]
    assert all(each["cold"] > each["hot"] > 0 for each in speeds.values())
    assert 0 <= rows[f"{agenda.IDLE}: tai12a, auto, default chains"]["figures"]["idle, %"] < 100


@pytest.mark.emulated
def test_a_wrong_bit_and_a_kernel_that_never_returns_each_cost_only_their_row(rehearse, checkout):
    kernel, end_of_a_chain = (
        checkout / "gpu/kernels/chain.cu",
        "        if (is_leader()) {\n            records[",
    )
    kernel.write_text(kernel.read_text().replace(end_of_a_chain, PLANTED + end_of_a_chain))
    done, rows = rehearse("--only", "cupy, n = (5|17|20),|cores, M", "--step-seconds", "45")
    failed = [row["reason"] for row in rows.values() if row["status"] != "ok"]
    assert done.returncode == 1 and len(rows) == 6 and len(failed) == 2, done.stdout
    assert "differs first at step 3000: cost" in failed[0] and failed[1] == "it did not return within 45 s"
    assert done.stdout.count("| **FAILED** equals the reference: cupy, n = ") == 2


def test_with_a_driver_a_back_end_that_does_not_start_fails(checkout):
    prelude = "from manychain.gpu import driver\ndriver.cuda_version = lambda: (13, 0)"
    done, rows = on_device(checkout, "--only", "starts", prelude=prelude)
    assert done.returncode == 1 and [row["status"] for row in rows.values()] == ["failed"] * 2
    assert "| GPU | no back end started |" in done.stdout


def test_a_crash_costs_its_row_and_the_deadline_leaves_the_rest_unrun():
    def step(subject, action):
        return Step("group", subject, action, limit=600, is_timed=True)

    steps = [step("crashes", partial(os._exit, 7)), step("works", partial(dict, answer=1))]
    crashed, worked = run_steps(steps, Mode.CPU_ONLY, time.monotonic() + 600, 2)
    assert (crashed.status, crashed.reason[-13:], worked.figures) == (
        "failed",
        "exit status 7",
        {"answer": 1},
    )
    steps = [step("sleeps", partial(time.sleep, 600)), step("waits", dict)]
    assert [row.status for row in run_steps(steps, Mode.CPU_ONLY, time.monotonic() + 3, 2)] == ["not run"] * 2
