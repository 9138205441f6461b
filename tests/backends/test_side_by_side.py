"""A GPU beside the CPU. The CPU's kernel plays the GPU here, under a device's name and width."""

import threading

import numpy as np
import pytest
from cases import bits, random_problem

import manychain
from manychain.backends.side_by_side import MARGIN, SideBySide
from manychain.chains.backend import Backend
from manychain.chains.program import FOREVER, assemble, hold
from manychain.chains.state import new_chains
from manychain.commands.main import main
from manychain.cpu.backend import cpu_backend
from manychain.cpu.walk import walk_backend
from manychain.gpu import driver
from manychain.search.position import Position
from manychain.strategies.dense.auto.method import REVISION

PROBLEM = random_problem(20, 99, "symmetric", diagonals=False)


class Pretender(Backend):
    name, width, callers = "cupy", 96, 4

    def __init__(self, cpu, seen):
        self.cpu, self.seen = cpu, seen

    def advance(self, program, chains, group, work_limit, in_full=True):
        if len(chains.records) > 200:  # Else this is the trial.
            self.seen.update(chains.records["index"][group].tolist())
        self.cpu.advance(program, chains, group, work_limit)


@pytest.fixture
def on_device(monkeypatch):
    """The indices of the chains that the device has run."""
    seen = set()
    monkeypatch.setattr(driver, "cuda_version", lambda: (13, 0))
    for name, kernel in ("cupy_backend", cpu_backend), ("walk_backend", walk_backend):
        monkeypatch.setattr(
            f"manychain.gpu.cupy.backend.{name}",
            lambda qap, _, kernel=kernel: Pretender(kernel(qap, 1), seen),
        )
    return seen


def test_a_timed_search_has_the_cpus_islands_unchanged_and_wide_ones_on_the_device(on_device):
    result = manychain.solve(PROBLEM, time=0.5, chains=400, threads=2, seed=1, prove=False)
    flags = dict(zip(result.repeat[::2], result.repeat[1::2], strict=True))
    position = Position.parse(flags["--stop-at"])
    assert result.backend == "cupy" and position.parallelism == (4, 32, 32, 2)
    assert min(on_device) == 32 and max(on_device) > 310

    options = {
        "seed": 1,
        "plan": int(flags["--plan"]),
        "revision": int(flags["--revision"]),
        "backend": "cpu",
    }
    assert bits(manychain.solve(PROBLEM, chains=400, stop_at=flags["--stop-at"], **options)) == bits(result)
    first, second = position.for_each(6, "islands")[:2]
    alone = manychain.solve(PROBLEM, chains=32, stop_at=f"w2:1x{first},1x{second}", **options)
    assert alone.chain_costs == result.chain_costs[:32]


def test_its_checkpoint_resumes_without_the_device(on_device, tmp_path, capsys):
    path = str(tmp_path / "search.ckpt")
    flags = ["tai20a", "--chains", "400", "--threads", "2", "--seed", "1", "--checkpoint", path, "--json"]
    assert main([*flags, "--time", "0.3"]) == 0 and on_device
    capsys.readouterr()
    assert main([*flags, "--time", "0.5", "--backend", "cpu"]) == 0
    assert '"w4x32x32x2:' in capsys.readouterr().out


def test_a_search_too_short_for_islands_says_that_it_leaves_the_gpu_unused(on_device):
    notices = []
    result = manychain.solve(PROBLEM, plan=100, revision=REVISION, time=0.01, on_notice=notices.append)
    assert result.backend == "cpu" and any(
        "GPU unused: this search has too little" in each for each in notices
    )


def test_independent_chains_are_divided_with_the_same_bits(on_device):
    options = {"algorithm": "hsa", "steps": 3000, "chains": 300, "seed": 1, "threads": 1}
    assert bits(manychain.solve(PROBLEM, **options)) == bits(
        manychain.solve(PROBLEM, backend="cpu", **options)
    )
    assert on_device


def test_the_cpu_goes_on_alone_when_the_device_fails(on_device, monkeypatch):
    def lose(_):
        monkeypatch.setattr(Pretender, "advance", lambda *_: 1 / 0)

    options, notices = {"algorithm": "sa", "steps": 300_000, "chains": 300, "seed": 1, "threads": 1}, []
    monkeypatch.setattr("manychain.gpu.numba_cuda.backend.numba_cuda_backend", lambda *_: 1 / 0)
    result = manychain.solve(PROBLEM, on_progress=lose, on_notice=notices.append, **options)
    assert result.backend == "cpu" and "in place of cupy" in notices[-2]
    assert bits(result) == bits(manychain.solve(PROBLEM, backend="cpu", **options))


@pytest.mark.parametrize("lead", [0.2, 1, 10])
def test_the_division_settles_at_the_ratio_of_the_speeds(lead, monkeypatch):
    """The device is `lead` times as fast, on a clock that each thread has for itself."""
    clock, counts = threading.local(), {}

    class Paced(Backend):
        width = 1

        def __init__(self, name, speed):
            self.name, self.speed = name, speed

        def advance(self, program, chains, group, work_limit, in_full=True):
            counts[self.name], clock.now = len(group), len(group) / self.speed

    monkeypatch.setattr("manychain.backends.side_by_side.perf_counter", lambda: vars(clock).pop("now", 0.0))
    both = SideBySide(Paced("device", lead), Paced("host", 1))
    for _ in range(12):
        both.advance(
            assemble([hold(1)], [FOREVER], size=2, seed=0), new_chains(1000, 2, 1), np.arange(1000), 1
        )
    assert counts["host"] + counts["device"] == 1000
    assert counts["host"] / counts["device"] == pytest.approx(MARGIN / lead, rel=0.05)
