"""Run back ends against the reference, and name the first chain and step that differ."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from manychain.backends.choice import available_backends, open_backend
from manychain.backends.comparison import first_difference
from manychain.backends.factories import BACKENDS, FOR_GUIDED, FOR_QAP
from manychain.chains.backend import Backend
from manychain.chains.draws import host_words
from manychain.chains.program import Program, assemble
from manychain.chains.threads import usable_cores
from manychain.methods.annealers import HSA, RSA, SA
from manychain.methods.cooling import cool
from manychain.methods.greedy import Greedy
from manychain.methods.method import Setting
from manychain.problems.checks import one_of
from manychain.problems.errors import BackendError, Notify, ignore
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Grid, Hierarchy, Points
from manychain.problems.guided.form import GuidedQAP, guided_form
from manychain.problems.integer.form import IntegerQAP, integer_form
from manychain.problems.qap import QAP
from manychain.search.planning import lazy_thermometer

CHAINS, STEPS = 9, 20_000  # enough chains for the CPU to run them abreast
# Size, largest entry, symmetric, linear costs: each integer type, both numbers of layers, small and large.
PROBLEMS = [
    (5, 9, False, True),
    (33, 5, True, False),
    (20, 1000, False, True),
    (64, 100, True, False),
    (150, 100, True, False),
    (17, 10**6, True, True),
]


class Check(NamedTuple):
    backend: str
    case: str
    mismatch: str | None


def verify(backends: list[str] | None = None, on_notice: Notify | None = None) -> Iterator[Check]:
    """A back end that fails is an error if it was asked for, and otherwise a failed check."""
    notify = on_notice or ignore
    names = [one_of(name, "back end", BACKENDS) for name in backends or []]
    names = names or [name for name in available_backends(notify, even_if_wrong=True) if name != "reference"]
    for seed, (n, top, symmetric, linear) in enumerate(PROBLEMS):
        qap = integer_form(random_qap(n, top, seed, symmetric=symmetric, linear=linear))
        reference = open_backend("reference", qap, usable_cores(), notify)
        kind = f"n = {n}, {'symmetric' if symmetric else 'asymmetric'}, {8 * qap.linear.itemsize}-bit deltas"
        methods = programs(qap, seed, reference, STEPS)
        for name in names:
            try:
                backend = open_backend(name, qap, usable_cores(), notify, spot_checks=False)
                for method, program in methods:
                    mismatch = first_difference(reference, backend, program, n, CHAINS, STEPS)
                    yield Check(name, f"{method}, {kind}", mismatch)
            except BackendError as error:
                if backends:
                    raise
                yield Check(name, kind, str(error))
        for name in (each for each in names if each in FOR_QAP[Greedy.rule]):
            yield Check(name, f"greedy, {kind}", _greedy_difference(name, qap, seed, notify))
    for kind, problem in guided_problems():
        for name in (each for each in names if each in FOR_GUIDED):
            try:
                yield Check(
                    name, f"guided swaps, {kind}", guided_difference(name, guided_form(problem), notify)
                )
            except BackendError as error:
                if backends:
                    raise
                yield Check(name, f"guided swaps, {kind}", str(error))


def guided_problems() -> Iterator[tuple[str, QAP]]:
    """One for each way to a distance."""
    words = host_words(0, 0, 3, 60, 60)
    flow, graph = words[:2] % 9 * (words[:2] % 70 < 7)
    for kind, places in {
        "on a line": Grid(64),
        "on a torus": Grid(3, 4, 5, wrap=True),
        "in a hierarchy": Hierarchy([3, 4, 5], [1, 10, 100]),
        "at points": Points(words[2, :, :2] % 1000),
        "by a table": words[2] % 100,
    }.items():
        yield kind, QAP(Graph.of(flow), places)
    yield "between graphs", QAP(Graph.of(flow), Graph.of(graph), maximize=True)


def guided_difference(name: str, qap: GuidedQAP, notify: Notify) -> str | None:
    reference, backend = (open_backend(each, qap, usable_cores(), notify) for each in ("reference", name))
    typical = abs(qap.problem.cost(qap.problem.plain_solution())) / qap.unit / qap.size
    program = assemble([cool("geometric", typical, typical / 100, 4000, 20)], [5000], size=0, seed=1)
    program = program._replace(level=qap.level._replace(reach=3, local=6))
    return first_difference(reference, backend, program, qap.size, CHAINS, STEPS // 2)


def random_qap(n: int, top: int, seed: int, *, symmetric: bool = True, linear: bool = False) -> QAP:
    """Entries from 0 to `top`, the same on every machine."""
    flow, distance, costs = host_words(seed, 0, 3, n, n) % (top + 1)
    if symmetric:
        flow, distance = (np.tril(matrix, -1) + np.tril(matrix, -1).T for matrix in (flow, distance))
    return QAP(flow, distance, costs if linear else None)


def programs(qap: IntegerQAP, seed: int, reference: Backend, steps: int) -> list[tuple[str, Program]]:
    """SA, HSA and RSA, each with several restarts within `steps`."""
    thermometer = lazy_thermometer(qap, seed, reference)
    setting = Setting(qap, seed, 1, steps, max(1, steps // 5), None, thermometer)
    methods = SA(), HSA(inner_anneals=3), RSA(patience=max(1, min(qap.moves, steps // 100)))
    return [(method.name, method.begin(setting).program) for method in methods]


def _greedy_difference(name: str, qap: IntegerQAP, seed: int, notify: Notify) -> str | None:
    reference, backend = (
        open_backend(each, qap, usable_cores(), notify, Greedy.rule) for each in ("reference", name)
    )
    steps = min(1000, 20 + 2 * 10**7 // qap.size**3)  # a move of the reference takes O(n³)
    thermometer = lazy_thermometer(qap, seed, reference)  # never called
    search = Greedy(luby_unit=steps // 5).begin(Setting(qap, seed, 1, steps, steps, None, thermometer))
    return first_difference(reference, backend, search.program, qap.size, CHAINS, steps)
