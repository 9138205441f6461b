import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from manychain.commands.main import main

CLI = Path(__file__).resolve().parents[2] / "cli.py"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def rows(self):
        return {line[:12].strip(): line[12:] for line in self.out.splitlines()}


class Instance(NamedTuple):
    path: Path
    flow: list
    distance: list

    def cost(self, p):
        items = range(len(p))
        return sum(self.flow[i][j] * self.distance[p[i]][p[j]] for i in items for j in items)


@pytest.fixture(autouse=True)
def own_surroundings(monkeypatch, tmp_path):
    monkeypatch.delenv("MANYCHAIN_DATA", raising=False)
    monkeypatch.setenv("MANYCHAIN_MIRROR", "not a URL")  # so that nothing can be downloaded
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Run a command line in this process."""
    return lambda *words: Outcome(main([str(word) for word in words]), *capsys.readouterr())


@pytest.fixture
def launch():
    """Start a command line as a program."""
    processes = []

    def start(*words, env=None, **streams):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
        command = [sys.executable, CLI, *map(str, words)]
        processes.append(subprocess.Popen(command, text=True, env={**os.environ, **(env or {})}, **streams))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def six(tmp_path):
    """A QAPLIB file of six items, small enough for brute force."""
    flow, distance = np.random.default_rng(6).integers(0, 20, (2, 6, 6)).tolist()
    path = tmp_path / "six.dat"
    path.write_text("6\n" + "".join(" ".join(map(str, row)) + "\n" for row in flow + distance))
    return Instance(path, flow, distance)
