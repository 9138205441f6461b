"""GPU back ends that fail in every way, played by the reference."""

import itertools
import json
import pickle

import numpy as np
import pytest
from cases import bits, random_problem

import manychain
from examples.permanent import largest_permanent
from manychain.chains.program import FOREVER, assemble, hold
from manychain.chains.state import new_chains
from manychain.checks import verification
from manychain.commands.main import main
from manychain.cpu_ref import model, walk
from manychain.cpu_ref.backend import reference_backend
from manychain.gpu import driver
from manychain.gpu.cupy import backend as cupy_backend
from manychain.gpu.numba_cuda import backend as numba_backend
from manychain.methods.search import Search
from manychain.search.cluster.actor import Order, Question, WorkerActor
from manychain.strategies.dense.strategy import Dense
from manychain.strategies.request import Request

PROBLEM = random_problem(8, 300, linear=True)
OPTIONS = {"algorithm": "sa", "steps": 30_000, "chains": 3, "seed": 1}
TRIAL_CALLS = 3  # of `advance`, in opening a back end
ERRORS = [FileNotFoundError("no chain.cu"), ImportError("no module"), MemoryError(), KeyError("two\nlines")]


def raising(error):
    def fail(*_):
        raise error

    return fail


def miscount(chains):
    chains.records["best_cost"] -= 10**6


def scramble(chains):
    chains.best[:] = 99


def failing(name, trouble=None, after=0, honest=reference_backend):
    """A factory of back ends that meet `trouble` once they have been called so many times."""

    def factory(form, threads):
        backend, calls = honest(form, threads), itertools.count()
        backend.name, backend.on_host, advance = name, False, backend.advance

        def troubled(program, chains, group, work_limit, in_full=True):
            is_due = trouble is not None and next(calls) >= after
            advance(program, chains, group[:1] if is_due else group, work_limit)
            if is_due:
                trouble(part := chains.take(group))
                chains.put(group, part)

        backend.advance = troubled
        return backend

    return factory


def on_the_device_alone(both, *call):
    both.device.advance(*call)
    both.take_after(both.device)


@pytest.fixture
def gpus(monkeypatch):
    def install(cupy, numba_cuda=None):
        monkeypatch.setattr(driver, "cuda_version", lambda: (13, 0))
        monkeypatch.setattr("manychain.backends.choice.CHAINS_FOR_A_CORE", 0)
        monkeypatch.setattr("manychain.backends.side_by_side.SideBySide.advance", on_the_device_alone)
        monkeypatch.setattr(cupy_backend, "cupy_backend", cupy)
        monkeypatch.setattr(cupy_backend, "walk_backend", walk.walk_backend)
        for factory in "numba_cuda_backend", "model_backend":
            monkeypatch.setattr(numba_backend, factory, numba_cuda or raising(OSError("no numba")))

    return install


def solved(problem=PROBLEM, **options):
    notices = []
    result = manychain.solve(problem, on_notice=notices.append, **OPTIONS | options)
    return result, [each for each in notices if not each.startswith(("compiling", "starting on the plain"))]


@pytest.mark.parametrize("error", ERRORS, ids=repr)
def test_each_back_end_that_does_not_open_gets_its_line(error, gpus):
    gpus(raising(error))
    result, (first, second) = solved()
    assert result.backend == "cpu" and bits(result) == bits(solved(backend="cpu")[0])
    assert first.startswith("trying numba-cuda in place of cupy") and type(error).__name__ in first
    assert second.startswith("trying cpu in place of numba-cuda") and "no numba" in second


def test_wrong_results_are_named_though_the_next_back_end_works(gpus):
    gpus(failing("cupy", miscount), failing("numba-cuda"))
    result, (notice,) = solved()
    assert result.backend == "numba-cuda" and "cupy gives wrong results" in notice


@pytest.mark.parametrize("algorithm", ["sa", "auto"])
@pytest.mark.parametrize("trouble", [raising(RuntimeError("lost")), miscount])
def test_failures_in_mid_run_change_no_bit(algorithm, trouble, gpus):
    gpus(failing("cupy", trouble, TRIAL_CALLS + 1), failing("numba-cuda", trouble, TRIAL_CALLS + 1))
    result, notices = solved(algorithm=algorithm, steps=10**6)
    assert (result.backend, result.stopped_by, len(notices)) == ("cpu", "steps", 2)
    assert bits(result) == bits(solved(algorithm=algorithm, steps=10**6, backend="cpu")[0])


@pytest.mark.parametrize("trouble", [raising(RuntimeError("lost")), scramble])
def test_a_failure_in_the_pilot(trouble, gpus):
    gpus(failing("cupy", trouble, TRIAL_CALLS), failing("numba-cuda"))
    result, notices = solved(steps=None, time=0.1, prove=False)
    assert (result.backend, result.stopped_by, len(notices)) == ("numba-cuda", "time", 1)


@pytest.mark.emulated
def test_a_device_that_is_lost_in_mid_run(emulated_gpu, gpus, monkeypatch):
    def lose(_):
        emulated_gpu.fault_after = 0

    gpus(cupy_backend.cupy_backend)
    result, notices = solved(on_progress=lose, steps=10**6)
    assert result.backend == "cpu" and "the emulated GPU has failed" in notices[0]
    assert bits(result) == bits(solved(backend="cpu", steps=10**6)[0])


def test_a_model_that_a_device_miscounts(gpus):
    gpus(None, failing("numba-cuda", miscount, TRIAL_CALLS, model.model_backend))
    problem = largest_permanent(4, 7)
    result, (notice,) = solved(problem, steps=300)
    assert result.backend == "cpu" and notice.startswith("trying cpu in place of numba-cuda")
    assert bits(result) == bits(solved(problem, steps=300, backend="cpu")[0])


def test_a_worker_falls_back_and_says_so(gpus):
    gpus(failing("cupy", raising(RuntimeError("lost")), TRIAL_CALLS))
    actor = WorkerActor(
        pickle.dumps(Order("auto", Dense().route(PROBLEM, Request(method=manychain.SA())))), 1
    )
    search = Search(assemble([hold(100.0)], [FOREVER], size=8, seed=0), new_chains(2, 8, 50))
    summary = pickle.loads(actor.answer(pickle.dumps(Question((search, None)))))
    while not summary.is_idle:
        summary = pickle.loads(actor.answer(pickle.dumps(Question())))
    assert summary.name == "cpu" and any("lost" in each for each in summary.notices)
    assert np.all(summary.state["records"]["step"] == 50)


@pytest.mark.parametrize("command", [["tai10a", "--steps", "99"], ["verify"], ["bench", "--sizes", "8"]])
@pytest.mark.parametrize("after", [0, TRIAL_CALLS])
def test_a_back_end_asked_for_by_name_fails_in_one_line(command, after, gpus, capsys):
    gpus(failing("cupy", raising(KeyError("lost")), after), failing("numba-cuda"))
    assert main([*command, "--backend", "cupy", *["--time", "0.01"] * (command != ["verify"])]) == 1
    (line,) = [each for each in capsys.readouterr().err.splitlines() if not each.startswith("compiling")]
    assert line.startswith("manychain: cupy failed (KeyError: 'lost')")


def test_doctor_survives(gpus, capsys):
    gpus(raising(ERRORS[0]), failing("numba-cuda"))
    assert main(["doctor", "--json"]) == 0
    backends = json.loads(capsys.readouterr().out)["backends"]
    assert "no chain.cu" in backends["cupy"] and backends["numba-cuda"] is None


def test_verify_fails_for_wrong_results_and_for_faults_and_goes_on(gpus, monkeypatch, capsys):
    gpus(failing("cupy", miscount), failing("numba-cuda", raising(KeyError("lost")), TRIAL_CALLS))
    first = next(verification.cases())
    monkeypatch.setattr(verification, "cases", lambda: [first])
    assert main(["verify", "--json"]) == 1
    found = {check["backend"]: check["mismatch"] for check in json.loads(capsys.readouterr().out)["checks"]}
    assert "wrong results" in found["cupy"] and "lost" in found["numba-cuda"] and found["cpu"] is None


def test_bench_goes_on_without_a_back_end_that_fails(gpus, capsys):
    gpus(failing("cupy", raising(KeyError("lost")), TRIAL_CALLS), failing("numba-cuda"))
    assert main(["bench", "--sizes", "8", "--chains", "2", "--time", "0.01", "--json"]) == 0
    output = capsys.readouterr()
    measured = [row["backend"] for row in json.loads(output.out)["measurements"]]
    assert measured == ["cpu", "numba-cuda", "reference"] * 3 and "leaving out cupy" in output.err
