"""Any number of chains keeps a machine's speed. These tests count, and need no clock."""

from threading import get_ident

import numpy as np
import pytest
from cases import random_problem

from manychain.backends.table import build_backend
from manychain.chains.backend import Backend
from manychain.commands.main import main
from manychain.cpu.backend import cpu_backend
from manychain.methods.method import Setting, full_anneal
from manychain.search.executor import Threads
from manychain.search.pilots import lazy_thermometer
from manychain.strategies.dense.auto.method import DenseAuto
from manychain.strategies.dense.integers.form import dense_form
from manychain.strategies.dense.strategy import dense_kernels
from manychain.strategies.registry import METHODS

QAP = dense_form(random_problem(20, 300, "symmetric"))
STEPS_IN_ALL = 10**8
MACHINES = {
    "cores": {"width": 2, "on_host": True, "batch": 16},
    "device": {"width": 96, "walk_width": 8, "callers": 4, "least_work": 3000},
}


class Counting(Backend):
    """Runs chains on the CPU in another machine's name, in the shortest rounds that the pacer allows."""

    name, round_seconds = "counting", 1e-9

    def __init__(self, kernel, facts):
        self.cpu = build_backend(dense_kernels(QAP, kernel), "cpu", 1)
        self.cut_short = []  # the work of each load of a chain that left its job unfinished
        vars(self).update(facts)

    def advance(self, program, chains, group, work_limit, in_full=True):
        before = chains.records["work"][group]
        self.cpu.advance(program, chains, group, work_limit)
        after = chains.records[group]
        self.cut_short += (after["work"] - before)[after["step"] < after["goal"]].tolist()


def work_for_each_load(method, chains, steps, machine):
    backend = Counting(method.kernel, MACHINES[machine])
    executor = Threads(backend, QAP.effort)
    plan = method.plan(QAP, STEPS_IN_ALL, min(backend.width, chains), chains)
    thermometer = lazy_thermometer(QAP, cpu_backend(QAP, 1))
    parallelism = None if steps else executor.parallelism
    executor.begin(method.begin(Setting(QAP, 1, chains, steps, plan, None, thermometer, parallelism)))
    while len(backend.cut_short) < 300 and executor.round() is not None:
        pass
    executor.close()
    return np.mean(backend.cut_short)


@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize(("chains", "steps"), [(4096, None), (65_536, None), (4096, 25_000)])
@pytest.mark.parametrize("name", ["auto", "sa", "hsa", "rsa", "greedy", "hsa-paper"])
def test_a_chain_that_is_loaded_runs_long_enough_to_pay_for_it(name, chains, steps, machine):
    """Loading a chain rebuilds its table, which takes as long as about 64·n steps."""
    method = DenseAuto() if name == "auto" else METHODS[name]()
    assert work_for_each_load(method, chains, steps, machine) >= 32 * QAP.size


@pytest.mark.parametrize("name", ["sa", "hsa", "rsa"])
def test_the_chains_of_a_named_method_share_the_steps_and_those_of_auto_are_not_hurried(name):
    assert METHODS[name]().plan(QAP, STEPS_IN_ALL, 2, 65_536) == STEPS_IN_ALL // 65_536
    assert METHODS["auto"]().plan(QAP, STEPS_IN_ALL, 2, 65_536) == full_anneal(QAP)


@pytest.mark.parametrize("width", [96, 3168])
def test_four_threads_feed_a_device_however_wide(width):
    backend, callers = Counting("anneal", MACHINES["device"] | {"width": width}), set()
    backend.cpu.advance = lambda *call, run=backend.cpu.advance: callers.add(get_ident()) or run(*call)
    executor, thermometer = Threads(backend, QAP.effort), lazy_thermometer(QAP, cpu_backend(QAP, 1))
    executor.begin(
        DenseAuto().begin(Setting(QAP, 1, 4096, None, STEPS_IN_ALL, None, thermometer, executor.parallelism))
    )
    executor.round()
    executor.halt()
    executor.close()
    assert len(callers) == 4


def test_more_chains_than_fit_are_refused_in_one_line(capsys):
    assert main(["tai256c", "--chains", "1000000"]) == 2
    assert capsys.readouterr().err == "manychain: at most 524288 chains fit at n = 256, not 1000000\n"
