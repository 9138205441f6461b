"""The CUDA kernel of tabu walks against the reference."""

import numpy as np
import pytest
from cases import assert_same_tables, bits, random_problem

import manychain
from manychain.backends.comparison import crowd_for, first_difference
from manychain.chains.program import FOREVER
from manychain.cpu_ref.walk import walk_backend as reference_backend
from manychain.gpu.cupy.backend import CupyBackend, walk_backend
from manychain.gpu.cupy.layouts import walk_layout
from manychain.methods.restarts import Runs
from manychain.problems.errors import BackendError
from manychain.strategies.dense.integers.form import dense_form
from manychain.strategies.dense.walks import walk_program

SMALL = random_problem(19, 60, "symmetric", diagonals=False)


def twins():
    return manychain.QAP(SMALL.flow[:9, :9], random_problem(27, 60, "symmetric", diagonals=False).distance)


PROBLEMS = {
    "linear costs, both signs": lambda: random_problem(33, 30, "symmetric", linear=True, negative=True),
    "ties": lambda: random_problem(24, 1, "symmetric", diagonals=False),
    "twins": twins,
    "the most for a warp": lambda: random_problem(104, 63, "symmetric", diagonals=False),
    "four warps": lambda: random_problem(121, 63, "symmetric", diagonals=False),
}


def assert_equal_to_reference(problem, device, steps, crowded=False):
    qap = dense_form(problem)
    backend = CupyBackend(device, qap, [walk_layout(qap, device.limits())])
    restarting = walk_program(Runs([steps // 2 + 1], np.zeros(1, int)), qap.size, 7, span=6.5)
    as_in_auto = walk_program(Runs([FOREVER], np.zeros(1, int)), qap.size, 7, span=16)._replace(
        move_steps=7, accept_work=0
    )
    for program, count in (restarting, crowd_for(backend) if crowded else 2), (as_in_auto, 1):
        length = steps * program.move_steps + 3
        assert first_difference(reference_backend(qap, 1), backend, program, qap.size, count, length) is None


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_equals_the_reference(any_gpu, name):
    problem = PROBLEMS[name]()
    assert_equal_to_reference(problem, any_gpu, 60 if problem.size > 100 else 300)


@pytest.mark.emulated
@pytest.mark.parametrize("mode", ["addresses", "races"])
def test_it_is_clean_under_the_sanitizers(new_emulator, mode):
    assert_equal_to_reference(SMALL, new_emulator(mode), 24, crowded=True)
    assert_equal_to_reference(random_problem(105, 9, "symmetric", diagonals=False), new_emulator(mode), 6)


def test_solve_records_the_same_walks(any_gpu):
    options = {"algorithm": "tabu", "steps": 900, "chains": 3, "seed": 1, "record": True}
    found, wanted = (manychain.solve(SMALL, backend=name, **options) for name in ("cupy", "reference"))
    assert found.backend == "cupy"
    assert_same_tables(found, wanted)


@pytest.mark.parametrize(("problem", "span"), [(SMALL, 17), (random_problem(12, 900), None)])
def test_what_the_kernel_cannot_hold_walks_on_the_host(any_gpu, problem, span):
    notices, options = [], {"algorithm": "tabu", "span": span, "steps": 200, "chains": 2, "seed": 1}
    found = manychain.solve(problem, backend="cupy", on_notice=notices.append, **options)
    assert found.backend == "cpu" and any("walking on the CPU" in each for each in notices)
    assert bits(found) == bits(manychain.solve(problem, backend="reference", **options))


@pytest.mark.parametrize("is_broken", [False, True])
def test_auto_walks_on_the_device_or_else_beside_it(any_gpu, monkeypatch, is_broken):
    walked = []

    def watched(qap, threads):
        if is_broken:
            raise BackendError("it is broken")
        backend = walk_backend(qap, threads)
        advance = backend.advance
        backend.advance = lambda program, *rest, **more: (
            walked.append(program.move_steps) or advance(program, *rest, **more)
        )
        return backend

    monkeypatch.setattr("manychain.gpu.cupy.backend.walk_backend", watched)
    notices, options = (
        [],
        {"seed": 1, "chains": 16, "plan": 10**7, "revision": manychain.solve(SMALL, steps=1).repeat[-1]},
    )
    options |= {"revision": int(options["revision"]), "stop_at": "w1:1x400000"}
    found = manychain.solve(SMALL, backend="cupy", on_notice=notices.append, **options)
    assert found.backend == "cupy" and bits(found) == bits(manychain.solve(SMALL, backend="cpu", **options))
    assert (max(walked, default=0) > 1) != is_broken == any("it is broken" in each for each in notices)
