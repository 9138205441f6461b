"""The real CuPy, from the command line down to its launches, which go to the emulator."""

import itertools
import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from manychain.commands.main import main
from manychain.strategies.dense.auto.method import REVISION
from tests.gpu.cupy.emulator import why_unusable

pytestmark = pytest.mark.emulated

ROOT = Path(__file__).resolve().parents[3]
PROGRAM = """
import json, os, sys
from tests.gpu.cupy.emulator import SMALL_GPU, stand_in_runtime
runtime = stand_in_runtime.install(SMALL_GPU._replace(multiprocessors=1))
from manychain.commands.main import main
status = main(sys.argv[1:])
print(json.dumps(runtime.calls), file=sys.stderr, flush=True)
sys.stdout.flush()
os._exit(status)
"""


@pytest.fixture
def through_cupy(lacking, tmp_path):
    if reason := why_unusable():
        lacking(reason)
    if find_spec("cupy") is None:
        lacking('needs CuPy, from `pip install ".[cuda13]"`')

    def run(*flags):
        env = os.environ | {"CUPY_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", PROGRAM, *flags, "--json"]
        done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
        assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
        *notices, calls = done.stderr.splitlines()
        return json.loads(done.stdout), notices, json.loads(calls)

    return run


def test_4096_chains_give_the_cpus_bits_and_no_thread_waits_inside_a_copy(through_cupy, capsys):
    flags = ["tai12a", "--chains", "4096", "--seed", "1", "--plan", "1000000", "--revision", str(REVISION)]
    flags += ["--stop-at", "w2x30x8:2x300000"]
    found, notices, calls = through_cupy(*flags, "--backend", "cupy")
    assert main([*flags, "--backend", "reference", "--json"]) == 0
    expected = json.loads(capsys.readouterr().out)
    assert found.pop("backend") == "cupy" and not any("plain kernel" in each for each in notices)
    for key in found.keys() - {"search_seconds", "found_seconds"}:
        assert found[key] == expected[key], key

    launching = {thread for thread, call in calls if call == "launch"}
    assert len(launching) >= 3  # one makes the trial, and two search
    for thread in launching:
        own = [call for caller, call in calls if caller == thread]
        assert ("launch", "download") not in itertools.pairwise(own)


def test_by_default_the_device_searches_beside_the_cpu(through_cupy):
    found, notices, calls = through_cupy("tai12a", "--steps", "100", "--chains", "256", "--no-prove")
    assert found["backend"] == "cupy" and calls and not any("GPU" in each for each in notices)
