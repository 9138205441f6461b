import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bench.quality.replayed_gpu import MACHINES, Model


def test_blocks_wait_for_a_free_multiprocessor():
    model, second = Model(MACHINES["rtx3060"]), MACHINES["rtx3060"].cycles_a_second
    ends = [model.occupy(0.0, np.full(14, second), 7 * second) for _ in range(3)]
    assert ends == [1, 1, 2] and model.useful_seconds == pytest.approx(0.75)


def test_a_replay_reports_each_run():
    command = [
        sys.executable,
        "-m",
        "bench.quality.replay",
        "tai50a",
        "--time",
        "0.1",
        "--seeds",
        "1",
        "--json",
    ]
    report = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[2]))
    (run,), (alone,) = report["runs"], report["runs_without_device"]
    assert "replayed" in report["replayed"] and run["device"] == "RTX 3060" and alone["capacity_used"] == 0
    assert 0 < run["capacity_used"] <= 1 and run["host_share"] > 0
