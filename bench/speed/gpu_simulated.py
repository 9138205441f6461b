"""The CUDA kernels' speed on a cycle-level simulator. These are no GPU's figures.

python -m bench.speed.gpu_simulated MODULE [held] [anneal] [t4]

The simulator is not part of this project. MODULE must hold `Simulator(limits)`: a gpu/cupy/seam.py `Device` of
one multiprocessor, which adds the cycles of each launch to its attribute `cycles`.
"""

import argparse
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

import manychain
from bench.common import print_header, print_row
from manychain.chains.program import FOREVER, Program, assemble, hold
from manychain.chains.state import Chains, new_chains
from manychain.checks.throughput import settle
from manychain.cpu.backend import cpu_backend
from manychain.cpu_ref.backend import reference_backend
from manychain.gpu.cupy.backend import CupyBackend
from manychain.gpu.cupy.cost_model import cycles_of
from manychain.gpu.cupy.layouts import Layout, choose_layouts
from manychain.gpu.cupy.seam import Limits
from manychain.methods.annealers import SA
from manychain.methods.method import Setting
from manychain.search.pilots import lazy_thermometer
from manychain.strategies.dense.integers.form import DenseForm, dense_form

CYCLES = 400_000  # to simulate for each figure, by the cost model
ANNEAL_STEPS, SAMPLES = 10**7, 8


class Model(NamedTuple):
    limits: Limits  # of one multiprocessor
    cycles_a_second: float  # of all together


RTX_3060 = Model(Limits("RTX 3060", 86, 1, 99 * 1024, 100 * 1024, 1536, 2**30), 28 * 1.78e9)
T4 = Model(Limits("T4", 75, 1, 64 * 1024, 64 * 1024, 1024, 2**30), 40 * 1.59e9)


class Figure(NamedTuple):
    layout: Layout
    accepted: float
    cycles: float  # a proposal


def simulate(device: Any, qap: DenseForm, program: Program, chains: Chains, accepted: float) -> Figure:
    """A full multiprocessor, in the layout that is priced lower. A run of one step is taken off, as the start."""

    def price(layout: Layout) -> float:
        each = cycles_of(qap, layout, layout.width, program.random_order)
        return each.step + accepted * each.acceptance

    layout = min(choose_layouts(qap, device.limits()), key=price)
    backend, group, totals = CupyBackend(device, qap, [layout]), np.arange(layout.width), []
    for steps in 1, int(CYCLES / price(layout) / layout.width):
        found, wanted, before = chains.take(group), chains.take(group), device.cycles
        for each, runner in (found, backend), (wanted, reference_backend(qap, 1)):
            each.records["goal"] = each.records["step"] + steps
            runner.advance(program, each, group, FOREVER)
        assert all(np.array_equal(*pair) for pair in zip(found, wanted, strict=True)), (
            "not the reference's bits"
        )
        totals.append([device.cycles - before, found.records["step"].sum(), found.records["accepted"].sum()])
    cycles, proposals, acceptances = np.diff(totals, axis=0)[0]
    return Figure(layout, acceptances / proposals, cycles / proposals)


def chains_at(qap: DenseForm, program: Program, chains: Chains, step: int) -> float:
    """Take the chains there on the CPU, each to another place in the sweep. Returns the share lately accepted."""
    count, records, cpu = len(chains.records), chains.records, cpu_backend(qap, 1)
    counts = []
    for goal in step - 10 * qap.moves, step:
        records["goal"] = goal + np.arange(count) * 7 % count * qap.moves // count
        cpu.advance(program, chains, np.arange(count), FOREVER)
        counts.append(records["accepted"].sum())
    return (counts[1] - counts[0]) / (10 * qap.moves * count)


def held(simulator: Callable[[Limits], Any], model: Model, name: str, share: float) -> None:
    qap = dense_form(manychain.load(name))
    temperature, state = settle(cpu_backend(qap, 1), qap, share)
    for _ in range(12):  # `settle` followed one chain; all of them together should accept the share
        program = assemble([hold(temperature)], [FOREVER], size=qap.size, seed=1)
        chains = new_chains(32, qap.size, 0, state)
        accepted = chains_at(qap, program, chains, 100 * qap.moves)
        temperature *= (share / accepted) ** 0.15
    report(model, name, simulate(simulator(model.limits), qap, program, chains, accepted))


def anneal(simulator: Callable[[Limits], Any], name: str) -> None:
    """A whole anneal is too long to simulate, so equal parts of its steps are each sampled in the middle."""
    qap = dense_form(manychain.load(name))
    thermometer = lazy_thermometer(qap, cpu_backend(qap, 1))
    program = SA().begin(Setting(qap, 1, 1, ANNEAL_STEPS, ANNEAL_STEPS, None, thermometer)).program
    chains, figures = new_chains(32, qap.size, 0), []
    for part in range(SAMPLES):
        accepted = chains_at(qap, program, chains, (2 * part + 1) * ANNEAL_STEPS // (2 * SAMPLES))
        figures.append(simulate(simulator(RTX_3060.limits), qap, program, chains, accepted))
        report(RTX_3060, f"{name}, part {part + 1}", figures[-1])
    accepted, cycles = np.mean([figure[1:] for figure in figures], axis=0)
    layouts = " and ".join(dict.fromkeys(str(figure.layout) for figure in figures))
    report(RTX_3060, f"{name}, whole anneal", (layouts, accepted, cycles))


def report(model: Model, name: str, figure: tuple[object, float, float]) -> None:
    layout, accepted, cycles = figure
    rate = model.cycles_a_second / cycles
    print_row([model.limits.name, name, f"{accepted:.2%}", layout, f"{cycles:.1f}", f"{rate:.2e}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("module")
    parser.add_argument("parts", nargs="*", default=["held", "anneal", "t4"])
    options = parser.parse_args()
    simulator = import_module(options.module).Simulator
    print_header("scaled to", "instance", "accepted", "layout", "cycles a proposal", "simulated proposals/s")
    for name in ("tai100a", "sko100a", "tai50a") if "held" in options.parts else ():
        for share in 0.005, 0.05, 0.4:
            held(simulator, RTX_3060, name, share)
    if "anneal" in options.parts:
        anneal(simulator, "tai100a")
    if "t4" in options.parts:
        held(simulator, T4, "tai100a", 0.005)


if __name__ == "__main__":
    main()
